"""What the bucket-token network sees. A *token* is one bucket of one player."""

from typing import Generic, NamedTuple, TypeVar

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


class TokenEncoder(Encoder):
    """Reads situations as `Tokens`."""

    features: int
    terms: int


def layer_shapes(
    architecture: Architecture, features: int, terms: int
) -> dict[str, tuple[int, int]]:
    """Returns each layer's inputs and outputs. Every block has all but the first and last."""
    width = architecture.width
    message = max(width // 4, 1)
    return {
        "embed": (features, width),
        "send": (width, message),
        "modulate": (4 * width, 2 * width),
        "up": (width + 2 * message, width),
        "down": (width, width),
        "head": (width, terms),
    }
