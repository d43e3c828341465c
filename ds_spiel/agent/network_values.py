"""The setting that names trained networks, and finds what they need in a game's plugin."""

import fnmatch
import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ds_spiel.agent import registry, shipped
from ds_spiel.errors import ConfigError, FileError
from ds_spiel.public import identity
from ds_spiel.public.interface import PublicGame, PublicState
from ds_spiel.search.value_function import Evaluator, ValueFunction
from ds_spiel.system.validation import check_types
from ds_spiel.values.learned import Network, Networks
from ds_spiel.values.weights import Weights


@dataclass(frozen=True)
class NetworkValues(ValueFunction):
    """Values leaves with a network for each round, and maybe auxiliary ones.

    An auxiliary network values the chance node before a round, so that a lookahead need not
    follow every outcome. The files are read at once.
    """

    # Paths, or names of shipped networks. Of those that match a name with a `*`, each game takes
    # its own. With `#digest` at the end of a name, the file must have that digest.
    weights: str | os.PathLike | tuple[str | os.PathLike, ...] = ()  # type: ignore[type-arg]
    device: str = "auto"  # for an agent whose `AgentConfig.device` is None
    # When an auxiliary network stands in for the average over the outcomes of chance: always, or
    # as in the paper only in the omitted iterations.
    auxiliary: Literal["always", "omitted"] = "always"
    fallback: ValueFunction | None = None  # for the leaves of a round that has no network
    loaded: dict[str, Weights] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_types(self)
        known = shipped.files("networks")
        names = (one for name in self._names() for one in fnmatch.filter(known, name) or [name])
        loaded = dict(shipped.read(name, "networks", Weights.read) for name in names)
        object.__setattr__(self, "loaded", loaded)

    def _names(self) -> list[str]:
        return [*map(str, self.weights if isinstance(self.weights, tuple) else [self.weights])]

    def _only_matches(self, name: str) -> bool:
        """Tells whether a shipped network is here only since a pattern takes it in."""
        given = [shipped.split_digest(one)[0] for one in self._names()]
        return name not in given and any(fnmatch.fnmatch(name, pattern) for pattern in given)

    def stored_fields(self, located: bool = False) -> dict[str, Any]:
        """Names the networks by their content and, only if `located`, by where they lie too."""
        weights = [f"{name * located}#{one.digest()}" for name, one in self.loaded.items()]
        fields = {"auxiliary": self.auxiliary, "fallback": self.fallback}
        if not located:
            own = [one.architecture for one in self.loaded.values() if one.architecture.module]
            return {"weights": sorted(weights), **fields} | ({"modules": own} if own else {})
        has_pattern = any(map(self._only_matches, self.loaded))
        return {
            "weights": self._names() if has_pattern else weights,
            **fields,
            "device": self.device,
        }

    def of_second_round(self) -> set[str]:
        own = [one for one in self.loaded.values() if one.stage.round == 1]
        return (
            {f"#{one.digest()}" for one in own} if len({one.stage for one in own}) == 2 else set()
        )

    def for_game(self, game: PublicGame) -> ValueFunction:
        situations, networks = registry.learning(game)[0], {}
        fit_of = functools.cache(functools.partial(_fit, game))
        for name, weights in self.loaded.items():
            if (fit := fit_of(weights.game, weights.game_digest)) is None:
                if self._only_matches(name):
                    continue
                then = " as it was in training" if weights.game_digest else ""
                raise FileError(
                    f"{name} holds a network for another game, {weights.game}{then}; "
                    f"train one for {game.game}"
                )
            if weights.stage in networks:
                raise ConfigError(f"{name} is a second network for {weights.stage}; keep one")
            situations = registry.learning(game, weights.encoding)[0]
            kind = weights.architecture.kind
            encoder = registry.encoder_of(game, weights.stage, kind, weights.encoding)
            networks[weights.stage] = Network(
                name, weights, encoder, situations, fit.seats, fit.as_trained
            )
            if fit == _Fit():
                networks[weights.stage].require_as_trained()
        if self.loaded and not networks:
            raise FileError(
                f"none of {', '.join(self.loaded)} is for {game.game}; "
                "train a network for it with ds-spiel selfplay"
            )
        fallback = self.fallback and self.fallback.for_game(game)
        return Networks(networks, situations, fallback, enumerates=self.auxiliary == "omitted")

    def covers(self, state: PublicState) -> bool:
        raise TypeError("call for_game first")

    def bind(self, states: Sequence[PublicState]) -> Evaluator:
        raise TypeError("call for_game first")


class _Fit(NamedTuple):
    """How a game looks from the one that a network was trained on."""

    seats: tuple[int, int] = 0, 1
    as_trained: Callable[[PublicState], PublicState] = lambda state: state


def _fit(game: PublicGame, name: str, digest: str | None) -> _Fit | None:
    """Returns None unless the named game's networks serve this one."""
    if digest is not None:  # its file may have changed, moved or gone
        return _Fit() if digest == identity.digest_of(game.game) else None
    other, situations = registry.load_game(name), registry.learning(game)[0]
    if identity.is_same_game(other, game.game):
        return _Fit()
    seats = situations.seats_in(other)
    return seats and _Fit(seats, situations.as_in(other))
