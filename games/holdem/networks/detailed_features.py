"""The kernel that adds to a turn's tokens how each hand fares against the real ranges.

Plain tokens meet the opponent's hands by bucket, and know only strength against a random hand. With
narrow ranges, no training makes up for that. Here a hand's *strength* on a river is the share that
it beats of the other range. Its *details* are means over the rivers, by the mass that it meets:

    0 to 4    strength to the powers 1, 2, 4, 16 and 64
    5         weakness, or one less strength, to the power 4
    6 to 8    nuts, middling hands and air, each times how the river favours the ranges
    9 to 12   details 0, 2, 3 and 5 against its own range
    13, 14    how much it blocks of the opponent's strong hands, and of their weak ones

A token has its bucket's mean of each as a feature, and a hand has its gap to that as a term.
"""

import weakref
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ds_spiel.games.holdem.networks import token_features
from ds_spiel.games.holdem.networks.run_outs import in_order
from ds_spiel.games.holdem.networks.token_features import FAINT
from ds_spiel.games.holdem.payoffs.board import Board
from ds_spiel.games.holdem.rules import strength
from ds_spiel.games.holdem.tree.game import HoldemState
from ds_spiel.kernels.arrays import Array, Struct, address_of, padded
from ds_spiel.kernels.compiling import Callback, array_at, call, floats_at, inlined, viewing
from ds_spiel.kernels.lanes import (
    Vector,
    add_to,
    clear,
    lane_sum,
    load,
    maximum,
    minimum,
    splat,
    store,
)
from ds_spiel.kernels.target import LANES
from ds_spiel.values.architectures.tokens import TOKEN_STATE, CompiledTokens

_BY_RIVER, _MIRRORED, _BLOCKED = 9, (0, 2, 3, 5), (2, 5)
DETAILS = _BY_RIVER + len(_MIRRORED) + len(_BLOCKED)
_PLAIN_FEATURES, _PLAIN_TERMS = token_features.FEATURES, token_features.TERMS
FEATURES = _PLAIN_FEATURES + DETAILS
TERMS = _PLAIN_TERMS + DETAILS - 1  # the first takes the place of the plain slope on equity

_TURN_HANDS = 1128
_HANDS = padded(_TURN_HANDS)
_RIVERS, _OPEN_RIVERS = 48, 44  # in all, and for two hands
_CARDS, _TOTAL = 64, 63  # room for the deck's sums, and where their total lies
_RECORD = np.dtype(
    [(name, np.int64) for name in ("kernel", "plain", "count", "privates", "cards", "keys")]
)


class _Tables:
    """What the kernel reads of one turn. Each hand stands alone, even if suits are merged."""

    def __init__(self, board: Board) -> None:
        hands = np.flatnonzero(board.private_states >= 0)
        held = board.deck.hands[hands]
        rivers = [(*board.cards, one) for one in range(board.deck.size) if one not in board.cards]
        self._arrays: tuple[Array, ...] = (
            board.private_states[hands].astype(np.uint32),  # [hands]
            held.astype(np.uint8),  # [hands, 2]
            in_order(strength.strengths(board.deck, np.array(rivers), held)),  # [rivers, hands]
        )
        self.record = len(hands), *map(address_of, self._arrays)


_known: "weakref.WeakKeyDictionary[Board, _Tables]" = weakref.WeakKeyDictionary()


def compiled(states: Sequence[HoldemState]) -> CompiledTokens:
    """Returns the kernel, with its record of each state."""
    plain, records = token_features.compiled(states), np.zeros(len(states), _RECORD)
    for row, state in enumerate(states):
        if state.board not in _known:
            _known[state.board] = _Tables(state.board)
        own = plain.function.address, address_of(plain.states[row:])
        records[row] = *own, *_known[state.board].record
    detailed = plain.states.copy()
    detailed["detail"] = address_of(records) + _RECORD.itemsize * np.arange(len(states))
    tables = [_known[state.board] for state in states]
    scratch_size = max(plain.scratch_size, 2 * ((4 + DETAILS) * _HANDS + _CARDS))
    return CompiledTokens(_encode, detailed, scratch_size, (plain, records, tables))


class _Space(NamedTuple):
    """The first five arrays hold one half for each player."""

    weights: Array  # [hands]
    strengths: Array  # [hands], on one river
    met: Array  # [hands]: the opposing mass that a hand does not block, on one river
    all_met: Array  # [hands], summed over the rivers
    details: Array  # [DETAILS, hands]
    by_card: Array  # [2, _CARDS]: sums of each player's opponent's weights
    cards: Array  # [hands, 2]
    privates: Array  # [hands]


@Callback
def _encode(
    state_at: int,
    ranges_at: int,
    features_at: int,
    masses_at: int,
    baseline_at: int,
    terms_at: int,
    scratch_at: int,
) -> None:
    state = array_at(state_at, 1, TOKEN_STATE)[0]
    record, width, tokens = (
        array_at(state["detail"], 1, _RECORD)[0],
        state["width"],
        state["tokens"],
    )
    filled = features_at, masses_at, baseline_at, terms_at
    call(record["kernel"], (record["plain"], ranges_at, *filled, scratch_at))
    features, terms, count = floats_at(features_at), floats_at(terms_at), record["count"]
    _move_second_half(features, _PLAIN_FEATURES * tokens, FEATURES * tokens)
    _move_second_half(terms, _PLAIN_TERMS * width, TERMS * width)

    scratch, both = floats_at(scratch_at), 2 * _HANDS
    clear(scratch, 0, (4 + DETAILS) * both)
    space = _Space(
        scratch,
        scratch[both:],
        scratch[2 * both :],
        scratch[3 * both :],
        scratch[4 * both :],
        scratch[(4 + DETAILS) * both :],
        array_at(record["cards"], 2 * count, np.uint8),
        array_at(record["privates"], count, np.uint32),
    )
    for player in range(2):
        for hand, private in enumerate(space.privates):
            space.weights[player * _HANDS + hand] = floats_at(ranges_at)[player * width + private]
    keys = array_at(record["keys"], _RIVERS * count, np.int64)
    for river in range(_RIVERS):
        _show_down(keys[river * count : (river + 1) * count], space)
        nuts = _rate(0, space), _rate(1, space)
        for player in range(2):
            _add_river(player, nuts[player], nuts[1 - player], space)
    for player in range(2):
        _average(player, floats_at(baseline_at)[player * width :], space)
    for player in range(2):
        _add_ranges(player, space)
    for player in range(2):
        own = features[player * FEATURES * tokens :], terms[player * TERMS * width :]
        _describe(state, player, *own, space)


@inlined
def _move_second_half(array: Array, source: int, target: int) -> None:
    for at in range(source - LANES, -1, -LANES):
        store(array, target + at, load(array, source + at))


@viewing
def _detail(space: _Space, player: int, index: int) -> Array:
    return space.details[(player * DETAILS + index) * _HANDS :]


@inlined
def _count(space: _Space, player: int, hand: int, weight: float) -> None:
    for card in (space.cards[np.uint64(2 * hand)], space.cards[np.uint64(2 * hand + 1)]):
        space.by_card[np.uint64(player * _CARDS + card)] += weight
    space.by_card[player * _CARDS + _TOTAL] += weight


@inlined
def _apart(space: _Space, player: int, hand: int) -> float:
    """Returns the counted mass, less that of each of a hand's cards. The hand itself goes twice."""
    mass = space.by_card[player * _CARDS + _TOTAL]
    for card in (space.cards[np.uint64(2 * hand)], space.cards[np.uint64(2 * hand + 1)]):
        mass -= space.by_card[np.uint64(player * _CARDS + card)]
    return mass  # type: ignore[no-any-return]


@inlined
def _show_down(keys: Array, space: _Space) -> None:
    """Sets `met`, and in `strengths` the mass before each hand's tie plus that up to its end."""
    clear(space.by_card, 0, 2 * _CARDS)
    clear(space.met, 0, 2 * _HANDS)
    first = 0
    while first < len(keys) and keys[first] >> 16 == strength.BLOCKED:
        first += 1
    start = first
    while start < len(keys):
        end = start
        while end < len(keys) and keys[np.uint64(end)] >> 16 == keys[np.uint64(start)] >> 16:
            hand, end = keys[np.uint64(end)] & 0xFFFF, end + 1
            for player in range(2):
                space.strengths[np.uint64(player * _HANDS + hand)] = _apart(space, player, hand)
        for key in keys[start:end]:
            for player in range(2):
                _count(space, player, key & 0xFFFF, _opposing(space, player, key & 0xFFFF))
        for key in keys[start:end]:
            _add_apart(space, key & 0xFFFF, space.strengths)
        start = end
    for key in keys[first:]:
        _add_apart(space, key & 0xFFFF, space.met)


@inlined
def _opposing(space: _Space, player: int, hand: int) -> float:
    return space.weights[np.uint64((1 - player) * _HANDS + hand)]  # type: ignore[no-any-return]


@inlined
def _add_apart(space: _Space, hand: int, masses: Array) -> None:
    for player in range(2):
        mass = _apart(space, player, hand) + _opposing(space, player, hand)
        masses[np.uint64(player * _HANDS + hand)] += max(mass, np.float32(0))


@inlined
def _squared(share: Vector) -> Vector:
    return maximum(share * share, splat(1e-9))  # subnormals are slow


@inlined
def _rate(player: int, space: _Space) -> float:
    """Turns a river's masses into strengths, and returns how much of the range is the nuts."""
    nuts, dealt = splat(0), splat(0)
    for at in range(player * _HANDS, (player + 1) * _HANDS, LANES):
        met = load(space.met, at)
        share = load(space.strengths, at) / maximum(met + met, splat(FAINT))
        share = minimum(maximum(share, splat(0)), splat(1))  # rounding, if little is met
        store(space.strengths, at, share)
        weight = met * load(space.weights, at)
        nuts, dealt = nuts + weight * _squared(_squared(_squared(share))), dealt + weight
    return lane_sum(nuts) / (lane_sum(dealt) + np.float32(FAINT))  # type: ignore[no-any-return]


@inlined
def _add_river(player: int, own_nuts: float, other_nuts: float, space: _Space) -> None:
    details, lead = _detail(space, player, 0), splat(own_nuts - other_nuts)
    for column in range(0, _HANDS, LANES):
        at = player * _HANDS + column
        met, share = load(space.met, at), load(space.strengths, at)
        fourth, air = _squared(_squared(share)), _squared(_squared(splat(1) - share))
        sixteenth = _squared(_squared(fourth))
        add_to(space.all_met, at, met)
        for index, value in enumerate(
            (
                share,
                _squared(share),
                fourth,
                sixteenth,
                _squared(_squared(sixteenth)),
                air,
                _squared(fourth) * splat(8 * other_nuts),
                share * (splat(1) - share) * lead * splat(16),
                air * lead * splat(4),
            )
        ):
            add_to(details, index * _HANDS + column, met * value)


@inlined
def _average(player: int, baseline: Array, space: _Space) -> None:
    """Sets the baseline to exact check-down values, and turns the sums into means."""
    details, all_met = _detail(space, player, 0), space.all_met[player * _HANDS :]
    for hand, private in enumerate(space.privates):
        baseline[private] = (2 * details[hand] - all_met[hand]) / _OPEN_RIVERS
    for index in range(_BY_RIVER):
        for column in range(0, _HANDS, LANES):
            met = maximum(load(all_met, column), splat(_OPEN_RIVERS * FAINT))
            store(details, index * _HANDS + column, load(details, index * _HANDS + column) / met)


@inlined
def _add_ranges(player: int, space: _Space) -> None:
    """Sets the details that follow from the other player's."""
    for place, index in enumerate(_MIRRORED):
        source, target = (
            _detail(space, 1 - player, index),
            _detail(space, player, _BY_RIVER + place),
        )
        for column in range(0, _HANDS, LANES):
            store(target, column, load(source, column))
    for place, index in enumerate(_BLOCKED):
        source = _detail(space, 1 - player, index)
        target = _detail(space, player, DETAILS - len(_BLOCKED) + place)
        clear(space.by_card, 0, 2 * _CARDS)
        for hand in range(len(space.privates)):
            target[hand] = _opposing(space, player, hand) * (source[hand] + np.float32(0.01))
            _count(space, player, hand, target[hand])
        total = max(space.by_card[player * _CARDS + _TOTAL], np.float32(FAINT))
        for hand in range(len(space.privates)):
            target[hand] = 3 * (1 - (_apart(space, player, hand) + target[hand]) / total)


@inlined
def _describe(state: Struct, player: int, features: Array, terms: Array, space: _Space) -> None:
    """A bucket's mean follows the player's range, or is flat if that is empty there."""
    width, tokens, weights = state["width"], state["tokens"], space.met
    indices, masses = array_at(state["indices"], width, np.uint32), space.strengths
    clear(masses, 0, tokens)
    for hand, private in enumerate(space.privates):
        weights[hand] = space.weights[player * _HANDS + hand] + np.float32(1e-5)
        masses[indices[private]] += weights[hand]
    for hand, private in enumerate(space.privates):
        weights[hand] /= masses[indices[private]]
    for index in range(DETAILS):
        detail, means = (
            _detail(space, player, index),
            features[(_PLAIN_FEATURES + index) * tokens :],
        )
        term = terms[(_PLAIN_TERMS + index - 1 if index else 1) * width :]
        clear(means, 0, tokens)
        clear(term, 0, width)
        for hand, private in enumerate(space.privates):
            means[indices[private]] += weights[hand] * detail[hand]
        for hand, private in enumerate(space.privates):
            term[private] = (
                np.float32(2) * terms[private] * (detail[hand] - means[indices[private]])
            )
        for column in range(0, tokens, LANES):
            store(means, column, splat(3) * load(means, column) - splat(1))
