"""What we ask of an OpenSpiel game, and how its states reach the turn-based game that we search."""

import collections
import contextlib
import difflib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pyspiel

from ds_spiel.errors import GameTooLargeError, StateError, UnknownGameError, UnsupportedGameError

MAX_HISTORIES = 500_000

_MAX_PENDING = 20_000  # states held at once while counting
_TURN_BASED = "turn_based_simultaneous_game"
_Type = pyspiel.GameType


def load_game(
    string: str, check: Callable[[dict[str, Any]], None], also_known: Iterable[str] = ()
) -> pyspiel.Game:
    """Loads a game string once its parameters pass a check. Hints also draw on `also_known`."""
    name = string.partition("(")[0]
    if name not in pyspiel.registered_names():
        with contextlib.suppress(ImportError):
            import open_spiel.python.games  # noqa: F401  Registers the games written in Python.
    if name not in (names := pyspiel.registered_names()):
        guesses = difflib.get_close_matches(name, [*names, *also_known], n=1, cutoff=0.5)
        hint = f"; did you mean {guesses[0]}?" if guesses else ""
        raise UnknownGameError(f"unknown game {name!r}{hint}")
    try:
        with quiet_stderr():
            check(pyspiel.game_parameters_from_string(string))
            game = pyspiel.load_game(string)
            game.new_initial_state()
    except (pyspiel.SpielError, ValueError, IndexError, TypeError) as error:
        cause = " ".join(str(error).split())
        raise UnknownGameError(f"OpenSpiel cannot load the game {string!r}: {cause}") from error
    return game


@contextlib.contextmanager
def quiet_stderr() -> Iterator[None]:
    """Silences OpenSpiel's C++, which prints each error before it raises it."""
    sys.stderr.flush()
    original = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)


def name_of(game: pyspiel.Game) -> str:
    """Returns the game's short name, looking through a turn-based wrapper."""
    return _identity(game)[0]


def require_supported(game: pyspiel.Game) -> None:
    """Raises unless the game has two players, a constant sum and known chance odds."""
    if not isinstance(game, pyspiel.Game):
        raise UnsupportedGameError(f"expected a pyspiel.Game, not {game!r}; try pyspiel.load_game")
    kind = game.get_type()
    if game.num_players() != 2:
        fault = f"has {game.num_players()} players, and only two-player games are supported"
    elif kind.utility not in (_Type.Utility.ZERO_SUM, _Type.Utility.CONSTANT_SUM):
        utility = "cooperative" if kind.utility == _Type.Utility.IDENTICAL else "general-sum"
        fault = f"is {utility}, and only zero-sum and constant-sum games are supported"
    elif kind.chance_mode == _Type.ChanceMode.SAMPLED_STOCHASTIC:
        fault = "samples its chance events without listing their odds"
    elif not kind.provides_information_state_string:
        fault = "has no information state strings"
    else:
        return
    raise UnsupportedGameError(f"{name_of(game)} {fault}")


def turn_based(game: pyspiel.Game) -> pyspiel.Game:
    """Returns the game itself, or its turn-based form if players move at once."""
    if game.get_type().dynamics == _Type.Dynamics.SIMULTANEOUS:
        return pyspiel.convert_to_turn_based(game)
    return game


def decision_of(game: pyspiel.Game, state: pyspiel.State, player: int) -> pyspiel.State:
    """Returns the player's decision in the turn-based `game`, or says why `state` is none."""
    require_same_game(game, state)
    if state.is_simultaneous_node() and player in (0, 1):
        state = _replay_in_turns(game, state, player)
    if state.is_terminal():
        raise StateError("the game is over, so there is no decision to make")
    if state.is_chance_node():
        raise StateError("it is chance's turn, so there is no decision to make")
    if state.is_simultaneous_node():
        raise StateError("both players move at once here, so say which one: 0 or 1")
    if state.current_player() != player:
        raise StateError(f"it is player {state.current_player()}'s turn, not player {player}'s")
    if state.get_game().get_type().dynamics == _Type.Dynamics.SIMULTANEOUS:
        return _replay_in_turns(game, state, player)
    return state


def is_same_game(first: pyspiel.Game, second: pyspiel.Game) -> bool:
    """Compares games whether or not defaults are spelt out, or moves made turn-based."""
    return first is second or _identity(first) == _identity(second)


def require_same_game(game: pyspiel.Game, state: pyspiel.State) -> None:
    """Raises unless the state belongs to the game, in its simultaneous or turn-based form."""
    other = state.get_game()
    if not is_same_game(other, game):
        raise StateError(f"the state belongs to another game: {other}, not {game}")


def is_enumerable(game: pyspiel.Game) -> bool:
    """Tells whether a turn-based game has at most `MAX_HISTORIES` histories."""
    # Children are counted when they are listed, and built only when visited. Going breadth first
    # through a wide game passes the limit long before its slow, deep states are reached.
    root = game.new_initial_state()
    pending, count = collections.deque([root]), 1 + len(root.legal_actions())
    while pending:
        state = pending.popleft() if len(pending) < _MAX_PENDING else pending.pop()
        for action in state.legal_actions():
            child = state.child(action)
            if children := len(child.legal_actions()):
                pending.append(child)
                if (count := count + children) > MAX_HISTORIES:
                    return False
    return count <= MAX_HISTORIES


def too_large(game: pyspiel.Game) -> GameTooLargeError:
    """Returns the error for a game that `is_enumerable` turns down."""
    return GameTooLargeError(
        f"{name_of(game)} is too big to enumerate: the limit is {MAX_HISTORIES:,} histories"
    )


def decisions(game: pyspiel.Game) -> Iterator[pyspiel.State]:
    """Yields every history of a small turn-based game at which a player acts."""
    if not is_enumerable(game):
        raise too_large(game)
    stack = [game.new_initial_state()]
    while stack:
        state = stack.pop()
        if state.is_player_node():
            yield state
        stack.extend(map(state.child, reversed(state.legal_actions())))


def _identity(game: pyspiel.Game) -> tuple[str, dict[str, Any]]:
    """Returns a game's name and all its parameters, whether or not they were spelt out."""
    kind, parameters = game.get_type(), game.get_parameters()
    if kind.short_name == _TURN_BASED:
        inner = dict(parameters["game"])
        name = inner.pop("name")
        defaults = [
            other.parameter_specification
            for other in pyspiel.registered_games()
            if other.short_name == name
        ]
        return name, {**(defaults[0] if defaults else {}), **inner}
    return kind.short_name, {**kind.parameter_specification, **parameters}


def _replay_in_turns(game: pyspiel.Game, state: pyspiel.State, player: int) -> pyspiel.State:
    turn = game.new_initial_state()
    for move in state.full_history():
        # A player with no legal action is listed in the history but gets no turn.
        if move.player == turn.current_player():
            turn.apply_action(move.action)
    if player == 1 and turn.current_player() == 0:
        # Player 1 cannot see this move, so any will do.
        turn.apply_action(turn.legal_actions()[0])
    return turn
