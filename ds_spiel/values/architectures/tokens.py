"""What the bucket-token network sees. A *token* is one bucket of one player."""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ds_spiel.kernels.arrays import Array
from ds_spiel.kernels.compiling import Callback
from ds_spiel.public.interface import PublicState
from ds_spiel.values.encoding import Encoder
from ds_spiel.values.weights import Architecture

_Tensor = TypeVar("_Tensor")


class Tokens(NamedTuple, Generic[_Tensor]):
    """A batch of situations, as arrays or as tensors. Both players have the same buckets."""

    features: _Tensor  # [batch, 2, buckets, features]
    masses: _Tensor  # [batch, 2, buckets], each player's summing to one
    margins: _Tensor  # [batch, buckets, buckets]: the baseline's payoff of one against another
    buckets: _Tensor  # [batch, width]
    # A holding's value is its baseline, plus its terms times the coefficients of its token.
    baseline: _Tensor  # [batch, 2, width]
    terms: _Tensor  # [batch, 2, terms, width]


# One state, for the kernels. Its rows have `width` floats, and `tokens` for its buckets.
TOKEN_STATE = np.dtype(
    [
        ("width", np.int64),
        ("buckets", np.int64),  # how many
        ("tokens", np.int64),  # that, padded to a whole number of `dense.COLUMNS`
        # The rest are addresses.
        ("holdings", np.int64),  # [width] float32, the same for both players
        ("indices", np.int64),  # [width] uint32: each private state's bucket
        ("margins", np.int64),  # [buckets, tokens] float32: `Tokens.margins`, transposed
        ("detail", np.int64),  # what else the encoder's kernel reads
    ]
)


class CompiledTokens(NamedTuple):
    """An encoder as a kernel, which reads one situation.

    Its arguments are addresses: the state's record, ranges [2, width], and then what it fills:
    features [2, features, tokens], masses [2, tokens], baseline [2, width], terms [2, terms,
    width] and a scratch space.
    """

    function: Callback
    states: Array  # TOKEN_STATE records
    scratch_size: int  # floats
    referenced: object  # what the addresses lie in


class TokenEncoder(Encoder):
    """Reads situations as `Tokens`."""

    features: int
    terms: int

    def compiled(self, states: Sequence[PublicState]) -> CompiledTokens | None:
        """Returns the encoding as a kernel. With None, the network runs in torch on a CPU too."""
        return None


def message_width(architecture: Architecture) -> int:
    """Returns the channels that a token sends to the others."""
    return max(architecture.width // 4, 1)


def layer_shapes(
    architecture: Architecture, features: int, terms: int
) -> dict[str, tuple[int, int]]:
    """Returns each layer's inputs and outputs. Every block has all but the first and last."""
    width, message = architecture.width, message_width(architecture)
    return {
        "embed": (features, width),
        "send": (width, message),
        "modulate": (4 * width, 2 * width),
        "up": (width + 2 * message, width),
        "down": (width, width),
        "head": (width, terms),
    }
