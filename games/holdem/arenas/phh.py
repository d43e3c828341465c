"""Hands of heads-up Texas hold'em in the Poker Hand History format (Kim 2024).

A hand is a TOML table. `p1` is the big blind, though the blinds are listed small one first, and a
bet is the player's total on its street.
"""

import re
import tomllib
from typing import Any, TypeAlias

from ds_spiel.errors import ProtocolError
from ds_spiel.games.holdem.arenas import gamedef
from ds_spiel.games.holdem.arenas.acpc import Deal, spell_cards
from ds_spiel.games.holdem.rules.betting import CALL, FOLD
from ds_spiel.games.holdem.rules.parameters import UNLIMITED, Rules
from ds_spiel.system import files

Fields: TypeAlias = dict[str, Any]

_UNKNOWN_HAND = "????"


def is_phh(text: str) -> bool:
    return bool(re.search(r"""(?m)^[ \t]*["']?(variant|actions)["']?[ \t]*=""", text))


def tables_in(text: str) -> dict[str, Fields]:
    """Returns the hands of a file by their headings. A file of one hand has none."""
    if line := files.overlong(text, "=", files.LONGEST_LINE):
        raise ProtocolError(
            f"line {line}: a list is past the limit of {files.LONGEST_LINE:,} characters"
        )
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ProtocolError(f"PHH must be valid TOML: {error}") from None
    tables = {name: table for name, table in data.items() if isinstance(table, dict)}
    return {"1": data} if "variant" in data or not tables else tables


def game_of(fields: Fields) -> str:
    """Returns the game string of a hand."""
    if (variant := fields.get("variant")) not in ("NT", "FT"):
        raise ProtocolError(f"the variant is {variant!r:.20}, and only 'NT' and 'FT' are read")
    small, big = _pair(fields, "blinds_or_straddles")
    if any(_pair(fields, "antes")):
        raise ProtocolError("hands with antes are not read")
    if variant == "FT":
        bets = (_chips(fields.get(name), name) for name in ("small_bet", "big_bet"))
        return gamedef.limit_holdem(big, small, *bets)
    stacks = _pair(fields, "starting_stacks")
    return gamedef.holdem_string("nolimit", blind=(big, small), stack=stacks)


def deal_of(rules: Rules, fields: Fields) -> Deal:
    """Reads a finished hand, and checks it against the rules and against its own results."""
    small, big = _pair(fields, "blinds_or_straddles")
    stacks = rules.stacks if rules.raise_sizes else _pair(fields, "starting_stacks")
    if ((big, small), stacks) != (rules.blinds, rules.stacks):
        raise ProtocolError("its blinds or stacks are not the game's, and a log holds one game")
    deal = _played(rules, fields.get("actions"))
    if "_results" in fields:
        claimed = _pair(fields, "_results")
    elif "finishing_stacks" in fields:
        before, after = _pair(fields, "starting_stacks"), _pair(fields, "finishing_stacks")
        claimed = after[0] - before[0], after[1] - before[1]
    else:
        claimed = deal.payoff(), -deal.payoff()
    return deal.paying(*claimed)


def fields_of(deal: Deal) -> Fields:
    """Returns a finished no-limit hand, with the cards that nobody saw marked unknown."""
    rules, bettings, payoff = deal.rules, deal.bettings(), deal.payoff()
    hands = [spell_cards(rules.deck, hand) or _UNKNOWN_HAND for hand in deal.hands]
    streets = [f"d db {cards}" for cards in deal.cards_text().split("/")[1:]]
    lines = [f"d dh p{seat + 1} {hand}" for seat, hand in enumerate(hands)]
    for index, (before, action) in enumerate(zip(bettings, deal.actions, strict=False)):
        word = {FOLD: "f", CALL: "cc"}.get(action) or f"cbr {deal.street_total(index, action)}"
        lines.append(f"p{before.player + 1} {word}")
        lines += streets[before.round : bettings[index + 1].round]
    if bettings[-1].folder is None:
        lines += [f"p{seat + 1} sm {hand}" for seat, hand in enumerate(hands)]
        lines += streets[bettings[-1].round :]
    return {
        "variant": "NT",
        "antes": [0, 0],
        "blinds_or_straddles": list(rules.blinds[::-1]),
        "min_bet": max(rules.blinds),
        "starting_stacks": list(rules.stacks),
        "actions": lines,
        "finishing_stacks": [rules.stacks[0] + payoff, rules.stacks[1] - payoff],
    }


def _played(rules: Rules, lines: Any) -> Deal:
    if not isinstance(lines, list):
        raise ProtocolError("it has no list of actions")
    hands, board, betting = {"p1": "", "p2": ""}, "", ""
    actors: list[str] = []
    for line in lines:
        match str(line).partition("#")[0].split():
            case ["d", "dh", "p1" | "p2" as player, cards] | ["p1" | "p2" as player, "sm", cards]:
                if "?" not in cards and cards != "-":
                    hands[player] = cards
            case ["d", "db", cards]:
                board, betting = board + cards, betting + "/"
            case [player, "f" | "cc" as word]:
                betting, actors = betting + word[0], [*actors, player]
            case [player, "cbr", amount] if whole := re.fullmatch(r"([0-9]+)(\.0*)?", amount):
                betting, actors = f"{betting}r{whole[1]}", [*actors, player]
            case [] | ["p1" | "p2", "sm"]:
                pass
            case _:
                raise ProtocolError(f"{line!r:.60} is not an action of heads-up hold'em")
    deal = Deal.parse(rules, betting, f"{'|'.join(hands.values())}/{board}", by_street=True)
    for actor, before in zip(actors, deal.bettings(), strict=False):
        if actor != f"p{before.player + 1}":
            raise ProtocolError(f"{actor!r:.20} acts out of turn")
    return deal


def _pair(fields: Fields, name: str) -> tuple[int, int]:
    amounts = fields.get(name)
    if not isinstance(amounts, list) or len(amounts) != 2:
        raise ProtocolError(f"{name} must list two amounts, since only heads-up hands are read")
    return _chips(amounts[0], name), _chips(amounts[1], name)


def _chips(amount: Any, name: str) -> int:
    if not isinstance(amount, int | float) or not abs(amount) < UNLIMITED or amount % 1:
        raise ProtocolError(f"{name} must be in whole chips, not {amount!r:.20}")
    return int(amount)
