"""What the kernels of both streets share. Each hand stands alone, even if suits are merged."""

from typing import NamedTuple

import numpy as np

from ds_spiel.kernels.arrays import Array, Struct, padded
from ds_spiel.kernels.compiling import array_at, floats_at, inlined, spliced
from ds_spiel.kernels.lanes import Vector, clear, maximum, splat

DETAILS, BY_STREET = 15, 9  # in all, and those that a street's kernel sets
HANDS = padded(1176)  # room for a flop's
_CARDS, _TOTAL = 64, 63  # room for the deck's sums, and where their total lies
SPACE_SIZE = 2 * ((1 + DETAILS) * HANDS + _CARDS)  # floats, before the street's own

# One state. All but the first are addresses.
RECORD = np.dtype(
    [
        ("count", np.int64),  # of hands
        ("privates", np.int64),  # [hands] uint32: each one's private state
        ("examples", np.int64),  # [width] uint32: a hand of each private state
        ("cards", np.int64),  # [hands, 2] uint8
        ("street", np.int64),  # its kernel, which sets the first details and the baseline
        ("order", np.int64),  # the street's table of who beats whom on each next card
        ("margins", np.int64),  # a flop's table of showdowns
        ("plain", np.int64),  # the kernel of plain tokens
        ("plain_state", np.int64),
    ]
)


class Space(NamedTuple):
    """The first three arrays hold one half for each player."""

    weights: Array  # [HANDS]
    details: Array  # [DETAILS, HANDS]
    by_card: Array  # [_CARDS]: sums of the opponent's weights
    rest: Array
    cards: Array  # [hands, 2]
    privates: Array  # [hands]


@spliced
def space_at(record: Struct, scratch_at: int) -> Space:
    """Carves up the scratch space."""
    scratch = floats_at(scratch_at)
    return Space(
        scratch,
        scratch[2 * HANDS :],
        scratch[2 * (1 + DETAILS) * HANDS :],
        scratch[SPACE_SIZE:],
        array_at(record["cards"], 2 * record["count"], np.uint8),
        array_at(record["privates"], record["count"], np.uint32),
    )


@spliced
def detail(space: Space, player: int, index: int) -> Array:
    """Returns one detail's [hands]."""
    return space.details[(player * DETAILS + index) * HANDS :]


@inlined
def opposing(space: Space, player: int, hand: int) -> float:
    """Returns the other player's weight of a hand."""
    return space.weights[np.uint64((1 - player) * HANDS + hand)]  # type: ignore[no-any-return]


@inlined
def start_count(space: Space) -> None:
    """Forgets what was counted for both players."""
    clear(space.by_card, 0, 2 * _CARDS)


@inlined
def count(space: Space, player: int, hand: int, weight: float) -> None:
    """Adds one of the opponent's hands to what a player meets."""
    for card in (space.cards[np.uint64(2 * hand)], space.cards[np.uint64(2 * hand + 1)]):
        space.by_card[np.uint64(player * _CARDS + card)] += weight
    space.by_card[player * _CARDS + _TOTAL] += weight


@inlined
def counted(space: Space, player: int) -> float:
    """Returns the whole counted mass."""
    return space.by_card[player * _CARDS + _TOTAL]  # type: ignore[no-any-return]


@inlined
def apart(space: Space, player: int, hand: int) -> float:
    """Returns the counted mass, less that of each of a hand's cards. The hand itself goes twice."""
    mass = counted(space, player)
    for card in (space.cards[np.uint64(2 * hand)], space.cards[np.uint64(2 * hand + 1)]):
        mass -= space.by_card[np.uint64(player * _CARDS + card)]
    return mass


@inlined
def _squared(share: Vector) -> Vector:
    return maximum(share * share, splat(1e-9))  # subnormals are slow


@inlined
def nutness(strength: Vector) -> Vector:
    """Returns how far a hand counts as the nuts."""
    return _squared(_squared(_squared(strength)))


@inlined
def on_one_card(strength: Vector, own_nuts: float, other_nuts: float) -> tuple[Vector, ...]:
    """Returns details 1 to 8, given both ranges' mean `nutness`."""
    nuts, weakness, lead = nutness(strength), splat(1) - strength, splat(own_nuts - other_nuts)
    air = _squared(_squared(weakness))
    return (
        _squared(strength),
        _squared(_squared(strength)),
        _squared(nuts),
        nutness(nuts),
        air,
        nuts * splat(8 * other_nuts),
        strength * weakness * lead * splat(16),
        air * lead * splat(4),
    )
