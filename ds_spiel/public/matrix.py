"""The payoff kernel for a plain matrix."""

import numpy as np

from ds_spiel.arrays import LANES, Array, Row, address_of, aligned_zeros, padded
from ds_spiel.lanes import UNKNOWN_LENGTH, add_to, array_at, inlined, load, prefetch, splat
from ds_spiel.public.payoff import TERMINAL, PayoffKernel, PayoffTable

_GROUP = 4  # terminals that share each load of the matrix


def matrix_table(payoffs: Array, *, symmetric: bool = False) -> PayoffTable:
    """Returns the table of player 0's payoffs [player 0's private, player 1's private].

    `symmetric` says that the matrix is minus its transpose, so both players can share a copy.
    """
    first = _panels(payoffs)
    second = first if symmetric else _panels(-payoffs.T)
    rows, columns = payoffs.shape
    header = np.array([address_of(first), address_of(second), rows, columns], np.int64)
    return PayoffTable(_matrix_kernel, header, (first, second), (rows, columns), max(rows, columns))


def _panels(payoffs: Array) -> Array:
    """Lays a matrix out as [width / 16, opponent's private, 16], the order it is read in."""
    size, opponent_size = payoffs.shape
    whole = np.zeros((padded(size), opponent_size), np.float32)
    whole[:size] = payoffs
    panels = aligned_zeros(len(whole) // LANES, opponent_size, LANES)
    panels[:] = whole.reshape(-1, LANES, opponent_size).transpose(0, 2, 1)
    return panels


@inlined
def _multiply_one(
    panels_at: int, sizes: tuple[int, int], terminal: Row, reach: Array, value: Array
) -> None:
    size, opponent_size = sizes
    opponent_range, scale = reach[terminal["source"] :], splat(terminal["coefficients"][0])
    for column in range(0, size, LANES):
        panel = array_at(panels_at + 4 * column * opponent_size, UNKNOWN_LENGTH, np.float32)
        total = splat(0)
        for row in range(opponent_size):
            total += load(panel, row * LANES) * splat(opponent_range[row])
        add_to(value, terminal["target"] + column, total * scale)


@inlined
def _multiply_group(
    panels_at: int,
    sizes: tuple[int, int],
    terminals: Array,
    reach: Array,
    value: Array,
    rows: Array,
) -> None:
    size, opponent_size = sizes
    last = len(terminals) - 1
    first, second = reach[terminals[0]["source"] :], reach[terminals[1]["source"] :]
    third = reach[terminals[min(2, last)]["source"] :]
    fourth = reach[terminals[min(3, last)]["source"] :]
    # Few private states reach a given terminal, and the others' rows need not be read.
    count = 0
    for row in range(opponent_size):
        rows[count] = row
        count += (first[row] != 0) | (second[row] != 0) | (third[row] != 0) | (fourth[row] != 0)
    for column in range(0, size, LANES):
        panel = array_at(panels_at + 4 * column * opponent_size, UNKNOWN_LENGTH, np.float32)
        totals = splat(0), splat(0), splat(0), splat(0)
        for row in rows[:count]:
            payoffs = load(panel, row * LANES)
            prefetch(panel, (row + opponent_size) * LANES)
            totals = (
                totals[0] + payoffs * splat(first[row]),
                totals[1] + payoffs * splat(second[row]),
                totals[2] + payoffs * splat(third[row]),
                totals[3] + payoffs * splat(fourth[row]),
            )
        for index, terminal in enumerate(terminals):
            scale = splat(terminal["coefficients"][0])
            add_to(value, terminal["target"] + column, totals[index] * scale)


@PayoffKernel
def _matrix_kernel(
    table: int,
    player: int,
    terminals_at: int,
    count: int,
    reach_at: int,
    value_at: int,
    scratch_at: int,
) -> None:
    header = array_at(table, 4, np.int64)
    terminals = array_at(terminals_at, count, TERMINAL)
    reach = array_at(reach_at, UNKNOWN_LENGTH, np.float32)
    value = array_at(value_at, UNKNOWN_LENGTH, np.float32)
    sizes = header[2 + player], header[3 - player]
    for start in range(0, count, _GROUP):
        if start + 1 == count:
            _multiply_one(header[player], sizes, terminals[start], reach, value)
        else:
            group = terminals[start : start + _GROUP]
            rows = array_at(scratch_at, sizes[1], np.uint32)
            _multiply_group(header[player], sizes, group, reach, value, rows)
