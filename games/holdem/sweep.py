"""The payoff kernel for folds and showdowns: sixteen terminals in the lanes of one vector.

With hands sorted by strength and a running sum for each card, a terminal takes linear time, but
the sweep is serial. All terminals on a board share that order, so their ranges are transposed into
lanes and swept together. One sweep yields two forms:

    mass     the opponent's range, less the hands that share a card with ours
    margin   the part of that mass that we beat, less the part that beats us

`Payoff.coefficients` weighs them for player 0: (chips, 0) is a fold and (0, stake) a showdown.
"""

import numpy as np

from ds_spiel.arrays import LANES, Array, address_of, padded
from ds_spiel.lanes import (
    UNKNOWN_LENGTH,
    add_tile,
    add_to,
    array_at,
    inlined,
    load,
    load_block,
    load_tile,
    splat,
    store,
    store_block,
    transpose,
)
from ds_spiel.public.payoff import TERMINAL, PayoffKernel, PayoffTable

_NO_CARD = 52  # the second card of a one-card hand; its sum stays zero

_HAND = np.dtype(
    [
        ("first", np.uint16),  # offsets of the cards' sums
        ("second", np.uint16),
        ("hands", np.float32),  # how many hands the private state stands for
        ("per_first", np.float32),  # how many of them hold any one card of that card's class
        ("per_second", np.float32),
    ]
)

# The scratch space, in floats.
_SUMS = 0  # [cards + 1, lanes]
_COEFFICIENTS = _SUMS + (_NO_CARD + 1) * LANES  # [2, lanes]
_ROWS = _COEFFICIENTS + 2 * LANES  # [2, lanes] uint32: sources, targets
_RANGES = _ROWS + 2 * LANES  # [width, lanes], and after them the results


def sweep_table(
    cards: Array, card_classes: Array, class_sizes: Array, strengths: Array
) -> PayoffTable:
    """Returns the table for private states, given their cards [private, hole cards].

    `card_classes` [cards] names one card for each set of equivalent ones. `strengths` are sorted.
    """
    size, classes = len(cards), card_classes[cards]
    per_card = class_sizes[:, None] / np.bincount(card_classes)[classes]
    hands = np.zeros(padded(size), _HAND)
    hands["second"] = _NO_CARD * LANES
    hands["hands"][:size] = class_sizes
    for column, name in enumerate(["first", "second"][: cards.shape[1]]):
        hands[name][:size] = classes[:, column] * LANES
        hands[f"per_{name}"][:size] = per_card[:, column]
    tie_ends = np.append(np.flatnonzero(np.diff(strengths)) + 1, size).astype(np.uint16)
    header = [address_of(hands), len(hands), address_of(tie_ends), len(tie_ends), cards.shape[1]]
    scratch_size = _RANGES + (2 * len(hands) + 1) * LANES
    return PayoffTable(
        _sweep_kernel, np.array(header), (hands, tie_ends), (size, size), scratch_size
    )


@inlined
def _load_lanes(terminals: Array, player: int, scratch: Array, rows: Array) -> bool:
    """Gives each lane a terminal, and tells whether any is a showdown. Spare lanes add zero."""
    showdown = False
    for lane in range(LANES):
        terminal, used = terminals[lane % len(terminals)], lane < len(terminals)
        rows[lane], rows[LANES + lane] = terminal["source"], terminal["target"]
        mass, margin = terminal["coefficients"][0], terminal["coefficients"][1]
        scratch[_COEFFICIENTS + lane] = (-mass if player else mass) if used else 0
        scratch[_COEFFICIENTS + LANES + lane] = margin if used else 0
        showdown |= margin != 0
    return showdown


@inlined
def _sweep(hands: Array, tie_ends: Array, scratch: Array, results: int, showdown: bool) -> None:
    """Sums the ranges by card, and leaves each hand twice the mass below it plus its ties."""
    for offset in range(_SUMS, _COEFFICIENTS, LANES):
        store(scratch, offset, splat(0))
    total, start = splat(0), 0
    for end in tie_ends:
        if showdown:
            for index in range(start, end):
                hand = hands[np.uint64(index)]
                blocked = load(scratch, hand["first"]) + load(scratch, hand["second"])
                store(scratch, results + index * LANES, total - blocked)
        for index in range(start, end):
            hand, reach = hands[np.uint64(index)], load(scratch, _RANGES + index * LANES)
            total += reach * splat(hand["hands"])
            add_to(scratch, hand["first"], reach * splat(hand["per_first"]))
            add_to(scratch, hand["second"], reach * splat(hand["per_second"]))
        if showdown:
            for index in range(start, end):
                hand = hands[np.uint64(index)]
                blocked = load(scratch, hand["first"]) + load(scratch, hand["second"])
                add_to(scratch, results + index * LANES, total - blocked)
        start = end
    store(scratch, results + len(hands) * LANES, total)


@PayoffKernel
def _sweep_kernel(
    table: int,
    player: int,
    terminals_at: int,
    count: int,
    reach_at: int,
    value_at: int,
    scratch_at: int,
) -> None:
    header = array_at(table, 5, np.int64)
    hands, tie_ends = (
        array_at(header[0], header[1], _HAND),
        array_at(header[2], header[3], np.uint16),
    )
    terminals = array_at(terminals_at, count, TERMINAL)
    reach, value = (
        array_at(reach_at, UNKNOWN_LENGTH, np.float32),
        array_at(value_at, UNKNOWN_LENGTH, np.float32),
    )
    scratch = array_at(scratch_at, UNKNOWN_LENGTH, np.float32)
    rows = array_at(scratch_at + 4 * _ROWS, 2 * LANES, np.uint32)
    width = len(hands)
    results = _RANGES + width * LANES
    # Two-card hands are subtracted from their own mass twice, once for each card.
    overlap = splat(header[4] - 1)
    for index in range(tie_ends[-1], width):
        store(scratch, results + index * LANES, splat(0))
    for first in range(0, count, LANES):
        showdown = _load_lanes(terminals[first : first + LANES], player, scratch, rows)
        for column in range(0, width, LANES):
            store_block(
                scratch, _RANGES + column * LANES, transpose(load_tile(reach, rows, column))
            )
        _sweep(hands, tie_ends, scratch, results, showdown)
        total = load(scratch, results + width * LANES)
        per_mass, per_margin = load(scratch, _COEFFICIENTS), load(scratch, _COEFFICIENTS + LANES)
        for column in range(0, width, LANES):
            for index in range(column, column + LANES):
                hand, at = hands[np.uint64(index)], results + index * LANES
                mass = total - load(scratch, hand["first"]) - load(scratch, hand["second"])
                outcome = per_mass * (mass + overlap * load(scratch, _RANGES + index * LANES))
                if showdown:
                    outcome += per_margin * (load(scratch, at) - mass)
                store(scratch, at, outcome * splat(hand["hands"]))
            tile = transpose(load_block(scratch, results + column * LANES))
            add_tile(value, rows[LANES:], column, tile)
