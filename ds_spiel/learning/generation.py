"""Solves situations into shards. A shard follows from the recipe and its index alone."""

import dataclasses
import functools
import json
import pathlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ds_spiel.agent import registry
from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.network_values import NetworkValues
from ds_spiel.errors import ConfigError
from ds_spiel.kernels.arrays import Array, normalized
from ds_spiel.learning.derived_labels import derived_labels
from ds_spiel.learning.labels import Labeller
from ds_spiel.learning.narrowing import Narrowing
from ds_spiel.learning.open_labels import open_labels
from ds_spiel.learning.own_play import Exploration, OwnPlay
from ds_spiel.learning.resolve_leaves import LeafSampler
from ds_spiel.learning.shards import Shard, shard_path, shard_paths
from ds_spiel.public import identity
from ds_spiel.public.interface import PublicGame
from ds_spiel.search.horizon import Abstraction, Horizon
from ds_spiel.search.value_function import ValueFunction, values_at
from ds_spiel.search.variants import VariantChoice, variant_of
from ds_spiel.system import files
from ds_spiel.system.stored_settings import as_data
from ds_spiel.system.validation import Count, NonNegative, Share, Whole, check_types
from ds_spiel.system.workers import Workers
from ds_spiel.values.chance_average import ChanceAverage
from ds_spiel.values.derived_situations import PADDING, DerivedSituations
from ds_spiel.values.playouts import PlayoutValues
from ds_spiel.values.situations import Key, Situation, Situations, Stage

# A trial is enough once it has a few situations and took the first, or once it took the second.
_FEW = 4
_TRIAL_SECONDS, _LONG_TRIAL_SECONDS = 1.0, 3.0
_MANY_OUTCOMES, _TRIAL_OUTCOMES = 200, 50
_PLAYOUTS = PlayoutValues(moves=50)  # for labels with no network; training averages their noise


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """All that a shard's content depends on."""

    game: str
    round: int | None = None  # None is the last that has a network
    auxiliary: bool = False  # whether the situations are at the chance node before the round
    seed: Whole = 0
    shard_size: Count = 1000  # situations
    group_size: Count = 1  # situations that may share chance outcomes, to save preparing them
    candidates: Count = (
        1  # for each random situation, of which the agent picks one with large values
    )
    iterations: Count = 1000  # for each label
    target_pct: NonNegative | None = None  # stop sooner at this exploitability, in % of two stakes
    # Stop sooner only once a third more iterations has moved the labels by at most this loss.
    tolerance: NonNegative | None = None
    variant: VariantChoice = "dcfr"
    abstraction: Abstraction | None = None  # for the later rounds of the labels' solves
    outcomes: Count | None = None  # average over at most so many, for a quick trial
    networks: NetworkValues | None = None  # of later rounds, for labels that need them
    resolve_share: Share = 0.0  # of situations that come from the leaves of the agent's re-solves
    leaves_per_game: Count = 100
    leaf_noise: NonNegative = 0.02  # stakes
    # If given, the agent plays itself with no noise, and `leaves_per_game` counts for each search.
    exploration: Exploration | None = None
    narrowing: Narrowing | None = None
    agent: AgentConfig = field(default_factory=AgentConfig)

    def __post_init__(self) -> None:
        check_types(self)

    def settings(self) -> dict[str, Any]:
        """Returns the recipe as JSON data, with nothing left to a default that could change."""
        game, situations = _load(self.game)
        if (round_index := self.round) is None and situations.rounds:
            round_index = situations.rounds[-1]
        if round_index not in situations.rounds:
            raise ConfigError(
                f"{self.game} has networks for rounds {list(situations.rounds)}, "
                f"not --round={round_index}"
            )
        resolved = {"round": round_index, "variant": variant_of(self.variant)}
        needs_agent = self.resolve_share or self.candidates > 1
        agent = registry.complete_config(game, self.agent) if needs_agent else None
        return dict(as_data(vars(self) | resolved | {"agent": agent})) | identity.stamp(game.game)


class Estimate(NamedTuple):
    """The cost of one shard."""

    seconds: float  # on one core
    size: int  # bytes


def missing_shards(recipe: Recipe, folder: pathlib.Path, count: int) -> list[int]:
    """Returns which of the first `count` shards are yet to be made, having checked the others."""
    settings = recipe.settings()
    files.require_writable(shard_path(folder, 0))
    present = shard_paths(folder)
    for path in present:
        Shard.read(path).require_settings(settings, path)
    return sorted(
        set(range(count)) - {int(path.stem[6:]) for path in present if path.stem[6:].isdigit()}
    )


def estimate(recipe: Recipe) -> Estimate:
    """Times ever larger trial shards, until one takes long enough to judge by."""
    plain = dataclasses.replace(recipe, resolve_share=0)
    size, longer = min(recipe.shard_size, recipe.group_size), 1.0
    if (outcomes := _outcomes(recipe)) > _MANY_OUTCOMES:  # each has a cost for the whole shard
        plain = dataclasses.replace(plain, outcomes=_TRIAL_OUTCOMES)
        size, longer = recipe.shard_size, outcomes / _TRIAL_OUTCOMES
    make_shard(dataclasses.replace(plain, shard_size=1, iterations=1), 0)  # loads the kernels
    while True:
        start = time.perf_counter()
        content = make_shard(dataclasses.replace(plain, shard_size=size), 0)
        seconds, scale = time.perf_counter() - start, recipe.shard_size / size
        if scale == 1 or seconds > (_TRIAL_SECONDS if size >= _FEW else _LONG_TRIAL_SECONDS):
            seconds = seconds * scale * longer + _drawing_seconds(recipe)
            return Estimate(seconds, int(len(content) * scale))
        size = min(recipe.shard_size, _FEW * size)


def _outcomes(recipe: Recipe) -> int:
    """Returns over how many outcomes of chance a label is averaged."""
    if not recipe.auxiliary:
        return 1
    situations, stage = _load(recipe.game)[1], Stage(recipe.settings()["round"], auxiliary=True)
    (drawn,) = situations.draw_group(stage, 1, np.random.default_rng(0))
    count = len(situations.restore(drawn.key).edges())
    return min(count, recipe.outcomes or count)


def _drawing_seconds(recipe: Recipe) -> float:
    """Times one game's worth of a shard's leaves, with no labels."""
    if not (wanted := round(recipe.resolve_share * recipe.shard_size)):
        return 0.0
    start, count = time.perf_counter(), min(wanted, recipe.leaves_per_game)
    _leaves(recipe, recipe.settings(), count, np.random.default_rng(recipe.seed))
    return (time.perf_counter() - start) * wanted / count


class Order(NamedTuple):
    """Some shards to make."""

    recipe: Recipe
    folder: pathlib.Path
    indices: Sequence[int]


def generate(orders: Sequence[Order], workers: Workers) -> Iterator[float]:
    """Makes shards, and yields each one's core-seconds once it is saved.

    Only this process writes, so a cluster needs no shared disk.
    """
    for order in orders:
        files.remove_drafts(order.folder)
    tasks = [(at, index) for at, order in enumerate(orders) for index in order.indices]
    make = functools.partial(_timed_shard, [order.recipe for order in orders])
    for (at, index), (content, seconds) in workers.run(make, tasks):
        files.write_whole(shard_path(orders[at].folder, index), content)
        yield seconds


def _timed_shard(recipes: list[Recipe], task: tuple[int, int]) -> tuple[bytes, float]:
    start = time.process_time()
    return make_shard(recipes[task[0]], task[1]), time.process_time() - start


def make_shard(recipe: Recipe, index: int) -> bytes:
    """Draws and solves one shard's situations."""
    (game, situations), settings = _load(recipe.game), recipe.settings()
    stage = Stage(settings["round"], recipe.auxiliary)
    generator, horizon = np.random.default_rng([recipe.seed, index]), _label_horizon(recipe, stage)
    from_leaves = round(recipe.resolve_share * recipe.shard_size)
    drawn = _leaves(recipe, settings, from_leaves, generator) if from_leaves else []
    is_picked = recipe.candidates > 1
    function = registry.settings_of(game, recipe.agent).value_function if is_picked else None
    while missing := recipe.shard_size - len(drawn):
        drawn += _random(recipe, stage, min(recipe.group_size, missing), function, generator)
    wide = len(drawn)  # the narrow ones come last
    if recipe.narrowing is not None:
        wide -= round(recipe.narrowing.share * (len(drawn) - from_leaves))
        drawn[wide:] = recipe.narrowing.applied(situations, drawn[wide:], generator)

    width = max(len(one) for situation in drawn for one in situation.ranges)
    ranges, values = np.zeros((2, len(drawn), 2, width), np.float32)
    for row, situation in zip(ranges, drawn, strict=True):
        for player, one in enumerate(situation.ranges):
            row[player, : len(one)] = normalized(one)
    keys = [situation.key for situation in drawn]
    if isinstance(situations, DerivedSituations):
        leaves, rule = horizon.value_function or _PLAYOUTS, variant_of(recipe.variant)
        if situations.is_open and width == 1:
            first = open_labels(situations, leaves, keys, recipe.iterations, generator)
            values[..., 0] = np.outer(first, [1, -1])
        else:
            values[:] = derived_labels(situations, leaves, keys, ranges, rule, recipe.iterations)
        longest = max(map(len, keys))
        keys = [key + (PADDING,) * (longest - len(key)) for key in keys]
    else:
        values[:] = _labels(recipe, stage, keys, ranges, wide)
    if not np.isfinite(values).all():
        raise ConfigError(f"shard {index} came out with NaN labels; check the later-round networks")
    return Shard(index, settings, np.array(keys, np.int64), ranges, values).to_bytes()


def _labels(recipe: Recipe, stage: Stage, keys: list[Key], ranges: Array, wide: int) -> Array:
    """Returns values in stakes [situations, 2, width]. The first so many are not narrow."""
    (game, situations), horizon = _load(recipe.game), _label_horizon(recipe, stage)
    stakes = np.array([situations.stake(situations.restore(key)) for key in keys])
    values, labeller = np.zeros_like(ranges), _labeller(recipe, horizon)

    def ask(function: ValueFunction, rows: slice) -> None:
        found = function.bind([*map(situations.restore, keys[rows])])(ranges[rows].swapaxes(0, 1))
        values[rows] = found.swapaxes(0, 1) / stakes[rows, None, None]

    first, last = slice(wide), slice(wide, None)
    teacher = recipe.narrowing and recipe.narrowing.others_from
    if teacher and wide:
        if not (function := teacher.for_game(game)).covers(situations.restore(keys[0])):
            raise ConfigError(f"Narrowing.others_from has no network for {stage}")
        ask(function, first)
    if stage.auxiliary:  # the mean of the next network's values over all outcomes
        assert horizon.value_function is not None
        if keys[rows := last if teacher else slice(None)]:
            ask(horizon.value_function, rows)
        return values
    if not teacher:
        values[first] = labeller.labels(keys[first], stakes[first], ranges[first])
    values[last] = labeller.narrow_labels(situations, keys[last], stakes[last], ranges[last])
    return values


def _leaves(
    recipe: Recipe, settings: dict[str, Any], count: int, generator: np.random.Generator
) -> list[Situation]:
    """Draws situations from the leaves of the agent's re-solves."""
    (game, situations), stage = _load(recipe.game), Stage(settings["round"], recipe.auxiliary)
    agent = dataclasses.replace(recipe.agent, threads=1)
    counts = count, recipe.leaves_per_game, recipe.group_size
    if recipe.exploration is None:
        resolved = registry.settings_of(game, agent)
        noisy = LeafSampler(game, situations, resolved, recipe.leaf_noise, generator)
        return noisy.sample(stage, *counts)
    own_play = _own_play(recipe.game, agent, recipe.exploration, json.dumps(settings["agent"]))
    return own_play.sample(stage, *counts, generator)


def _random(
    recipe: Recipe,
    stage: Stage,
    count: int,
    function: ValueFunction | None,
    generator: np.random.Generator,
) -> list[Situation]:
    """Draws a group. Huge values are rare and make most of the loss, so the odds favour them."""
    situations = _load(recipe.game)[1]
    drawn = situations.draw_group(stage, count * recipe.candidates, generator)
    if function is None:
        return drawn
    odds = []
    for key, ranges in drawn:
        if not function.covers(state := situations.restore(key)):
            raise ConfigError(f"candidates need an agent whose value function covers {stage}")
        values = values_at(function, state, [*map(normalized, ranges)]) / situations.stake(state)
        odds.append(np.square(values, dtype=float).mean() + 1e-9)
    picks = generator.choice(len(drawn), count, replace=False, p=normalized(np.array(odds)))
    return [drawn[index] for index in picks]


def _labeller(recipe: Recipe, horizon: Horizon) -> Labeller:
    return Labeller(
        restore=_load(recipe.game)[1].restore,
        horizon=horizon,
        variant=variant_of(recipe.variant),
        iterations=recipe.iterations,
        target_pct=recipe.target_pct,
        tolerance=recipe.tolerance,
        engine=recipe.agent.engine or "auto",
        device=recipe.agent.device or "auto",
    )


def _label_horizon(recipe: Recipe, stage: Stage) -> Horizon:
    menu, depth_limit = _load(recipe.game)[1].label_tree(stage.round)
    if recipe.networks is not None:
        function = _bound(
            recipe.game, recipe.networks, stage, recipe.outcomes, str(as_data(recipe.networks))
        )
        return Horizon(menu=menu, depth_limit="round", value_function=function)
    if depth_limit != "game" or stage.auxiliary:
        raise ConfigError(
            f"labels for {stage} need the network of round {stage.round + (not stage.auxiliary)}; "
            "train that one first, and pass it as --networks=FILE"
        )
    return Horizon(menu=menu, abstraction=recipe.abstraction)


@functools.lru_cache(maxsize=1)  # what it has prepared serves the process's next shard too
def _bound(
    name: str, networks: NetworkValues, stage: Stage, outcomes: int | None, digests: str
) -> ValueFunction:
    game, situations = _load(name)
    function = networks.for_game(game)
    return ChanceAverage(function, situations, outcomes) if stage.auxiliary else function


@functools.lru_cache(maxsize=1)  # its first round's searches serve the process's next shard too
def _own_play(name: str, agent: AgentConfig, exploration: Exploration, digests: str) -> OwnPlay:
    game, situations = _load(name)
    return OwnPlay(game, situations, registry.settings_of(game, agent), exploration)


@functools.lru_cache(maxsize=2)
def _load(name: str) -> tuple[PublicGame, Situations]:
    game = registry.public_game(registry.load_game(name))
    return game, registry.learning(game)[0]
