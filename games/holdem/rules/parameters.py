"""The parameters of a two-player hold'em game."""

import functools
import re
from dataclasses import dataclass
from typing import Any

import pyspiel

from ds_spiel.errors import UnknownGameError, UnsupportedGameError
from ds_spiel.games.holdem.rules.cards import Deck

UNLIMITED = 2**31 - 1

_COUNTS = {
    "numPlayers": (2, 10),
    "numRounds": (1, 4),
    "numSuits": (1, 4),
    "numRanks": (1, 13),
    "numHoleCards": (1, 3),
}
_MOST_BOARD_CARDS = 7
_PRESETS = ("potSize", "boardCards", "handReaches")


@dataclass(frozen=True, kw_only=True)
class Rules:
    """Amounts are in chips. Tuples run over players or over rounds."""

    deck: Deck
    board_cards: tuple[int, ...]  # dealt at the start of each round
    first_players: tuple[int, ...]
    blinds: tuple[int, int]
    stacks: tuple[int, int]
    max_raises: tuple[int, ...]
    raise_sizes: tuple[int, ...] | None = None  # None is no-limit
    abstraction: str = "fullgame"  # OpenSpiel's: fullgame, fchpa, fcpa or fc
    # A called all-in is one terminal with a 5 MB equity table. From this round on, it is dealt out
    # instead, for trees that hold too many boards to give each a table.
    deal_all_ins_from: int = UNLIMITED

    @property
    def rounds(self) -> int:
        return len(self.board_cards)

    @property
    def depth(self) -> float:
        """The effective stack, in big blinds."""
        return min(self.stacks) / max(*self.blinds, 1)

    @functools.cached_property
    def board_sizes(self) -> tuple[int, ...]:
        """How many cards are on the board in each round."""
        return tuple(sum(self.board_cards[: index + 1]) for index in range(self.rounds))


def matching_seats(rules: Rules, other: Rules) -> tuple[int, int] | None:
    """Returns each player's seat in a game whose later rounds differ only in chips and caps."""
    shapes = [
        (one.deck, one.board_cards, [*map(bool, one.max_raises[1:])], _bets_in_blinds(one))
        for one in (rules, other)
    ]
    swaps = {a != b for a, b in zip(rules.first_players[1:], other.first_players[1:], strict=False)}
    if shapes[0] != shapes[1] or len(swaps) != 1 or "fc" in (rules.abstraction, other.abstraction):
        return None
    # Networks of one abstraction have seen only the stakes that it leads to.
    if other.raise_sizes is None and other.abstraction != "fullgame":
        return None
    return (1, 0) if swaps.pop() else (0, 1)


def _bets_in_blinds(rules: Rules) -> list[float] | None:
    """Returns what sets a limit game's stakes."""
    if rules.raise_sizes is None:
        return None
    return [size / max(*rules.blinds, 1) for size in rules.raise_sizes]


def require_universal_poker() -> None:
    """Raises if OpenSpiel was built without the game that holds hold'em's rules."""
    if "universal_poker" not in pyspiel.registered_names():
        raise UnknownGameError(
            "hold'em needs universal_poker, which this build of OpenSpiel lacks, as its Windows "
            "wheel does; run ds-spiel under WSL, or on Linux or macOS"
        )


def check_parameters(given: dict[str, Any]) -> None:
    """Raises where the ACPC code inside OpenSpiel would crash the process."""
    require_universal_poker()
    (kind,) = (kind for kind in pyspiel.registered_games() if kind.short_name == "universal_poker")
    parameters = kind.parameter_specification | given
    for name, (least, most) in _COUNTS.items():
        if not least <= parameters[name] <= most:
            raise ValueError(f"{name} must be from {least} to {most}")
    players, rounds = parameters["numPlayers"], parameters["numRounds"]
    limit = parameters["betting"] == "limit"
    needed = {"numBoardCards": rounds} | ({"raiseSize": rounds} if limit else {"stack": players})
    for name, count in needed.items():
        if len(_numbers(parameters, name)) < count:
            raise ValueError(f"{name} must list {count} numbers")
    blinds = _numbers(parameters, "blind")
    board = sum(_numbers(parameters, "numBoardCards")[:rounds])
    if len(blinds) > players:
        raise ValueError("there are more blinds than players")
    if not limit and any(map(int.__gt__, blinds, _numbers(parameters, "stack"))):
        raise ValueError("a blind is larger than that player's stack")
    if not all(1 <= seat <= players for seat in _numbers(parameters, "firstPlayer")[:rounds]):
        raise ValueError(f"firstPlayer must be from 1 to {players}")
    if board > _MOST_BOARD_CARDS:
        raise ValueError(f"the board may have at most {_MOST_BOARD_CARDS} cards")
    if (
        board + players * parameters["numHoleCards"]
        > parameters["numSuits"] * parameters["numRanks"]
    ):
        raise ValueError("the deck has too few cards")
    _check_presets(parameters, board)


def _check_presets(parameters: dict[str, Any], board_size: int) -> None:
    ranks, suits = "23456789TJQKA"[: parameters["numRanks"]], "cdhs"[: parameters["numSuits"]]
    cards = re.findall("..?", str(parameters["boardCards"]))
    if not all(re.fullmatch(f"[{ranks}][{suits}]", card) for card in cards):
        raise ValueError(f"boardCards must be cards of the ranks {ranks} and the suits {suits}")
    if len(set(cards)) < len(cards) or len(cards) > board_size:
        raise ValueError(f"boardCards must be at most {board_size} different cards")


def presets_of(game: pyspiel.Game) -> list[str]:
    """Returns the parameters with which a `universal_poker` game starts in mid-hand."""
    parameters = _parameters(game)
    return [name for name in _PRESETS if parameters[name]]


def describes(game: pyspiel.Game) -> bool:
    """Tells whether `Rules` can express a `universal_poker` game."""
    return _parameters(game)["numHoleCards"] in (1, 2) and not presets_of(game)


def rules_of(game: pyspiel.Game) -> Rules:
    """Reads the rules of a two-player `universal_poker` game."""
    parameters = _parameters(game)
    rounds, limit = parameters["numRounds"], parameters["betting"] == "limit"

    def numbers(name: str, count: int, missing: int = 0) -> tuple[int, ...]:
        return tuple([*_numbers(parameters, name), *[missing] * count][:count])

    blinds = numbers("blind", 2)
    stacks = (UNLIMITED, UNLIMITED) if limit else numbers("stack", 2, UNLIMITED)
    deck = Deck(parameters["numRanks"], parameters["numSuits"], parameters["numHoleCards"])
    rules = Rules(
        deck=deck,
        board_cards=numbers("numBoardCards", rounds),
        first_players=tuple((seat - 1) % 2 for seat in numbers("firstPlayer", rounds, 2)),
        blinds=(blinds[0], blinds[1]),
        stacks=(stacks[0], stacks[1]),
        max_raises=numbers("maxRaises", rounds, 255),
        raise_sizes=numbers("raiseSize", rounds) if limit else None,
        abstraction=parameters["bettingAbstraction"],
    )
    if blinds == stacks:
        raise UnsupportedGameError("the blinds put both players all-in, so nobody ever acts")
    return rules


def _parameters(game: pyspiel.Game) -> dict[str, Any]:
    return {**game.get_type().parameter_specification, **game.get_parameters()}


def _numbers(parameters: dict[str, Any], name: str) -> list[int]:
    return [int(word) for word in str(parameters[name]).split()]
