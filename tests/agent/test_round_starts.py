"""What the agent may do with the values and the range that one round hands on to the next."""

import numpy as np
import pytest

from ds_spiel import AgentConfig, NetworkValues
from ds_spiel.agent import registry
from ds_spiel.evaluation.best_response import reach_at
from ds_spiel.kernels.arrays import normalized
from tests import helpers

CALL, RAISE = 1, 2


def leduc(**settings):
    config = AgentConfig(iterations=2000, threads=1, **settings)
    return registry.make_strategy(registry.load_game("nolimit_leduc"), config)


def second_round(strategy, line):
    return (*line, strategy.state_at(line).edges()[0].observation)


def test_an_opening_resolve_foresees_the_opponents_first_action():
    def foreseen(strategy):
        path = second_round(strategy, (CALL, CALL))
        return strategy.record(1, (*path, RAISE)).forecast is not None

    rough = {"depth_limit": "round", "value_function": NetworkValues("nolimit_leduc_2")}
    assert foreseen(leduc(**rough, opening_resolve=(False, True)))
    assert not foreseen(leduc(**rough, opening_resolve=(True, False)))


def test_with_a_networks_bounds_a_tracked_range_is_nearer_the_real_one():
    def distance(warm_start):
        leaves = NetworkValues("nolimit_leduc")
        strategy, total = (
            leduc(depth_limit="round", value_function=leaves, warm_start=warm_start),
            0,
        )
        for card in strategy.state_at((CALL, CALL)).edges():
            path = CALL, CALL, card.observation, CALL
            real = reach_at(strategy.game, strategy.decision, 1, path)[1]
            estimate = strategy.record(0, path).opponent_range
            total += np.abs(normalized(real) - normalized(estimate)).sum()
        return total

    assert distance("tracked") < distance("conservative") / 2


def test_a_margin_moves_only_the_first_resolve_of_a_later_round():
    plain, tight = leduc(), leduc(margin=0.5)
    for line in ((), (CALL, RAISE)):
        np.testing.assert_array_equal(plain.decision(0, line)[1], tight.decision(0, line)[1])
    path = second_round(plain, (CALL, CALL))
    assert np.abs(plain.decision(0, path)[1] - tight.decision(0, path)[1]).max() > 0.05
    assert not tight.record(0, (*path, CALL, RAISE)).is_handed_on


@pytest.mark.slow
@pytest.mark.parametrize("margin", [0, 0.002, 0.05])
def test_a_margin_costs_no_more_than_itself(margin):
    """A second round's spread is about three chips."""
    config = AgentConfig(iterations=2000, warm_start="tracked", opening_resolve=True, margin=margin)
    assert helpers.exploitability("leduc_poker", config) < 0.0005 + 3 * margin


@pytest.mark.slow
def test_a_margin_takes_back_some_of_a_networks_error():
    def figure(margin):
        config = AgentConfig(
            depth_limit="round",
            iterations=(3000, 2000),
            variant=("hybrid", "dcfr"),
            value_function=NetworkValues("nolimit_leduc"),
            warm_start="tracked",
            opening_resolve=True,
            margin=margin,
        )
        return helpers.exploitability("nolimit_leduc", config)

    assert figure(0.01) < 0.9 * figure(0)
