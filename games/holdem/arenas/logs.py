"""Hand logs in the ACPC dealer's format, and as PHH."""

import collections
import contextlib
import itertools
import pathlib
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyspiel

from ds_spiel.errors import ConfigError, FileError, ProtocolError
from ds_spiel.games.holdem.arenas import gamedef, phh
from ds_spiel.games.holdem.arenas.acpc import Deal
from ds_spiel.games.holdem.rules.cards import STANDARD_DECK
from ds_spiel.games.holdem.rules.parameters import Rules, require_universal_poker, rules_of
from ds_spiel.system import files

_HEADER = "# ds-spiel log, format version 1, of the game "
# What a dealer's log has no field for goes in comment lines, which all its readers skip.
_ITERATIONS = "# iterations of position "
_UNKNOWN = "# left out, since its end is unknown: hand "
_HANDS_FOR_A_GUESS = 20


class LoggedHand(NamedTuple):
    """A finished hand. Names are in position order."""

    number: int
    deal: Deal
    names: tuple[str, str]
    iterations: tuple[tuple[int, ...], ...] = ((), ())  # [position][round], if a clock chose them

    def line(self) -> str:
        payoff, deal = self.deal.payoff(), self.deal
        fields = self.number, deal.betting_text(), deal.cards_text(), f"{payoff}|{-payoff}"
        return ":".join(map(str, ("STATE", *fields, "|".join(self.names))))

    def entry(self) -> str:
        """Returns the line, below a comment for each position whose iterations were chosen."""
        comments = [
            f"{_ITERATIONS}{position}: {' '.join(map(str, counts))}"
            for position, counts in enumerate(self.iterations)
            if counts
        ]
        return "\n".join([*comments, self.line()])


def unknown_line(number: int) -> str:
    """Returns what stands in a log for a hand whose end is unknown."""
    return f"{_UNKNOWN}{number}"


def count_unknown(path: pathlib.Path) -> int:
    """Returns how many hands a log says that it leaves out."""
    return files.read_text(path).count(_UNKNOWN)


def player_names(first: str, second: str) -> tuple[str, str]:
    """Returns two distinct names that hold none of the format's separators."""
    first, second = (re.sub(r"\W", "_", name, flags=re.ASCII) for name in (first, second))
    return (first, second) if first != second else (f"{first}_1", f"{second}_2")


def log_header(game: str) -> str:
    return _HEADER + " ".join(game.split()) + "\n"


def log_text(game: str, hands: Sequence[LoggedHand]) -> str:
    """Returns a whole log."""
    lines = [hand.entry() for hand in hands]
    if scores := totals(hands):
        lines.append(f"SCORE:{'|'.join(map(str, scores.values()))}:{'|'.join(scores)}")
    return log_header(game) + "".join(f"{line}\n" for line in lines)


def payoffs_by_name(hands: Sequence[LoggedHand]) -> dict[str, list[int]]:
    """Returns each name's chips, hand by hand."""
    chips: dict[str, list[int]] = collections.defaultdict(list)
    for hand in hands:
        payoff = hand.deal.payoff()
        chips[hand.names[0]].append(payoff)
        chips[hand.names[1]].append(-payoff)
    return dict(chips)


def totals(hands: Sequence[LoggedHand]) -> dict[str, int]:
    """Returns each name's chips."""
    return {name: sum(chips) for name, chips in payoffs_by_name(hands).items()}


def logged_game(path: pathlib.Path) -> str | None:
    """Returns the game that a log names: our own, PHH, or a dealer's with its game file near."""
    text = files.read_text(path)
    first = text.lstrip().partition("\n")[0]
    if first.startswith(_HEADER):
        return first.removeprefix(_HEADER).strip()
    if first.startswith(_HEADER.partition("1")[0]):
        raise FileError(f"{path} has a newer format than this ds-spiel reads; upgrade it")
    if phh.is_phh(text):
        with _placed(path):
            heading, fields = next(iter(phh.tables_in(text).items()))
        with _placed(f"{path}, hand [{heading}]"):
            return phh.game_of(fields)
    if match := re.fullmatch(r"# name/game/hands/seed \S+ (.{1,255}) \d+ \d+\s*", first):
        for near in (path.parent / match[1], path.parent / pathlib.PurePath(match[1]).name):
            if near.is_file():
                return gamedef.read_gamedef(near)
    return None


def likely_game(path: pathlib.Path) -> tuple[str, str]:
    """Returns the name in words and the string of the usual game that best fits a dealer's log."""
    require_universal_poker()
    found = re.finditer(r"STATE:[^#\n]*", files.read_text(path))
    lines = [match[0].strip() for match in itertools.islice(found, _HANDS_FOR_A_GUESS)]
    is_limit = any(re.match(r"STATE:\d+:[^:]*r(?!\d)", line) for line in lines)

    def fit(game: tuple[str, str]) -> tuple[int, bool]:
        rules, legal = rules_of(pyspiel.load_game(game[1])), 0
        for line in lines:
            with contextlib.suppress(ProtocolError):
                _read_hand(line, rules)
                legal += 1
        return legal, bool(rules.raise_sizes) == is_limit

    return max(gamedef.usual_games().items(), key=fit)


def read_log(path: pathlib.Path, rules: Rules) -> list[LoggedHand]:
    """Reads a dealer's log or PHH. An illegal action or a wrong payoff is an error."""
    text = files.read_text(path)
    hands = (_read_phh if phh.is_phh(text) else _read_lines)(path, text, rules)
    if not hands:
        raise FileError(f"{path} holds no hands")
    return hands


def holds_no_more(path: pathlib.Path, text: str) -> bool:
    """Tells whether a file is our log of some of the hands in another log's text."""
    lines, known = files.read_text(path).split("\n"), set(text.split("\n"))
    # The last line may have been cut short.
    hands = (line for line in lines[1:-1] if not line.startswith(("SCORE:", _UNKNOWN)))
    return lines[0].startswith(_HEADER) and known.issuperset(hands)


def is_match_between(path: pathlib.Path, names: Sequence[str]) -> bool:
    """Tells whether a file is our log of one whole match between these players."""
    text = files.read_text(path)
    last = text[text.find("SCORE:") :].rstrip("\n").split(":")
    return text.startswith(_HEADER) and len(last) == 3 and {*last[2].split("|")} == {*names}


def is_phh_between(path: pathlib.Path, names: Sequence[str]) -> bool:
    """Tells whether a file is as `phh_text` writes the hands of these players."""
    hands = phh.tables_in(files.read_text(path)).values()
    orders = [*names], [*names][::-1]
    return all("_results" in hand and hand.get("players") in orders for hand in hands)


def require_phh(rules: Rules) -> None:
    """Raises unless `phh_text` can write this game's hands."""
    holdem = (rules.deck, rules.board_cards, rules.first_players) == (
        STANDARD_DECK,
        (0, 3, 1, 1),
        (1, 0, 0, 0),
    )
    even = rules.stacks[0] == rules.stacks[1] and rules.blinds[0] >= rules.blinds[1]
    if not holdem or rules.raise_sizes or not even:
        raise ConfigError("PHH files are written only for no-limit Texas hold'em with equal stacks")
    try:
        import pokerkit  # noqa: F401
    except ImportError:
        raise ConfigError(
            "PHH files need pokerkit: install ds-spiel with its [phh] extra"
        ) from None


def phh_text(rules: Rules, hands: Sequence[LoggedHand]) -> str:
    """Returns the hands in the Poker Hand History format."""
    import pokerkit

    require_phh(rules)
    histories = (
        pokerkit.HandHistory(
            **phh.fields_of(hand.deal),
            hand=hand.number,
            players=list(hand.names),
            user_defined_fields={
                "_results": [payoff := hand.deal.payoff(), -payoff],
                "_iterations": [*map(list, hand.iterations)] if any(hand.iterations) else None,
            },
        )
        for hand in hands
    )
    return str(pokerkit.HandHistory.dumps_all(histories))


@contextlib.contextmanager
def _placed(place: object) -> Iterator[None]:
    """Says where in a file the rules were broken."""
    try:
        yield
    except ProtocolError as error:
        raise FileError(f"{place}: {error}") from None


def _read_phh(path: pathlib.Path, text: str, rules: Rules) -> list[LoggedHand]:
    with _placed(path):
        tables = phh.tables_in(text)
    hands = []
    for index, (heading, fields) in enumerate(tables.items()):
        with _placed(f"{path}, hand [{heading}]"):
            deal, names = phh.deal_of(rules, fields), fields.get("players", ["p1", "p2"])
            if not isinstance(names, list) or len(names) != 2:
                raise ProtocolError("players must list two names")
            match fields.get("_iterations", [[], []]):
                case [list(first), list(second)]:
                    iterations = _iterations(first, rules), _iterations(second, rules)
                case _:
                    raise ProtocolError("_iterations must hold a list for each player")
        number = (
            int(given) if re.fullmatch(r"\d{1,18}", given := str(fields.get("hand"))) else index
        )
        hands.append(LoggedHand(number, deal, (str(names[0]), str(names[1])), iterations))
    return hands


def _read_lines(path: pathlib.Path, text: str, rules: Rules) -> list[LoggedHand]:
    hands: list[LoggedHand] = []
    scored = 0  # a file may hold several matches, each with its own score
    iterations: list[tuple[int, ...]] = [(), ()]  # of the next hand
    for number, whole_line in enumerate(text.split("\n"), start=1):
        line = whole_line.partition("#")[0].strip()
        with _placed(f"{path}, line {number}"):
            if line.startswith("SCORE:"):
                _check_score(line, hands[scored:])
                scored = len(hands)
            elif line:
                hands.append(_read_hand(line, rules)._replace(iterations=tuple(iterations)))
                iterations = [(), ()]
            elif noted := re.match(rf"\s*{_ITERATIONS}([01]):([^#]*)", whole_line):
                iterations[int(noted[1])] = _iterations(noted[2].split(), rules)
    return hands


def _iterations(given: Sequence[object], rules: Rules) -> tuple[int, ...]:
    counts = [int(str(one)) for one in given if re.fullmatch(r"[1-9][0-9]{0,8}", str(one))]
    if given and not len(given) == len(counts) == rules.rounds:
        raise ProtocolError(f"expected the iterations of {rules.rounds} rounds, each above zero")
    return tuple(counts)


def _read_hand(line: str, rules: Rules) -> LoggedHand:
    fields = line.split(":", 5)
    if len(fields) != 6 or fields[0] != "STATE" or not re.fullmatch(r"\d{1,18}", fields[1]):
        raise ProtocolError("expected STATE:hand:betting:cards:payoffs:names")
    (first, chips), (second, others) = _named_chips(fields[4], fields[5])
    deal = Deal.parse(rules, fields[2], fields[3]).paying(chips, others)
    return LoggedHand(int(fields[1]), deal, (first, second))


def _check_score(line: str, hands: Sequence[LoggedHand]) -> None:
    chips, _, names = line.removeprefix("SCORE:").partition(":")
    actual = totals(hands)
    for name, claimed in _named_chips(chips, names):
        if claimed != actual.get(name, 0):
            raise ProtocolError(
                f"the score of {name} is {claimed:.0f}, "
                f"but the hands add up to {actual.get(name, 0)}"
            )


def _named_chips(chips: str, names: str) -> Iterator[tuple[str, float]]:
    if not re.fullmatch(r"[-+]?\d+(\.\d*)?\|[-+]?\d+(\.\d*)?", chips) or names.count("|") != 1:
        raise ProtocolError("expected two amounts and two names, as in 50|-50:one|other")
    return zip(map(str.strip, names.split("|")), map(float, chips.split("|")), strict=True)
