"""Tells games apart: by name and parameters, or by their trees where those do not settle it."""

import collections
import hashlib
from collections.abc import Iterator
from typing import Any

import pyspiel

from ds_spiel.public.size import is_enumerable

TURN_BASED = "turn_based_simultaneous_game"
READ_FROM_TEXT = {"efg_game", "nfg_game"}

_MOST_KEPT = 16
# By `id`, since games cannot be hashed. Holding the game keeps its id from being used again.
_DIGESTS: collections.OrderedDict[int, tuple[pyspiel.Game, str | None]] = collections.OrderedDict()


def turn_based(game: pyspiel.Game) -> pyspiel.Game:
    """Returns the game itself, or its turn-based form if players move at once."""
    if game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS:
        return pyspiel.convert_to_turn_based(game)
    return game


def original(game: pyspiel.Game) -> pyspiel.Game:
    """Undoes `turn_based`."""
    if game.get_type().short_name == TURN_BASED:
        owner = game.new_initial_state()  # must outlive the inner state, which is only borrowed
        return owner.simultaneous_game_state().get_game()
    return game


def name_of(game: pyspiel.Game) -> str:
    """Returns the game's short name, looking through a turn-based wrapper."""
    name: str = game.get_type().short_name
    return game.get_parameters()["game"]["name"] if name == TURN_BASED else name


def has_strings(game: pyspiel.Game) -> bool:
    """Tells whether a game has information state strings. `repeated_game` has, but denies it."""
    return game.get_type().provides_information_state_string or name_of(game) == "repeated_game"


def is_same_game(first: pyspiel.Game, second: pyspiel.Game) -> bool:
    """Compares games whether or not defaults are spelt out, or moves made turn-based."""
    return first is second or description(first) == description(second)


def digest_of(game: pyspiel.Game) -> str | None:
    """Returns a hash of the tree of a game that its string may not determine, or else None.

    Those are EFG, NFG and matrix games, unregistered ones, and games that wrap any of these.
    """
    game = original(game)
    if (known := _DIGESTS.get(id(game))) is None:
        known = game, _hash_tree(turn_based(game)) if _is_known_by_tree(game) else None
        _DIGESTS[id(game)] = known
        if len(_DIGESTS) > _MOST_KEPT:
            _DIGESTS.popitem(last=False)
    return known[1]


def stamp(game: pyspiel.Game) -> dict[str, str]:
    """Returns what stored settings must hold, besides the game's string, to name it."""
    digest = digest_of(game)
    return {} if digest is None else {"game_digest": digest}


def histories(game: pyspiel.Game) -> Iterator[pyspiel.State]:
    """Yields every state of a turn-based game, depth first."""
    stack = [game.new_initial_state()]
    while stack:
        yield (state := stack.pop())
        stack.extend(map(state.child, reversed(state.legal_actions())))


def description(game: pyspiel.Game) -> object:
    """Returns JSON data that differs between games."""
    game = original(game)
    kind = game.get_type()
    return digest_of(game) or (
        kind.short_name,
        kind.parameter_specification | game.get_parameters(),
    )


def _is_known_by_tree(game: pyspiel.Game) -> bool:
    if game.get_type().dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        return False
    parameters = game.get_parameters() | {"name": game.get_type().short_name}
    return isinstance(game, pyspiel.NormalFormGame) or _names_no_rules(parameters)


def _names_no_rules(parameters: dict[str, Any]) -> bool:
    name = parameters.get("name")
    inner = (value for value in parameters.values() if isinstance(value, dict))
    unknown = name is not None and name not in pyspiel.registered_names()
    return name in READ_FROM_TEXT or unknown or any(map(_names_no_rules, inner))


def _hash_tree(game: pyspiel.Game) -> str | None:
    if not has_strings(game) or not is_enumerable(game):
        return None
    digest = hashlib.sha256()
    for state in histories(game):
        if state.is_terminal():
            facts: object = [payoff + 0.0 for payoff in state.returns()]  # one zero, unsigned
        elif state.is_chance_node():
            facts = state.chance_outcomes()
        else:
            facts = state.current_player(), state.information_state_string(), state.legal_actions()
        digest.update(repr(facts).encode())
    return digest.hexdigest()[:16]
