"""A network on a torch device. An evaluation sends the ranges there, and brings the values back."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ds_spiel.kernels.arrays import Array, padded
from ds_spiel.public.interface import PublicState
from ds_spiel.search.value_function import Evaluator
from ds_spiel.values.architectures.network import (
    build,
    choose_device,
    size_of,
    tensors_on,
    threads_for,
)
from ds_spiel.values.encoding import Encoder, Encoding, holdings_of
from ds_spiel.values.weights import Weights


class DeviceNetwork:
    """Scaling, bucketing, the network and unbucketing all run on the device."""

    def __init__(self, weights: Weights, encoder: Encoder, device: str) -> None:
        """The parameters must fit."""
        self._encoder, self._device = encoder, choose_device(device)
        with torch.device("meta"):  # leaves torch's random generator alone
            network = build(weights.architecture, encoder)
        parameters = {key: torch.tensor(array) for key, array in weights.parameters.items()}
        network.load_state_dict(parameters, assign=True)
        self._network = network.to(self._device)

    def bind(self, states: Sequence[PublicState], stakes: Array, swaps: bool) -> Evaluator:
        forward, work = (
            self.bind_tensors(states, stakes, swaps),
            len(states) * size_of(self._network),
        )
        width = padded(max(max(state.sizes) for state in states))

        def evaluate(ranges: Array) -> Array:
            used, values = min(width, ranges.shape[2]), np.zeros_like(ranges)
            batch = np.zeros((2, len(states), width), np.float32)
            batch[..., :used] = ranges[..., :used]
            with torch.inference_mode(), threads_for(work):
                result = forward(torch.as_tensor(batch, device=self._device)).cpu()
            values[..., :used] = result.numpy()[..., :used]
            return values

        return evaluate

    def bind_tensors(
        self, states: Sequence[PublicState], stakes: Array, swaps: bool
    ) -> Callable[[Tensor], Tensor]:
        """Returns an `Evaluator` of tensors that are on the device, and padded to whole vectors."""
        width = padded(max(max(state.sizes) for state in states))
        encode = self._encoding(states, width)
        holdings = torch.as_tensor(holdings_of(self._encoder, states, width), device=self._device)
        uniform = (holdings > 0) / holdings.sum(dim=2, keepdim=True)
        scales = holdings * torch.as_tensor(stakes, device=self._device)[:, None, None]

        def forward(ranges: Tensor) -> Tensor:
            ranges = (ranges.flip(0) if swaps else ranges).transpose(0, 1)
            totals = (ranges * holdings).sum(dim=2, keepdim=True)
            ranges = torch.where(totals > 0, ranges / totals, uniform)
            values: Tensor = (
                self._network(encode(ranges), ranges, holdings) * scales * totals.flip(1)
            )
            return values.transpose(0, 1).flip(0) if swaps else values.transpose(0, 1)

        return forward

    def _encoding(self, states: Sequence[PublicState], width: int) -> Callable[[Tensor], Any]:
        if isinstance(self._encoder, Encoding):  # whose inputs do not depend on the ranges
            inputs = tensors_on(self._encoder.encode_all(states, width), self._device)
            return lambda ranges: inputs
        if (encode := self._encoder.bind_on(states, width, self._device)) is not None:
            return encode
        on_host = self._encoder.bind(states, width)
        return lambda ranges: tensors_on(on_host(ranges.cpu().numpy()), self._device)
