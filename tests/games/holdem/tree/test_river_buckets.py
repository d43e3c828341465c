import dataclasses

import numpy as np
import pytest

import ds_spiel
from ds_spiel import AgentConfig
from ds_spiel.agent import registry
from ds_spiel.games.holdem import CheckDownValues, RiverBuckets
from ds_spiel.games.holdem.payoffs import equity
from ds_spiel.public.payoff import Payoff
from ds_spiel.search.resolve import findings
from tests import helpers

TO_THE_TURN = 3000, 1, (0, 21, 44), 1, 1, (28,)  # two clubs on the flop, and a third on the turn
SMALL_DECK = helpers.poker(
    numRounds=3, numSuits=3, numRanks=5, numHoleCards=2, numBoardCards="0 2 1", firstPlayer="1 1 1"
)


def before_the_river(name, path):
    return helpers.public_state_at(helpers.public_game(name), path)


@pytest.mark.parametrize(
    ("name", "path"),
    [("hunl", (*TO_THE_TURN, 1, 1)), (SMALL_DECK, (1, 1, (0, 3), 1, 1)), ("nolimit_leduc", (1, 1))],
)
@pytest.mark.parametrize("buckets", [1, 7])
def test_bucket_payoffs_are_the_means_of_the_hands(name, path, buckets):
    chance = before_the_river(name, path)
    merge, edge = RiverBuckets(buckets).merge(chance), chance.edges()[-2]
    entries, board, size = (
        merge.state.rivers.entries_on(edge.child.board),
        edge.child.board,
        merge.state.sizes[0],
    )
    assert len(set(entries)) <= buckets
    hands = np.bincount(entries, board.class_sizes, size)
    ranges = np.random.default_rng(0).random((5, size)) * (hands > 0)
    for form in ((1.0, 0.0), (0.0, 1.0)):
        by_hand = Payoff(board.sweep, form).values(1, ranges[:, entries] / hands[entries])
        expected = [np.bincount(entries, row, size) / np.maximum(hands, 1) for row in by_hand]
        values = Payoff(merge.state.rivers.table, form).values(1, ranges)
        np.testing.assert_allclose(values[:, entries], np.array(expected)[:, entries], atol=1e-4)


def test_the_values_on_each_river_average_to_those_before_it():
    config = AgentConfig(
        iterations=10, value_function=CheckDownValues(), abstraction=RiverBuckets()
    )
    strategy, path = registry.make_strategy(ds_spiel.load_game("hunl"), config), (*TO_THE_TURN, 1)
    record = strategy.record(1, path)
    decision, forecast = findings(strategy.resolver.solve(record), 1)
    chance, forecast = record.state.child(1), forecast.children[1]
    own_range = record.own_range / record.own_range.sum() * decision.probabilities[0]
    total = np.zeros(chance.sizes[0])
    for edge in chance.edges():
        values = forecast.after(edge, 1, own_range).opponent_values
        np.add.at(total, edge.sources[0], edge.weight * values)
    np.testing.assert_allclose(total, forecast.opponent_values, atol=1e-3 * abs(total).max())
    checked_down = equity.showdown(chance.board, 3000).values(0, own_range)
    assert abs(total - checked_down).max() > 0.1 * abs(total).max()


@pytest.mark.parametrize(("stake", "like"), [(399, RiverBuckets()), (400, "none")])
def test_the_default_agent_has_an_exact_river_from_a_fiftieth_of_the_stack(stake, like):
    def first_move(abstraction):
        config = AgentConfig(iterations=6, abstraction=abstraction)
        resolver = registry.make_strategy(ds_spiel.load_game("hunl"), config).resolver
        turn = before_the_river("hunl", (stake, *TO_THE_TURN[1:]))
        return resolver.resolve(resolver.start(turn, turn.current_player())).decision.probabilities

    np.testing.assert_array_equal(first_move(None), first_move(like))
    assert not np.allclose(first_move(RiverBuckets()), first_move("none"))


def test_buckets_that_lose_nothing_leave_the_agent_as_sound():
    config = AgentConfig(iterations=1000)
    exact, merged = (
        helpers.exploitability(
            "nolimit_leduc", dataclasses.replace(config, abstraction=abstraction)
        )
        for abstraction in ("none", RiverBuckets())
    )
    assert merged < 3 * exact < 0.3
