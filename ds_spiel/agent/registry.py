"""Finds a game's plugin, and with it the public game and the default agent.

A package adds a game by naming a `GamePlugin` in the `ds_spiel.games` entry-point group, under
the game's OpenSpiel short name, and any module by `register`. A game with no plugin gets the
derived public tree.
"""

import contextlib
import contextvars
import functools
import inspect
import pathlib
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import pyspiel

from ds_spiel.agent import shipped
from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.first_round import FirstRoundCache
from ds_spiel.agent.leaves import has_leaves
from ds_spiel.agent.questions import Question, read_question
from ds_spiel.agent.settings import Settings
from ds_spiel.agent.strategy import ResolvingStrategy
from ds_spiel.errors import ConfigError, PluginError, UnknownGameError, UnsupportedGameError
from ds_spiel.public import identity, openspiel
from ds_spiel.public.derivation import DerivedGame
from ds_spiel.public.interface import PublicGame
from ds_spiel.public.strategy import Strategy
from ds_spiel.public.transport import Packed
from ds_spiel.search.budget import Budget
from ds_spiel.search.value_function import ValueFunction
from ds_spiel.system import own_code
from ds_spiel.system.machine import count_cores
from ds_spiel.system.stored_settings import as_data
from ds_spiel.system.typed_text import quoted
from ds_spiel.values.architectures.pairs import PairEncoder
from ds_spiel.values.derived_situations import DerivedSituations
from ds_spiel.values.encoding import Encoder, Encoding, GenericEncoding
from ds_spiel.values.exact import ExactValues
from ds_spiel.values.playouts import PlayoutValues
from ds_spiel.values.situations import Situations, SmallGameSituations, Stage

# For a game that is small enough to look ahead to its end.
_GENERIC_CONFIG = AgentConfig(
    omitted_iterations=0,
    depth_limit="game",
    menu="all",
    value_function=ExactValues(),
    abstraction="none",
    first_round_cache="none",
    variant="dcfr",
    margin=0.0,
    opening_resolve=False,
    gadget="cfr_d",
    opponent_values="self_play",
    warm_start="none",
    warm_start_weight=0.9,
    cache_megabytes=512,
)
_LARGE_GAME_CONFIG = AgentConfig(
    iterations=300, depth_limit=Budget(), value_function=PlayoutValues(), cache_megabytes=32
)
_SHARED = contextvars.ContextVar[dict[str, PublicGame] | None]("shared", default=None)


class ScoreUnit(NamedTuple):
    """A unit of the mean result of a game."""

    name: str
    scale: float  # how many of it a payoff of one is


def generic_learning(game: PublicGame) -> tuple[Situations, Encoding]:
    """Returns situations and an encoding that serve any derived game, or any small one."""
    situations = (
        DerivedSituations(game) if isinstance(game, DerivedGame) else SmallGameSituations(game)
    )
    return situations, GenericEncoding(situations)


@dataclass(frozen=True, kw_only=True)
class GamePlugin:
    """What a game may bring. Every part is optional."""

    public_game: Callable[[pyspiel.Game], PublicGame] = DerivedGame
    # The settings in which the game's default agent differs from the generic one.
    default_config: Callable[[PublicGame], AgentConfig] = lambda game: AgentConfig()
    learning: Callable[[PublicGame], tuple[Situations, Encoding]] = generic_learning
    # By kind of architecture: encoders that one stage has besides, or instead of, that encoding.
    encoders: Callable[[PublicGame, Stage], Mapping[str, Encoder]] = lambda game, stage: {}
    networks: Mapping[str, pathlib.Path] = field(default_factory=dict)  # shipped weights, by name
    caches: Mapping[str, pathlib.Path] = field(default_factory=dict)  # of the first round, likewise
    # Values under simple fixed play. Losses are reported beside it, and AIVAT falls back on it.
    baseline: Callable[[PublicGame], ValueFunction | None] = lambda game: None
    players: Mapping[str, Callable[[PublicGame], Strategy]] = field(default_factory=dict)
    # What matches are scored in, the main unit first. With none, it is payoffs a game.
    score_units: Callable[[PublicGame], Sequence[ScoreUnit]] = lambda game: ()
    # For a game that wraps others: (game, player id, config, generator) to a bot.
    bot: Callable[..., pyspiel.Bot] | None = None
    # Raises if OpenSpiel would crash on these parameters, and not merely turn them down.
    check_parameters: Callable[[dict[str, Any]], None] = lambda parameters: None
    # Short names for game strings. A function takes the name's parameters, each with a default.
    aliases: Mapping[str, str | Callable[..., str]] = field(default_factory=dict)
    # Reads what `advise` is asked: (game, history, board, hand).
    question: Callable[[PublicGame, str, str, str], Question] = read_question
    # Returns the game string that a file defines, or None if the file is of another kind.
    game_in_file: Callable[[pathlib.Path], str | None] = lambda path: None


def plugins() -> Mapping[str, GamePlugin]:
    """Returns the installed plugins by OpenSpiel short name."""
    return shipped.plugins()


def register(name: str, plugin: GamePlugin) -> None:
    """Gives the game of an OpenSpiel short name a plugin. Workers import the calling module."""
    if not isinstance(name, str) or not name.isidentifier() or not isinstance(plugin, GamePlugin):
        raise ConfigError(
            "register takes a game's short name, with no parameters, and a GamePlugin"
        )
    openspiel.require_registered(name)
    own_code.PLUGINS[name] = plugin
    own_code.MODULES[sys._getframe(1).f_globals.get("__name__", "__main__")] = None


def game_name(name: str) -> str:
    """Returns the name, or the game string if it names a file: files move, and change."""
    text = name.strip()
    is_alias = any(text in plugin.aliases for plugin in plugins().values())
    # No OpenSpiel name holds a dot or a slash, though a game's parameters may.
    if is_alias or re.match(r"\w+ *\( *\w* *[=)]", text) or not re.search(r"[./\\]", text):
        return name
    path = pathlib.Path(text).expanduser()
    if (kind := f"{path.suffix[1:].lower()}_game") in identity.READ_FROM_TEXT:
        return f"{kind}(filename={path})"
    for plugin in plugins().values():
        if (string := plugin.game_in_file(path)) is not None:
            return string
    raise UnknownGameError(f"{text} is not a game file of a kind that any plugin reads")


def load_game(name: str) -> pyspiel.Game:
    """Loads an OpenSpiel game string, a plugin's alias for one, or a plugin's game file."""
    name = game_name(name)
    aliases = {
        alias: game for plugin in plugins().values() for alias, game in plugin.aliases.items()
    }
    short, _, parameters = (string := name.strip()).partition("(")
    if short.strip() in aliases:
        string = _spelt_out(short.strip(), aliases[short.strip()], parameters)
    plugin = plugins().get(string.partition("(")[0], GamePlugin())
    return openspiel.load_game(string, plugin.check_parameters, also_known=aliases)


def _spelt_out(name: str, alias: str | Callable[..., str], parameters: str) -> str:
    """Returns an alias's game string, given the text after its opening bracket."""
    known = inspect.signature(alias).parameters if callable(alias) else {}
    given: dict[str, str | int] = {}
    if parameters and not parameters.endswith(")"):
        raise UnknownGameError(f"the parameters of {name} lack their closing bracket")
    for item in filter(str.strip, parameters.removesuffix(")").split(",")):
        key, _, value = (part.strip() for part in item.partition("="))
        if key not in known or key in given:
            takes = f"{', '.join(known)}, each once, as name=value" if known else "no parameters"
            raise UnknownGameError(f"{name} takes {takes}, not {quoted(item.strip())}")
        is_text = isinstance(known[key].default, str)
        if not is_text and not re.fullmatch("[0-9]{1,9}", value):
            raise UnknownGameError(f"{name}'s {key} must be a whole number, not {quoted(value)}")
        given[key] = value if is_text else int(value)
    return alias(**given) if callable(alias) else alias


def public_game(game: pyspiel.Game) -> PublicGame:
    """Returns the public form of a game, or raises an error that says why it has none."""
    require_playable(game)
    game = identity.original(game)  # a plugin reads its parameters
    if missing := getattr(plugin_of(game).public_game, "__abstractmethods__", ()):
        raise PluginError(f"the plugin's PublicGame lacks the method {min(missing)}")
    if (shared := _SHARED.get()) is None:
        return plugin_of(game).public_game(game)
    if (key := identity.digest_of(game) or str(game)) not in shared:
        shared[key] = plugin_of(game).public_game(game)
    return shared[key]


@contextlib.contextmanager
def sharing_games() -> Iterator[None]:
    """Has each game's public form made once, which can take seconds. Its string must name it."""
    token = _SHARED.set({})
    try:
        yield
    finally:
        _SHARED.reset(token)


def require_playable(game: pyspiel.Game) -> None:
    """Raises if a game's type alone rules out a public form."""
    wraps_others = isinstance(game, pyspiel.Game) and plugin_of(game).bot
    if wraps_others and not game.get_type().provides_information_state_string:
        raise UnsupportedGameError(
            f"{identity.name_of(game)} has no information state strings, so only "
            "ds_spiel.make_bot plays it; give the game that it wraps instead"
        )
    openspiel.require_supported(game)


def make_strategy(game: pyspiel.Game, config: AgentConfig | None = None) -> ResolvingStrategy:
    """Returns the agent's strategy, with the game's defaults wherever the config is silent."""
    if not isinstance(config, AgentConfig | None):
        raise ConfigError(f"config must be a ds_spiel.AgentConfig or None, not {config!r}")
    return _ConfiguredStrategy(public_game(game), config or AgentConfig())


class _ConfiguredStrategy(ResolvingStrategy):
    """Is copied as its game and config: no re-solve, and no kernel's address, goes along."""

    def __init__(self, game: PublicGame, config: AgentConfig) -> None:
        super().__init__(game, settings_of(game, config))
        self.config = config

    def __reduce__(self) -> tuple[Any, ...]:
        return make_strategy, (Packed(self.game.game), self.config)

    def __deepcopy__(self, memo: dict[int, Any]) -> "_ConfiguredStrategy":
        return _ConfiguredStrategy(self.game, self.config)  # neither ever changes


def settings_of(game: PublicGame, config: AgentConfig) -> Settings:
    """Resolves an agent's settings for a game. Nothing below this sees an `AgentConfig`."""
    complete = complete_config(game, config)
    settings = Settings.of(game, complete)
    if config.value_function is not None and not has_leaves(game, settings):
        raise ConfigError(
            f"AgentConfig.value_function would never be asked: with AgentConfig.depth_limit = "
            f"{complete.depth_limit!r}, every lookahead in {identity.name_of(game.game)} runs to "
            "the end; give a depth limit of a few actions, or no value function"
        )
    return settings


def complete_config(game: PublicGame, config: AgentConfig) -> AgentConfig:
    """Fills in each None from the game's defaults, less their cache if it does not fit."""
    defaults = plugin_of(game.game).default_config(game).over(_generic_config(game))
    complete = config.over(defaults)
    cache = complete.first_round_cache
    if not isinstance(cache, FirstRoundCache):
        return complete
    settings, leaves = complete.first_round_settings(), complete.value_function
    asked = leaves.of_second_round() if leaves and settings["depth_limit"] == "round" else set()
    if (cause := cache.misfit(game, settings, asked)) is None:
        return complete
    if as_data(cache) != as_data(defaults.first_round_cache):
        raise ConfigError(
            f"{cache.path} was made {cause}; build it again, or leave out "
            "AgentConfig.first_round_cache"
        )
    return replace(complete, first_round_cache="none")


@functools.lru_cache(maxsize=4)
def learning(game: PublicGame, encoding: str | None = None) -> tuple[Situations, Encoding]:
    """Returns the situations that a game's networks are trained on, and how they see them.

    Given a network's `encoding`, it also serves one from before the game had a plugin.
    """
    if encoding is None:
        return plugin_of(game.game).learning(game)
    own = learning(game)
    is_older = encoding == GenericEncoding.name != own[1].name and game.has_at_most(500_000)
    return (listed := SmallGameSituations(game), GenericEncoding(listed)) if is_older else own


def encoder_of(game: PublicGame, stage: Stage, kind: str, encoding: str | None = None) -> Encoder:
    """Returns what a network of one kind sees at a stage. `encoding` is as for `learning`."""
    feedforward = (learning(game, encoding) if encoding else learning(game))[1]
    encoders = {"feedforward": feedforward, **plugin_of(game.game).encoders(game, stage)}
    if kind == "pairs" and isinstance(learning(game)[0], DerivedSituations):
        return _pair_encoder(game)
    if kind not in encoders:
        raise ConfigError(f"this game has no encoder for Architecture.kind = {kind!r}")
    return encoders[kind]


@functools.lru_cache(maxsize=4)  # it keeps what it has encoded
def _pair_encoder(game: PublicGame) -> Encoder:
    return PairEncoder(cast(DerivedSituations, learning(game)[0]))


def baseline_of(game: PublicGame) -> ValueFunction | None:
    """Returns the game's simple value function, if it has one."""
    return plugin_of(game.game).baseline(game)


def players_of(game: PublicGame) -> Mapping[str, Callable[[PublicGame], Strategy]]:
    """Returns the simple opponents that the game offers, by name."""
    return plugin_of(game.game).players


def score_units(game: PublicGame) -> Sequence[ScoreUnit]:
    """Returns the units of a game's scores, the main one first."""
    return plugin_of(game.game).score_units(game) or [ScoreUnit(f"{game.unit}/game", 1.0)]


def _generic_config(game: PublicGame) -> AgentConfig:
    if isinstance(game, DerivedGame) and not game.is_whole:
        return AgentConfig(threads=count_cores()).over(_LARGE_GAME_CONFIG).over(_GENERIC_CONFIG)
    iterations = 10_000 if game.has_at_most(1000) else 3000 if game.has_at_most(5000) else 1000
    return AgentConfig(iterations=iterations, threads=count_cores()).over(_GENERIC_CONFIG)


def plugin_of(game: pyspiel.Game) -> GamePlugin:
    """Returns the game's plugin, or one that adds nothing."""
    return plugins().get(identity.name_of(game), GamePlugin())
