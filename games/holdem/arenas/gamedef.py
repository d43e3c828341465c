"""The ACPC dealer's game files, read as `readGame` in its game.c reads them.

The dealer knows a line by how it starts, takes numbers from it until anything else comes, and skips
every line that it does not know. Where that hides a likely slip, we do the same and warn.
"""

import pathlib
import re
import warnings
from collections.abc import Sequence

from ds_spiel.errors import FileError
from ds_spiel.games.holdem.rules import parameters
from ds_spiel.system import files

_COUNTS = ("numPlayers", "numRounds", "numSuits", "numRanks", "numHoleCards")
_AMOUNTS = ("stack", "blind", "raiseSize")  # the dealer holds every other number in one byte
_BY_ROUND = ("firstPlayer", "maxRaises", "numBoardCards")
_MOST_NUMBERS = (
    dict.fromkeys(_COUNTS, 1) | dict.fromkeys(_AMOUNTS, 10) | dict.fromkeys(_BY_ROUND, 4)
)
_NO_CAP = 255
_FILLERS = {"firstPlayer": 1, "maxRaises": _NO_CAP}  # for the rounds that a list leaves out


def holdem_string(betting: str, **lists: Sequence[int]) -> str:
    """Returns the game string of Texas hold'em with the big blind in position 0."""
    counts = dict(zip(_COUNTS, ([2], [4], [4], [13], [2]), strict=True))
    shape = {"firstPlayer": [2, 1, 1, 1], "numBoardCards": [0, 3, 1, 1]}
    return _game_string(betting, {**counts, **shape, **lists})


def limit_holdem(big_blind: int, small_blind: int, small_bet: int, big_bet: int) -> str:
    """Returns the game string, with the competition's caps on raises."""
    sizes = small_bet, small_bet, big_bet, big_bet
    return holdem_string(
        "limit", blind=(big_blind, small_blind), raiseSize=sizes, maxRaises=(3, 4, 4, 4)
    )


def usual_games() -> dict[str, str]:
    """Returns the strings of the games that dealers mostly deal, by their names in words."""
    leduc = {"numRounds": [2], "numSuits": [2], "numRanks": [3], "numHoleCards": [1]}
    leduc |= {"firstPlayer": [1, 1], "numBoardCards": [0, 1]}
    return {
        "hunl": holdem_string("nolimit", blind=(100, 50), stack=(20_000, 20_000)),
        "the competition's limit hold'em": limit_holdem(10, 5, 10, 20),
        "limit Leduc": holdem_string(
            "limit", **leduc, blind=(1, 1), raiseSize=(2, 4), maxRaises=(2, 2)
        ),
    }


def game_in_file(path: pathlib.Path) -> str | None:
    """As `read_gamedef`, but returns None for a file of another kind."""
    text = files.read_text(path, most_megabytes=1)
    ours = path.suffix.lower() == ".game" or re.search(r"(?im)^[ \t]*(gamedef|numrounds)", text)
    return read_gamedef(path) if ours else None


def read_gamedef(path: pathlib.Path) -> str:
    """Returns the OpenSpiel game string of a dealer's game file. Every bet size is legal in it."""
    parameters.require_universal_poker()
    lines = files.read_text(path, most_megabytes=1).split("\n")
    try:
        game, notes = _read(path, lines)
    except FileError:
        # The dealer stops at indents and unusual spaces. If that leaves no game, we read on.
        game, notes = _read(path, [" ".join(line.split()) for line in lines])
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return game


def _read(path: pathlib.Path, lines: Sequence[str]) -> tuple[str, list[str]]:
    """Returns the game string, and what the user should be told of it."""
    betting, notes = "limit", []
    given: dict[str, list[int]] = {}
    for number, line in enumerate(lines, start=1):
        text = line.partition("#")[0].rstrip().lower()
        place = f"line {number}: the dealer"
        name = next((name for name in _MOST_NUMBERS if text.startswith(name.lower())), None)
        if text.startswith("end gamedef"):
            break
        if name is not None:
            numbers, rest = _numbers(name, text[len(name) :]), text[len(name) :].replace("=", " ")
            # A later line overwrites only as many numbers as it has.
            given[name] = numbers + given.get(name, [])[len(numbers) :]
            if [word.lstrip("+0") for word in rest.split()] != [str(n or "") for n in numbers]:
                notes.append(f"{place} reads {line.strip()!r:.60} as {name} = {numbers}")
        elif text.startswith(("limit", "nolimit")):
            betting = "nolimit" if text.startswith("no") else "limit"
        elif text and not text.startswith("gamedef"):
            notes.append(f"{place} skips {line.rstrip()!r:.60}")
    try:
        lists = _complete(betting, given)
        parameters.check_parameters(_parameters(betting, lists))
    except ValueError as error:
        raise FileError("; ".join([f"{path}: {error}", *notes[:3]])) from None
    if betting == "limit" and min(given.get("stack") or [parameters.UNLIMITED]) < _most_bet(lists):
        notes.append("stack: OpenSpiel's limit games have no stacks, so nobody is ever all-in")
    return _game_string(betting, lists), [f"{path}, {note}" for note in notes]


def _numbers(name: str, text: str) -> list[int]:
    """Returns the numbers with which a line goes on."""
    numbers: list[int] = []
    while len(numbers) < _MOST_NUMBERS[name] and (
        match := re.match(r"[ \t=]*\+?([0-9]{1,10})(?![0-9])", text)
    ):
        numbers.append(int(match[1]) if name in _AMOUNTS else int(match[1]) % 256)
        text = text[match.end() :]
    return numbers


def _complete(betting: str, given: dict[str, list[int]]) -> dict[str, Sequence[int]]:
    """Returns the numbers that count, with short lists filled in as by the dealer."""
    if missing := [name for name in _COUNTS if not given.get(name)]:
        raise ValueError(f"it does not give {missing[0]}")
    (players,), (rounds,) = given["numPlayers"], given["numRounds"]
    lengths = dict.fromkeys(_COUNTS, 1) | {"blind": players} | dict.fromkeys(_BY_ROUND, rounds)
    lengths |= {"raiseSize": rounds} if betting == "limit" else {"stack": players}
    lists: dict[str, Sequence[int]] = {}
    for name, length in lengths.items():
        filling = [_FILLERS[name]] * length if name in _FILLERS else []
        lists[name] = [*given.get(name, []), *filling][:length]
        if len(lists[name]) < length:
            raise ValueError(f"{name} must list {length} numbers in this {betting} game")
        if max(lists[name], default=0) >= parameters.UNLIMITED:
            raise ValueError(f"{name} must be below {parameters.UNLIMITED:,}")
    return lists


def _most_bet(lists: dict[str, Sequence[int]]) -> int:
    """Returns the most that a player can put in, in a limit game."""
    return max(lists["blind"]) + sum(map(int.__mul__, lists["raiseSize"], lists["maxRaises"]))


def _parameters(betting: str, lists: dict[str, Sequence[int]]) -> dict[str, int | str]:
    named: dict[str, int | str] = {"betting": betting}
    for name, numbers in lists.items():
        if name in _COUNTS:
            named[name] = numbers[0]
        elif name != "maxRaises" or set(numbers) != {_NO_CAP}:
            # OpenSpiel would read a list of one as a number.
            named[name] = " ".join(map(str, list(numbers) * (2 if len(numbers) == 1 else 1)))
    return named | {"bettingAbstraction": "fcpa" if betting == "limit" else "fullgame"}


def _game_string(betting: str, lists: dict[str, Sequence[int]]) -> str:
    pairs = (f"{name}={value}" for name, value in _parameters(betting, lists).items())
    return f"universal_poker({','.join(pairs)})"
