"""Trained networks as a value function."""

import collections
import functools
import os
import pathlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ds_spiel import registry
from ds_spiel.arrays import Array, padded
from ds_spiel.errors import ConfigError, FileError
from ds_spiel.public import openspiel
from ds_spiel.public.interface import PublicGame, PublicState
from ds_spiel.settings import as_data
from ds_spiel.validation import check_types
from ds_spiel.values.chance_average import ChanceAverage
from ds_spiel.values.encoding import Encoder, Reader
from ds_spiel.values.interface import Evaluator, ValueFunction
from ds_spiel.values.situations import Stage
from ds_spiel.values.token_kernel import TokenKernel
from ds_spiel.values.tokens import TokenEncoder
from ds_spiel.values.weights import FORMAT, Weights


@dataclass(frozen=True)
class NetworkValues(ValueFunction):
    """Values leaves with a network for each round, and maybe auxiliary ones.

    An auxiliary network values the chance node before a round, so that a lookahead need not
    follow every outcome. The files are read at once.
    """

    # Paths, or names of shipped networks.
    weights: str | os.PathLike | tuple[str | os.PathLike, ...] = ()  # type: ignore[type-arg]
    device: str = "auto"  # an accelerator if there is one, except for bucket-token networks
    # When an auxiliary network stands in for the average over the outcomes of chance: always, or
    # as in the paper only in the omitted iterations.
    auxiliary: Literal["always", "omitted"] = "always"
    fallback: ValueFunction | None = None  # for the leaves of a round that has no network
    loaded: dict[str, Weights] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_types(self)
        names = map(str, self.weights if isinstance(self.weights, tuple) else [self.weights])
        paths = {name: registry.shipped_networks().get(name, pathlib.Path(name)) for name in names}
        loaded = {name: Weights.read(path.expanduser()) for name, path in paths.items()}
        object.__setattr__(self, "loaded", loaded)

    def fingerprint(self) -> list[str]:
        """Names the networks by their content, wherever their files lie."""
        digests = sorted(weights.digest() for weights in self.loaded.values())
        others = [self.auxiliary] * (self.auxiliary != "always")
        return digests + others + [str(as_data(self.fallback))] * (self.fallback is not None)

    def for_game(self, game: PublicGame) -> ValueFunction:
        return _Networks(self, game)

    def covers(self, state: PublicState) -> bool:
        raise TypeError("call for_game first")

    def bind(self, states: Sequence[PublicState]) -> Evaluator:
        raise TypeError("call for_game first")


class _Network:
    """One network on its device, for the states of one game."""

    def __init__(self, name: str, weights: Weights, game: PublicGame, device: str) -> None:
        self._situations = registry.learning(game)[0]
        self._encoder = registry.encoder_of(game, weights.stage, weights.architecture.kind)
        if weights.encoding != self._encoder.name:
            raise FileError(
                f"{name} has the encoding {weights.encoding}, but this game's is "
                f"{self._encoder.name}; install the plugin that it was trained with"
            )
        try:
            self._forward = _load(weights, self._encoder, device)
        except ConfigError:
            raise
        except ValueError:
            raise FileError(f"{name} does not match its own architecture; {FORMAT.cure}") from None

    def bind(self, states: Sequence[PublicState], seats: tuple[int, int]) -> Evaluator:
        width = padded(max(max(state.sizes) for state in states))
        reader, order = Reader(self._encoder, states, width), -1 if seats[0] else 1
        stakes = np.array([[self._situations.stake(state)] for state in states], np.float32)

        def evaluate(ranges: Array) -> Array:
            batch, values = np.zeros((len(states), 2, width), np.float32), np.zeros_like(ranges)
            used = min(width, ranges.shape[2])
            batch[..., :used] = ranges[::order, :, :used].swapaxes(0, 1)
            reading, scales = reader.read(batch)
            estimates = self._forward(*reading) * scales
            values[::order, :, :used] = estimates[..., :used].swapaxes(0, 1) * stakes
            return values

        return evaluate


def _load(weights: Weights, encoder: Encoder, device: str) -> Callable[..., Array]:
    if isinstance(encoder, TokenEncoder) and device in ("auto", "cpu"):
        return TokenKernel(weights.parameters, weights.architecture, encoder)
    from ds_spiel.values import network  # torch takes seconds to import

    return network.load(weights, encoder, device)


class _Networks(ValueFunction):
    def __init__(self, settings: NetworkValues, game: PublicGame) -> None:
        self._situations = registry.learning(game)[0]
        self._enumerates = settings.auxiliary == "omitted"
        self._fallback = settings.fallback and settings.fallback.for_game(game)
        self._average = ChanceAverage(self, self._situations)
        self._networks: dict[Stage, tuple[_Network, tuple[int, int]]] = {}
        seats_in = functools.cache(functools.partial(self._seats_in, game))
        for name, weights in settings.loaded.items():
            if (seats := seats_in(weights.game)) is None:
                raise FileError(
                    f"{name} holds a network for another game, {weights.game}; "
                    f"train one for {game.game}"
                )
            if weights.stage in self._networks:
                raise ConfigError(f"{name} is a second network for {weights.stage}; keep one")
            self._networks[weights.stage] = _Network(name, weights, game, settings.device), seats

    def covers(self, state: PublicState) -> bool:
        stage = self._situations.stage_of(state)
        if stage is None or stage in self._networks:
            return stage is not None
        if self._fallback is not None and Stage(stage.round) not in self._networks:
            return self._fallback.covers(state)
        if not stage.auxiliary:
            raise ConfigError(
                f"NetworkValues.weights has no network for {stage}; make one with "
                f"ds-spiel generate --round={stage.round} and ds-spiel train, and add it"
            )
        return False

    def bind(self, states: Sequence[PublicState]) -> Evaluator:
        return self._bind(states, self._enumerates)

    def bind_for_omitted(self, states: Sequence[PublicState]) -> Evaluator | None:
        differs = self._enumerates and any(state.is_chance_node() for state in states)
        return self._bind(states, enumerates=False) if differs else None

    def _bind(self, states: Sequence[PublicState], enumerates: bool) -> Evaluator:
        by_stage = collections.defaultdict(list)
        for row, state in enumerate(states):
            by_stage[self._situations.stage_of(state)].append(row)
        parts = []
        for stage, rows in by_stage.items():
            batch = [states[row] for row in rows]
            if stage is None or stage not in self._networks:
                self.covers(batch[0])  # says what is missing, unless there is a fallback
                assert self._fallback is not None
                parts.append((rows, self._fallback.bind(batch)))
            elif enumerates and stage.auxiliary:
                parts.append((rows, self._average.bind(batch)))
            else:
                network, seats = self._networks[stage]
                parts.append((rows, network.bind(batch, seats)))
        if len(parts) == 1:
            return parts[0][1]

        def evaluate(ranges: Array) -> Array:
            values = np.empty_like(ranges)
            for rows, evaluate_part in parts:
                values[:, rows] = evaluate_part(ranges[:, rows])
            return values

        return evaluate

    def _seats_in(self, game: PublicGame, name: str) -> tuple[int, int] | None:
        other = registry.load_game(name)
        return (
            (0, 1) if openspiel.is_same_game(other, game.game) else self._situations.seats_in(other)
        )
