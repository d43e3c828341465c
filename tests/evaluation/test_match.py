import numpy as np
import pyspiel
import pytest
import scipy.stats

from ds_spiel.evaluation.match import Match
from ds_spiel.evaluation.players import PlayerSpec
from ds_spiel.evaluation.results import score
from ds_spiel.system.workers import Workers
from tests import helpers


def hands_of(count, **settings):
    players = {role: PlayerSpec(settings.pop(role)) for role in ("agent", "opponent")}
    batches = Match(**players, **settings).play(count, set(), Workers(processes=1))
    return [hand for batch in batches for hand in batch]


def test_each_deal_is_played_from_both_seats():
    hands = hands_of(8, game="hunl", agent="always_call", opponent="uniform")
    deals = [tuple(hand.history[:4]) for hand in hands]
    assert deals[::2] == deals[1::2]
    assert len(set(deals)) == 4
    game = helpers.public_game("hunl").game
    for hand in hands:
        assert hand.payoff == helpers.state_after(game, hand.history).returns()[hand.number % 2]


def test_the_interval_is_students_over_deals():
    values = np.random.default_rng(0).normal(size=20)
    low, high = scipy.stats.ttest_1samp(values.reshape(-1, 2).mean(axis=1), 0).confidence_interval()
    assert score(values).ci95 == pytest.approx((high - low) / 2)
    assert score(values[:2]).ci95 is None


@pytest.mark.slow
def test_intervals_cover_the_exact_value_about_95_times_in_100():
    game = helpers.public_game("leduc_poker").game
    uniform = helpers.random_table(game, None)
    solver = pyspiel.CFRPlusSolver(game)
    for _ in range(5):
        solver.evaluate_and_update_policy()
    policies = [solver.tabular_average_policy(), pyspiel.TabularPolicy(uniform)]
    by_seat = (
        pyspiel.expected_returns(game.new_initial_state(), policies[:: 1 - 2 * seat], -1, True)[
            seat
        ]
        for seat in (0, 1)
    )
    exact = sum(by_seat) / 2
    # Deals are independent, so one long match is many short ones.
    hands = hands_of(
        200 * 50, game="leduc_poker", agent="cfr:5", opponent="uniform", opponent_known=False
    )
    for column in np.array([(hand.payoff, hand.aivat) for hand in hands]).T:
        scores = [score(part) for part in column.reshape(200, 50)]
        assert 0.91 <= np.mean([abs(one.mean - exact) <= one.ci95 for one in scores]) <= 0.985


@pytest.mark.parametrize(
    "game", ["kuhn_poker", "leduc_poker", "leduc_poker(action_mapping=True)", "nolimit_leduc"]
)
def test_a_folder_and_a_caller_check_every_hand_down(game):
    hands = hands_of(20, game=game, agent="always_fold", opponent="always_call")
    assert sum(hand.payoff for hand in hands) == 0
    assert max(hand.payoff for hand in hands) in (1, 100)
