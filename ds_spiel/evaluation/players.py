"""The players that a match can seat, by name."""

import functools
import importlib
import inspect
import pathlib
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyspiel
from open_spiel.python.algorithms import ismcts, mcts

from ds_spiel.agent import registry
from ds_spiel.agent.bot import StrategyBot
from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.leaves import leaves_of
from ds_spiel.agent.strategy import ResolvingStrategy
from ds_spiel.agent.warm_up import warm_up
from ds_spiel.errors import ConfigError
from ds_spiel.evaluation.tabular import TabularStrategy, shared_string
from ds_spiel.public import openspiel
from ds_spiel.public.interface import PublicGame
from ds_spiel.public.size import is_enumerable
from ds_spiel.public.strategy import Strategy, UniformStrategy
from ds_spiel.system.stored_settings import as_data

_DEFAULT_EFFORT = {"cfr": 200, "ismcts": 1000}  # iterations, and simulations a move


class Player(NamedTuple):
    """Makes bots, given a seat and a seed. Its strategy is the one they play, if it is known."""

    make_bot: Callable[[int, int], pyspiel.Bot]
    strategy: Strategy | None = None

    def leaves(self) -> str | None:
        """Names what values the leaves of its lookaheads, if it is our agent."""
        if not isinstance(self.strategy, ResolvingStrategy):
            return None
        return leaves_of(self.strategy.game, self.strategy.settings)

    @classmethod
    def of(cls, strategy: Strategy) -> "Player":
        return cls(
            lambda seat, seed: StrategyBot(strategy, seat, np.random.default_rng(seed)), strategy
        )

    @classmethod
    def from_factory(cls, game: pyspiel.Game, factory: Any, name: str) -> "Player":
        """The factory takes (game, player_id), and `seed` too if it has such a parameter."""
        try:
            seeded = "seed" in inspect.signature(factory).parameters
            inspect.signature(factory).bind(game, 0, **{"seed": 0} if seeded else {})
        except (TypeError, ValueError) as error:
            raise _no_factory(name, error) from error

        def make_bot(seat: int, seed: int) -> pyspiel.Bot:
            bot = factory(game, seat, **{"seed": seed} if seeded else {})
            if not isinstance(bot, pyspiel.Bot):
                raise ConfigError(f"{name} returned {bot!r:.40}, not a pyspiel.Bot")
            return bot

        return cls(make_bot)


@dataclass(frozen=True)
class PlayerSpec:
    """deepstack, uniform, cfr[:ITERATIONS], ismcts[:SIMULATIONS], a plugin's, or module:factory."""

    name: str
    agent: AgentConfig = field(default_factory=AgentConfig)  # for deepstack
    ready: Player | None = None  # a caller's own, for which the name is only a label

    def among(self, processes: int | None, hands: int) -> "PlayerSpec":
        """Returns this player for a match. Processes share out the cores better than threads do."""
        threads = self.agent.threads or (None if processes == 1 or hands <= 2 else 1)
        return replace(self, agent=replace(self.agent, threads=threads))

    def stored(self, game: PublicGame) -> Any:
        """Returns this player as a journal names it: an agent, with its defaults spelt out."""
        is_agent = self.name.partition(":")[0] == "deepstack"
        return as_data(registry.complete_config(game, self.agent)) if is_agent else self.name

    def modules(self) -> list[str]:
        """Returns the user's modules that `build` imports, which a worker needs too."""
        kind, _, detail = self.name.partition(":")
        return [kind] if detail and kind not in ("deepstack", *_DEFAULT_EFFORT) else []

    def build(self, game: PublicGame) -> Player:
        if self.ready:
            return self.ready
        kind, _, detail = self.name.partition(":")
        named = registry.players_of(game)
        if kind == "deepstack":
            warm_up(game, settings := registry.settings_of(game, self.agent))
            return Player.of(ResolvingStrategy(game, settings))
        if self.name in (simple := {"uniform": UniformStrategy, **named}):
            return Player.of(simple[self.name](game))
        if kind in _DEFAULT_EFFORT:
            if detail and not (detail.isdecimal() and int(detail)):
                raise ConfigError(f"in {self.name!r}, a count above zero must follow the colon")
            return (_cfr if kind == "cfr" else _ismcts)(game, int(detail or _DEFAULT_EFFORT[kind]))
        if kind and detail:
            return _from_module(game, kind, detail)
        names = ", ".join(["deepstack", *simple, *_DEFAULT_EFFORT])
        raise ConfigError(f"this game has no player {self.name!r}; use {names} or module:factory")


def _cfr(game: PublicGame, iterations: int) -> Player:
    if not is_enumerable(game.game):
        raise ConfigError(f"cfr cannot play: {openspiel.too_large(game.game)}")
    if (shared := shared_string(game.game)) is not None:
        raise ConfigError(
            f"cfr cannot play: both players have the information state string {shared!r}, "
            "and OpenSpiel's solver would take them for one"
        )
    solver = pyspiel.CFRPlusSolver(game.game)
    for _ in range(iterations):
        solver.evaluate_and_update_policy()
    return Player.of(TabularStrategy(game, solver.tabular_average_policy().policy_table()))


def _ismcts(game: PublicGame, simulations: int) -> Player:
    state = game.game.new_initial_state()
    while state.is_chance_node():
        state.apply_action(state.legal_actions()[-1])
    player, sampler = state.current_player(), pyspiel.UniformProbabilitySampler(0, 0.0, 1.0)
    try:
        with openspiel.quiet_stderr():
            worlds = [state.resample_from_infostate(player, sampler) for _ in range(10)]
            strings = {world.information_state_string(player) for world in worlds}
    except pyspiel.SpielError:
        strings = set()
    if strings != {state.information_state_string(player)}:
        raise ConfigError(
            "ismcts cannot play: OpenSpiel does not resample this game's hidden states"
        )
    exploration = game.game.max_utility()

    def make_bot(seat: int, seed: int) -> pyspiel.Bot:
        # The C++ bot resamples from an unseeded source, so its matches would not repeat.
        random_state = np.random.RandomState(seed)
        sampler = pyspiel.UniformProbabilitySampler(seed, 0.0, 1.0)
        rollouts = mcts.RandomRolloutEvaluator(1, random_state)
        bot = ismcts.ISMCTSBot(
            game.game, rollouts, exploration, simulations, random_state=random_state
        )
        bot.set_resampler(lambda state, player: state.resample_from_infostate(player, sampler))
        return bot

    return Player(make_bot)


def _from_module(game: PublicGame, module: str, name: str) -> Player:
    if (here := str(pathlib.Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        factory = functools.reduce(getattr, name.split("."), importlib.import_module(module))
        assert callable(factory), "it is not callable"
    except Exception as error:  # importing runs the user's own code
        raise _no_factory(f"{module}:{name}", error) from error
    return Player.from_factory(game.game, factory, f"{module}:{name}")


def _no_factory(name: str, error: Exception) -> ConfigError:
    return ConfigError(f"cannot use {name} as factory(game, player_id): {error}")
