"""Situations with a few classes of hands a side."""

import dataclasses

import numpy as np
import pytest

from ds_spiel import ConfigError, NetworkValues
from ds_spiel.agent import registry
from ds_spiel.games.holdem import RiverBuckets
from ds_spiel.games.holdem.rules.ranges import HAND_NAMES
from ds_spiel.learning.generation import Recipe, make_shard
from ds_spiel.learning.losses import situation_losses
from ds_spiel.learning.narrowing import Narrowing
from ds_spiel.learning.shards import Shard
from ds_spiel.search.horizon import Horizon
from ds_spiel.search.lookahead import Lookahead
from ds_spiel.search.solver import Solver
from ds_spiel.search.variants import VARIANTS
from tests import helpers

TURNS = Recipe(game="hunl", round=2, shard_size=4, iterations=12, narrowing=Narrowing())


def written(recipe, folder):
    (path := folder / "shard").write_bytes(make_shard(recipe, 0))
    return path


def test_ranges_hold_whole_classes():
    situations, generator = (
        registry.learning(helpers.public_game("hunl"))[0],
        np.random.default_rng(0),
    )
    drawn, counts = [situations.draw(2, generator)] * 40, set()
    hands = situations.restore(drawn[0].key).board.hands
    names = [HAND_NAMES[hand] for hand in hands]
    classes = np.array([f"{sorted(name[::2])}{name[1] == name[3]}" for name in names])
    for _, ranges in Narrowing(most_classes=3).applied(situations, drawn, generator):
        for one in ranges:
            held = np.isin(classes, classes[one > 0])
            np.testing.assert_allclose(one, held / held.sum())
            counts.add(len({*classes[held]}))
    assert counts == {1, 2, 3}


def test_labels_are_those_of_a_solve_with_every_hand_and_no_buckets(tmp_path):
    recipe = dataclasses.replace(TURNS, abstraction=RiverBuckets(2))
    shard = Shard.read(written(recipe, tmp_path))
    situations = registry.learning(helpers.public_game("hunl"))[0]
    horizon = Horizon(menu=situations.label_tree(2)[0])
    for key, ranges, labels in zip(shard.keys.tolist(), shard.ranges, shard.values, strict=True):
        solver = Solver(
            Lookahead([situations.restore(tuple(key))], horizon), ranges, VARIANTS["dcfr"]
        )
        solver.run(recipe.iterations)
        whole = solver.evaluate(best_response=True)[:, 0, : labels.shape[1]] / key[1]
        assert np.abs(labels - whole).mean() < 0.01 * np.abs(whole).mean()


def test_a_network_can_label_the_others(tmp_path):
    game, teacher = helpers.public_game("hunl"), NetworkValues("hunl_turn")
    recipe = dataclasses.replace(TURNS, narrowing=Narrowing(share=0.5, others_from=teacher))
    losses = situation_losses(game, teacher.for_game(game), [written(recipe, tmp_path)])
    assert [loss.error < 1e-3 for loss in losses] == [True, True, False, False]
    wrong = Narrowing(share=0.5, others_from=NetworkValues("hunl_flop"))
    with pytest.raises(ConfigError, match="has no network for round 2"):
        make_shard(dataclasses.replace(TURNS, narrowing=wrong), 0)


def test_in_another_game_each_private_state_is_a_class(tmp_path):
    recipe = Recipe(
        game="leduc_poker", shard_size=20, iterations=5, narrowing=Narrowing(most_classes=1)
    )
    assert (Shard.read(written(recipe, tmp_path)).ranges.max(axis=2) == 1).all()
