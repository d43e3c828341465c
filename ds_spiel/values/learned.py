"""Trained networks as a value function."""

import os
import pathlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ds_spiel import registry
from ds_spiel.arrays import Array
from ds_spiel.errors import ConfigError, FileError
from ds_spiel.public import openspiel
from ds_spiel.public.interface import PublicGame, PublicState
from ds_spiel.validation import check_types
from ds_spiel.values.interface import Evaluator, ValueFunction
from ds_spiel.values.weights import FORMAT, Weights


@dataclass(frozen=True)
class NetworkValues(ValueFunction):
    """Values leaves with a network for each round. The files are read at once."""

    # Paths, or names of shipped networks.
    weights: str | os.PathLike | tuple[str | os.PathLike, ...] = ()  # type: ignore[type-arg]
    device: str = "auto"
    loaded: dict[str, Weights] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_types(self)
        names = map(str, self.weights if isinstance(self.weights, tuple) else [self.weights])
        paths = {name: registry.shipped_networks().get(name, pathlib.Path(name)) for name in names}
        loaded = {name: Weights.read(path.expanduser()) for name, path in paths.items()}
        object.__setattr__(self, "loaded", loaded)

    def fingerprint(self) -> list[str]:
        """Names the networks by their content, wherever their files lie."""
        return sorted(weights.digest() for weights in self.loaded.values())

    def for_game(self, game: PublicGame) -> ValueFunction:
        return _Networks(self, game)

    def covers(self, state: PublicState) -> bool:
        raise TypeError("call for_game first")

    def bind(self, states: Sequence[PublicState]) -> Evaluator:
        raise TypeError("call for_game first")


class _Networks(ValueFunction):
    def __init__(self, settings: NetworkValues, game: PublicGame) -> None:
        # Torch takes seconds to import, so only those who use a network do it.
        import torch

        from ds_spiel.values import network

        self._situations, self._encoding = registry.learning(game)
        self._device = network.choose_device(settings.device)
        self._networks = {}
        for name, weights in settings.loaded.items():
            self._require_fit(name, weights, game)
            with torch.device("meta"):  # leaves torch's random generator alone
                module = network.ValueNetwork(
                    weights.architecture, self._encoding.features, self._encoding.buckets
                )
            parameters = {key: torch.tensor(array) for key, array in weights.parameters.items()}
            try:
                module.load_state_dict(parameters, assign=True)
            except RuntimeError:
                raise FileError(
                    f"{name} does not match its own architecture; {FORMAT.cure}"
                ) from None
            self._networks[weights.round] = module.to(self._device).requires_grad_(False)

    def covers(self, state: PublicState) -> bool:
        round_index = self._situations.round_of(state)
        if round_index is not None and round_index not in self._networks:
            raise ConfigError(
                f"NetworkValues.weights has no network for round {round_index}; make one with "
                f"ds-spiel generate --round={round_index} and ds-spiel train, and add it"
            )
        return round_index is not None

    def bind(self, states: Sequence[PublicState]) -> Evaluator:
        import torch

        from ds_spiel.values import network

        rounds = np.array([self._situations.round_of(state) for state in states])
        stakes = np.array([[self._situations.stake(state)] for state in states], np.float32)
        batches = []
        for round_index in np.unique(rounds):
            rows = np.flatnonzero(rounds == round_index)
            inputs = self._encoding.encode_all([states[row] for row in rows.tolist()])
            batches.append(
                (self._networks[round_index], rows, network.on_device(inputs, self._device))
            )

        def evaluate(ranges: Array) -> Array:
            values = np.empty_like(ranges)
            for module, rows, inputs in batches:
                batch = torch.as_tensor(ranges[:, rows], dtype=torch.float32, device=self._device)
                with network.threads_for(len(rows) * module.size):
                    estimates = network.estimate(module, inputs, batch.transpose(0, 1))
                values[:, rows] = estimates.transpose(0, 1).cpu().numpy()
            return np.asarray(values * stakes)

        return evaluate

    def _require_fit(self, name: str, weights: Weights, game: PublicGame) -> None:
        if not openspiel.is_same_game(registry.load_game(weights.game), game.game):
            raise FileError(
                f"{name} holds a network for another game, {weights.game}; "
                f"train one for {game.game}"
            )
        if weights.encoding != self._encoding.name:
            raise FileError(
                f"{name} has the encoding {weights.encoding}, but this game's is "
                f"{self._encoding.name}; install the plugin that it was trained with"
            )
        if weights.round in self._networks:
            raise ConfigError(f"{name} is a second network for round {weights.round}; keep one")
