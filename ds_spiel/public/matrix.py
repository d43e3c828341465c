"""The payoff kernel for a plain matrix."""

import numpy as np

from ds_spiel.arrays import LANES, Array, Row, address_of, aligned_zeros, padded
from ds_spiel.lanes import add_to, array_at, inlined, load, splat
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
    return PayoffTable(_matrix_kernel, header, (first, second), (rows, columns))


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
    panel: Array, size: int, terminal: Row, reach: Array, value: Array, column: int
) -> None:
    total = splat(0)
    for row in range(size):
        total += load(panel, row * LANES) * splat(reach[terminal["source"] + np.uint64(row)])
    add_to(value, terminal["target"] + column, total * splat(terminal["coefficients"][0]))


@inlined
def _multiply_group(
    panel: Array, size: int, terminals: Array, reach: Array, value: Array, column: int
) -> None:
    last = len(terminals) - 1
    first, second = terminals[0]["source"], terminals[1]["source"]
    third, fourth = terminals[min(2, last)]["source"], terminals[min(3, last)]["source"]
    totals = splat(0), splat(0), splat(0), splat(0)
    for row in range(size):
        payoffs, offset = load(panel, row * LANES), np.uint64(row)
        totals = (
            totals[0] + payoffs * splat(reach[first + offset]),
            totals[1] + payoffs * splat(reach[second + offset]),
            totals[2] + payoffs * splat(reach[third + offset]),
            totals[3] + payoffs * splat(reach[fourth + offset]),
        )
    for index in range(len(terminals)):
        terminal = terminals[index]
        scale = splat(terminal["coefficients"][0])
        add_to(value, terminal["target"] + column, totals[index] * scale)


@PayoffKernel
def _matrix_kernel(
    table: int, player: int, terminals_at: int, count: int, reach_at: int, value_at: int, _: int
) -> None:
    header = array_at(table, 4, np.int64)
    terminals = array_at(terminals_at, count, TERMINAL)
    reach = array_at(reach_at, 0, np.float32)
    value = array_at(value_at, 0, np.float32)
    size, opponent_size = header[2 + player], header[3 - player]
    for column in range(0, size, LANES):
        panel_at = header[player] + 4 * column * opponent_size
        panel = array_at(panel_at, 0, np.float32)
        for start in range(0, count, _GROUP):
            if start + 1 == count:
                _multiply_one(panel, opponent_size, terminals[start], reach, value, column)
            else:
                group = terminals[start : start + _GROUP]
                _multiply_group(panel, opponent_size, group, reach, value, column)
