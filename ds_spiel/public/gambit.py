"""Gambit's game files: `.efg` for trees, and `.nfg` for tables.

OpenSpiel's parsers know only a part of either format. They drop payoffs on the way to an end, and
take two actions of one label for the same. So we read the file, and hand over its plainest form.
"""

import pathlib
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import pyspiel

from ds_spiel.errors import FileError, GameTooLargeError, UnsupportedGameError
from ds_spiel.public.size import MAX_HISTORIES
from ds_spiel.system import files

_Payoffs: TypeAlias = tuple[Fraction, Fraction]
_Key: TypeAlias = tuple[int, int]  # a set's player, or 0 for chance, and its number

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[{}]|[^\s,{}"]++|"', re.DOTALL)
_NUMBER = re.compile(
    r"[-+]?(?:\d{1,99}/0*[1-9]\d{0,99}|(?=\.?\d)\d{0,30}(?:\.\d{0,400})?(?:[eE][-+]?\d\d?)?)"
)
_NOTHING = Fraction(0), Fraction(0)
_MOST_MEGABYTES = 64
_DEEPEST = 200  # moves; every walk of a public tree is recursive
_ROUNDING = 2e-3  # how far from one the odds at a chance node may sum, as three of 0.333 do


def read_game(path: pathlib.Path) -> pyspiel.Game:
    """Returns the game in a file of either format."""
    text = files.read_text(path, most_megabytes=_MOST_MEGABYTES, any_line=True)
    tokens = _Tokens(path, text)
    kind = tokens.word("EFG", "NFG")
    tokens.word("2" if kind == "EFG" else "1")
    tokens.word("R", "D")
    title = tokens.label()
    if (players := len([tokens.label() for _ in tokens.braces()])) != 2:
        raise UnsupportedGameError(
            f"{path} is a game for {players}, and only two-player games are supported"
        )
    game = _table(tokens, title) if kind == "NFG" else _Tree(tokens).game()
    if tokens.next:
        raise tokens.error("the end of the file, since the game is complete")
    return game


class _Tokens:
    """Labels in quotes, numbers, letters and braces. Commas count as spaces."""

    def __init__(self, path: pathlib.Path, text: str) -> None:
        self.path, self._text, self._matches = path, text, _TOKEN.finditer(text)
        self.next, self._start = "", 0
        self._take()

    def _take(self) -> str:
        taken, match = self.next, next(self._matches, None)
        self.next, self._start = (match[0], match.start()) if match else ("", len(self._text))
        return taken

    def fault(self, cause: str) -> FileError:
        line = 1 + self._text.count("\n", 0, self._start)
        return FileError(f"{self.path}, line {line}: {cause}")

    def error(self, expected: str) -> FileError:
        found = f"{self.next!r:.40}" if self.next else "the end of the file"
        return self.fault(f"expected {expected}, not {found}")

    def word(self, *choices: str) -> str:
        if self.next not in choices:
            raise self.error(" or ".join(choices))
        return self._take()

    @property
    def at_label(self) -> bool:
        return self.next[:1] == '"' != self.next

    def label(self) -> str:
        if not self.at_label:
            raise self.error("a label in straight double quotes")
        # OpenSpiel's labels cannot hold a double quote.
        return re.sub(r"[^\S\n]", " ", self._take()[1:-1]).replace('\\"', "'")

    def any_label(self) -> str:
        return self.label() if self.at_label else ""

    def number(self) -> Fraction:
        if not _NUMBER.fullmatch(self.next):
            raise self.error("a number")
        return Fraction(self._take())

    def index(self, most: float = 2**31 - 1, least: int = 0) -> int:
        if not re.fullmatch(r"[0-9]{1,10}", self.next) or not least <= int(self.next) <= most:
            raise self.error(f"a whole number from {least} to {most:,}")
        return int(self._take())

    def braces(self) -> Iterator[int]:
        """Yields once for each item between two braces. The caller reads the item."""
        self.word("{")
        for count in range(MAX_HISTORIES):
            if self.next == "}":
                self._take()
                return
            yield count
        raise self.too_large()

    def too_large(self) -> GameTooLargeError:
        return GameTooLargeError(f"{self.path} is past the limit of {MAX_HISTORIES:,} histories")


def _table(tokens: _Tokens, title: str) -> pyspiel.Game:
    names = [_strategies(tokens) for _ in tokens.braces()]
    if len(names) != 2 or not all(names):
        raise tokens.fault("each of the two players needs a list of strategies, or their number")
    rows, columns = map(len, names)
    if rows * columns > MAX_HISTORIES:
        raise tokens.too_large()
    tokens.any_label()
    if tokens.next == "{":
        outcomes = [_NOTHING, *(_named_outcome(tokens) for _ in tokens.braces())]
        cells = [outcomes[tokens.index(len(outcomes) - 1)] for _ in range(rows * columns)]
    else:
        cells = [(tokens.number(), tokens.number()) for _ in range(rows * columns)]
    # The first player's strategy changes fastest.
    payoffs = [
        [[float(cell[p]) for cell in cells[row::rows]] for row in range(rows)] for p in (0, 1)
    ]
    return pyspiel.create_matrix_game("matrix_nfg", title, *names, *payoffs)


def _strategies(tokens: _Tokens) -> list[str]:
    if tokens.next == "{":
        return _distinct([tokens.label() for _ in tokens.braces()])
    return [*map(str, range(tokens.index(MAX_HISTORIES)))]


def _named_outcome(tokens: _Tokens) -> _Payoffs:
    tokens.word("{")
    tokens.label()
    payoffs = tokens.number(), tokens.number()
    tokens.word("}")
    return payoffs


def _distinct(labels: list[str]) -> list[str]:
    """Numbers one set's labels, if some are the same."""
    if len(set(labels)) == len(labels):
        return labels
    return [f"{number} {label}".strip() for number, label in enumerate(labels, start=1)]


class _Set(NamedTuple):
    """An information set, or a chance node's."""

    name: str
    actions: list[str]
    odds: list[Fraction]  # of chance's actions

    def text(self) -> str:
        total = sum(self.odds)
        shares = [f" {float(one / total)!r}" for one in self.odds] or [""] * len(self.actions)
        moves = (f'"{action}"{share}' for action, share in zip(self.actions, shares, strict=True))
        return f'"{self.name}" {{ {" ".join(moves)} }} 0'


class _Tree:
    """Reads the nodes, which come depth first, and writes each as OpenSpiel needs it."""

    def __init__(self, tokens: _Tokens) -> None:
        self._tokens = tokens
        self._sets: dict[_Key, _Set] = {}
        self._outcomes: dict[int, _Payoffs] = {0: _NOTHING}

    def game(self) -> pyspiel.Game:
        nodes = list(self._nodes())
        # OpenSpiel wants each player's sets numbered from one, with no gap.
        numbers = {key: key[1] for key in self._sets}
        for player in (1, 2):
            own = sorted(key for key in self._sets if key[0] == player)
            numbers |= {key: number for number, key in enumerate(own, start=1)}
        lines = (
            f"{start} {'' if key is None else numbers[key]} {end}\n" for start, key, end in nodes
        )
        return pyspiel.load_efg_game('EFG 2 R "" { "1" "2" } ""\n' + "".join(lines))

    def _nodes(self) -> Iterator[tuple[str, _Key | None, str]]:
        """Yields each node's text before its set's number, that set, and the text after."""
        tokens, count = self._tokens, 0
        tokens.any_label()
        pending = [(_NOTHING, 0)]  # for each node to come: the payoffs on the way, and its depth
        while pending:
            if (count := count + 1) + len(pending) > 1 + MAX_HISTORIES:
                raise tokens.too_large()
            (before, depth), kind = pending.pop(), tokens.word("c", "p", "t")
            if depth > _DEEPEST:
                raise GameTooLargeError(f"{tokens.path} is past the limit of {_DEEPEST} moves")
            start, key = f'{kind} "{tokens.label()}"', None if kind == "t" else self._key(kind)
            label, (first, second) = self._outcome()
            total = before[0] + first, before[1] + second
            if key is None:
                yield start, key, f'1 "{label}" {{ {float(total[0])!r} {float(total[1])!r} }}'
            else:
                pending += [(total, depth + 1)] * len(self._sets[key].actions)
                yield f"{start} {key[0] or ''}", key, self._sets[key].text()

    def _key(self, kind: str) -> _Key:
        """Reads which set a node is in, and that set if it is given."""
        tokens = self._tokens
        key = (tokens.index(2, least=1) if kind == "p" else 0), tokens.index()
        name, known = tokens.any_label(), self._sets.get(key)
        if tokens.next == "{":
            given = self._set(name, is_chance=kind == "c")
            if kind == "p" and known and known.actions != given.actions:
                raise tokens.fault(f"information set {key[1]} had other actions before")
            # Files that are written by hand often give every chance node one number.
            self._sets[key] = given if kind == "c" or not known else known
        elif known is None:
            raise tokens.error(f"the actions of information set {key[1]}, which is new")
        return key

    def _set(self, name: str, *, is_chance: bool) -> _Set:
        tokens, actions, odds = self._tokens, [], []
        for _ in tokens.braces():
            actions.append(tokens.label())
            odds += [tokens.number()] if is_chance else []
        if not actions:
            raise tokens.fault("a node that is not terminal needs an action")
        total = float(sum(odds))
        if is_chance and (min(odds) < 0 or abs(total - 1) > _ROUNDING):
            raise tokens.fault(f"chance's odds must be shares that sum to 1, not {total:g}")
        return _Set(name, _distinct(actions), odds)

    def _outcome(self) -> tuple[str, _Payoffs]:
        tokens = self._tokens
        number, label = tokens.index(), tokens.any_label()
        if tokens.next != "{":
            if number not in self._outcomes:
                raise tokens.error(f"the payoffs of outcome {number}, which is new")
            return label, self._outcomes[number]
        payoffs = [tokens.number() for _ in tokens.braces()]
        if len(payoffs) != 2:
            raise tokens.fault("an outcome needs a payoff for each of the two players")
        if number:
            self._outcomes[number] = payoffs[0], payoffs[1]
        return label, (payoffs[0], payoffs[1])
