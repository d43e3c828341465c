"""Trained networks as a value function."""

import collections
import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ds_spiel.errors import ConfigError, FileError
from ds_spiel.kernels.arrays import Array
from ds_spiel.public.interface import PublicState
from ds_spiel.search.engine.leaf_jobs import LeafJobs
from ds_spiel.search.value_function import Evaluator, ValueFunction, checked
from ds_spiel.values.architectures.feedforward_kernel import FeedforwardKernel
from ds_spiel.values.architectures.token_kernel import TokenKernel
from ds_spiel.values.architectures.tokens import TokenEncoder, layer_shapes
from ds_spiel.values.chance_average import ChanceAverage
from ds_spiel.values.encoding import Encoder, Encoding
from ds_spiel.values.situations import Situations, Stage
from ds_spiel.values.weights import FORMAT, Architecture, Weights


class Network:
    """One network on its device."""

    def __init__(
        self,
        name: str,
        weights: Weights,
        encoder: Encoder,
        seats: tuple[int, int],
        device: str,
        as_trained: Callable[[PublicState], PublicState] = lambda state: state,
    ) -> None:
        """`seats` and `as_trained` lead to the game that it was trained on."""
        if weights.encoding != encoder.name:
            raise FileError(
                f"{name} has the encoding {weights.encoding}, but this game's is "
                f"{encoder.name}; install the plugin that it was trained with"
            )
        shapes = {key: array.shape for key, array in weights.parameters.items()}
        if shapes != parameter_shapes(weights.architecture, encoder):
            raise FileError(f"{name} does not match its own architecture; {FORMAT.cure}")
        self._weights, self._encoder, self._swaps = weights, encoder, bool(seats[0])
        self.name, self._device, self._as_trained = name, device, as_trained
        self._forward = self._kernel() or self._in_torch

    def bind(self, states: Sequence[PublicState], situations: Situations) -> Evaluator:
        stakes = np.array([situations.stake(state) for state in states], np.float32)
        seen = {state: self._as_trained(state) for state in dict.fromkeys(states)}
        arguments = [seen[state] for state in states], stakes, self._swaps
        return self._forward.bind(*arguments) or self._in_torch.bind(*arguments)

    def _kernel(self) -> TokenKernel | FeedforwardKernel | None:
        """Returns the network's kernel, unless it is to run on a torch device."""
        parameters, architecture = self._weights.parameters, self._weights.architecture
        if isinstance(self._encoder, TokenEncoder):
            if self._device not in ("auto", "cpu"):
                return None
            self._device = "cpu"  # so small a network gains nothing from an accelerator
            return TokenKernel(parameters, architecture, self._encoder)
        if self._device == "auto":
            from ds_spiel.values.architectures import network  # torch takes seconds to import

            self._device = str(network.choose_device("auto"))
        assert isinstance(self._encoder, Encoding)
        return (
            FeedforwardKernel(parameters, architecture, self._encoder)
            if self._device == "cpu"
            else None
        )

    @functools.cached_property
    def _in_torch(self) -> Any:
        from ds_spiel.values.device import DeviceNetwork  # torch takes seconds to import

        return DeviceNetwork(self._weights, self._encoder, self._device)


def parameter_shapes(architecture: Architecture, encoder: Encoder) -> dict[str, tuple[int, ...]]:
    """Returns the shape of each of a network's parameters, by torch's name for it."""
    layers: dict[str, tuple[int, int]] = {}
    shapes: dict[str, tuple[int, ...]] = {}
    if isinstance(encoder, TokenEncoder):
        for name, shape in layer_shapes(architecture, encoder.features, encoder.terms).items():
            blocks = (f"blocks.{index}.{name}" for index in range(architecture.depth))
            layers |= dict.fromkeys([name] if name in ("embed", "head") else blocks, shape)
    else:
        assert isinstance(encoder, Encoding)
        hidden = [architecture.width] * architecture.depth
        widths = [2 * encoder.buckets + encoder.features, *hidden, 2 * encoder.buckets]
        layers = {f"layers.{2 * at}": pair for at, pair in enumerate(itertools.pairwise(widths))}
        shapes = {f"layers.{2 * at + 1}.weight": (1,) for at in range(architecture.depth)}
    for name, (inputs, outputs) in layers.items():
        shapes |= {f"{name}.weight": (outputs, inputs), f"{name}.bias": (outputs,)}
    return shapes


class Networks(ValueFunction):
    """Sends each leaf to the network of its stage."""

    def __init__(
        self,
        networks: Mapping[Stage, Network],
        situations: Situations,
        fallback: ValueFunction | None,
        *,
        enumerates: bool,
    ) -> None:
        """If it `enumerates`, auxiliary networks serve only in the omitted iterations."""
        self._networks, self._situations = networks, situations
        self._fallback, self._enumerates = fallback, enumerates
        self._average = ChanceAverage(self, situations)

    def description(self) -> str:
        names = ", ".join(network.name for _, network in sorted(self._networks.items()))
        rounds = {stage.round for stage in self._networks}
        if self._fallback is not None and not rounds.issuperset(self._situations.rounds[:-1]):
            return f"networks ({names}), or else {self._fallback.description()}"
        return f"networks ({names})"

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
        estimate, limits = self._estimates(states, enumerates), self._situations.limits(states)
        if limits is None:
            return estimate
        if isinstance(estimate, LeafJobs):
            return estimate.amended_by(limits)
        return lambda ranges: limits(ranges, estimate(ranges))

    def _estimates(self, states: Sequence[PublicState], enumerates: bool) -> Evaluator:
        by_stage = collections.defaultdict(list)
        for row, state in enumerate(states):
            by_stage[self._situations.stage_of(state)].append(row)
        parts = []
        for stage, rows in by_stage.items():
            batch = [states[row] for row in rows]
            if stage is None or stage not in self._networks:
                self.covers(batch[0])  # says what is missing, unless there is a fallback
                assert self._fallback is not None
                parts.append((rows, checked(self._fallback, batch)))
            elif enumerates and stage.auxiliary:
                parts.append((rows, self._average.bind(batch)))
            else:
                parts.append((rows, self._networks[stage].bind(batch, self._situations)))
        if len(parts) == 1:
            return parts[0][1]
        compiled = [(rows, part) for rows, part in parts if isinstance(part, LeafJobs)]
        if len(compiled) == len(parts):
            return LeafJobs.joined(compiled)

        def evaluate(ranges: Array) -> Array:
            values = np.empty_like(ranges)
            for rows, evaluate_part in parts:
                values[:, rows] = evaluate_part(ranges[:, rows])
            return values

        return evaluate
