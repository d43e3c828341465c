"""Hold'em for a person at the terminal: how it is shown, and how their actions are read."""

import re
from collections.abc import Mapping, Sequence

from rich.text import Text

from ds_spiel.errors import ConfigError, StateError
from ds_spiel.games.holdem.arenas.acpc import Deal
from ds_spiel.games.holdem.rules.amounts import is_multiple, read_size, split_unit, total_of
from ds_spiel.games.holdem.rules.betting import CALL, FOLD, POT, Betting
from ds_spiel.games.holdem.rules.cards import Deck
from ds_spiel.games.holdem.rules.numerals import read_integer, read_number
from ds_spiel.system.typed_text import quoted, tidy

_SUITS = {"c": ("♣", "green4"), "d": ("♦", "blue"), "h": ("♥", "red"), "s": ("♠", "black")}
_CALL = re.compile(r"(?:call|c) ?([$\d].*)?")
_RAISE = re.compile(r"(?:(re-?raise|raise|bet|r|b)(?:[ _-]?(to|by))?(?![a-z]))?[ :,_]*(.*)")


def spell_mix(mix: Mapping[str, float]) -> str:
    """Returns a strategy's likely actions, with their percentages."""
    likely = [f"{name} {share:.0%}" for name, share in mix.items() if share >= 0.005]
    return ", ".join(likely) or f"any of {len(mix):,} actions"


def coloured(deck: Deck, cards: Sequence[int]) -> Text:
    """Returns cards in a four-colour deck."""
    names = (deck.spell([card]) for card in cards)
    faces = (
        Text(rank + _SUITS[suit][0], f"bold {_SUITS[suit][1]} on bright_white")
        for rank, suit in map(tuple, names)
    )
    return Text(" ").join(faces)


def describe_table(deal: Deal, seat: int) -> Text:
    """Returns what a player may see."""
    betting, rules = deal.bettings()[-1], deal.rules
    text = Text.assemble("You hold ", coloured(rules.deck, deal.hands[seat]))
    if deal.board:
        text += Text.assemble("   Board ", coloured(rules.deck, deal.board))
    text += f"   Pot {sum(betting.spent):,}"
    if not rules.raise_sizes:
        own, other = (rules.stacks[player] - betting.spent[player] for player in (seat, 1 - seat))
        text += f"   Stacks: you {own:,}, agent {other:,}"
    return text


def describe_options(betting: Betting) -> str:
    """Returns what may be typed."""
    options = ["f = fold", f"c = call {betting.to_call:,}"] if betting.to_call else ["c = check"]
    raises, bounds = betting.legal_actions()[len(options) :], betting.raise_bounds()
    if (
        raises
        and bounds
        and betting.rules.abstraction == "fullgame"
        and not betting.rules.raise_sizes
    ):
        options += f"r N = raise to N in all ({bounds[0]:,} to {bounds[1]:,})", "pot", "all-in"
    else:
        options += (f"r {betting.raise_total(action)}" for action in raises)
    return ", ".join(options)


def read_action(betting: Betting, typed: str) -> int:
    """Returns the action that a person typed, or raises an error that says what is wrong."""
    text = tidy(typed).lower().rstrip(" .,!")
    try:
        if text in ("k", "x", "check"):
            if betting.to_call:
                raise StateError("you cannot check, since there is a bet to call")
            return CALL
        if text in ("f", "fold"):
            if not betting.to_call:
                raise StateError("there is nothing to call, so check with c")
            return FOLD
        if call := _CALL.fullmatch(text):
            if call[1] and _chips(betting, call[1]) not in (betting.to_call, max(betting.spent)):
                raise StateError(f"there is {betting.to_call:,} to call")
            return CALL
        return _raise(betting, text)
    except ConfigError as error:
        has_amount = re.search(r"\d", text)
        raise StateError(
            str(error) if has_amount else f"{quoted(typed.strip())} is not an action"
        ) from None


def _raise(betting: Betting, text: str) -> int:
    match, bounds = _RAISE.fullmatch(text), betting.raise_bounds()
    if not match or not text:
        raise ConfigError("nothing was typed")
    _, by_or_to, amount = match.groups()
    is_size = amount and not re.fullmatch(r"[-+\d.,'_ ]+k?", split_unit(amount)[0])
    size = read_size(amount) if is_size else None
    if bounds is None:
        raise StateError("nobody may raise here")
    if betting.rules.raise_sizes:
        return POT
    if not amount:
        raise StateError(f"say how much, as in r {bounds[0]}")
    if size is None:
        return betting.raise_action(
            _chips(betting, amount) + max(betting.spent) * (by_or_to == "by")
        )
    if is_multiple(size) and not betting.bet_faced:
        raise StateError(f"there is no bet to multiply; for so many pots, type {size} pot")
    return betting.raise_action(total_of(size, betting))


def _chips(betting: Betting, amount: str) -> int:
    number, unit = split_unit(amount)
    if unit == "bb":
        return round(
            min(read_number(number), max(betting.rules.stacks)) * max(betting.rules.blinds)
        )
    return read_integer(number)
