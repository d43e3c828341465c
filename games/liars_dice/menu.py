"""Which bids a lookahead considers, in a game with too many to consider all."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ds_spiel import ConfigError
from ds_spiel.games.liars_dice.game import DiceState
from ds_spiel.games.liars_dice.rules import Rules
from ds_spiel.plugins import Menu, PublicState

# Bids that are true less or more often than this are seldom worth making, or worth challenging.
_DOUBTFUL = 0.03, 0.85


@dataclass(frozen=True)
class BidMenu(Menu):
    """The challenge, and the next few bids whose truth is in doubt.

    Below the widths, a player may only raise the face of one of the last two bids. So lines run on
    until a bid is far-fetched: cut at a fixed depth, they would favour whoever bids last.
    """

    widths: tuple[int, ...] = (12, 6)  # the number of bids at each depth

    ignores_chance: ClassVar[bool] = True

    def __post_init__(self) -> None:
        widths = tuple(self.widths) if isinstance(self.widths, tuple | list) else ()
        if not widths or not all(isinstance(width, int) and width > 0 for width in widths):
            raise ConfigError(f"BidMenu.widths must list counts above zero, not {self.widths!r}")
        object.__setattr__(self, "widths", widths)

    def actions(self, state: PublicState, depth: int) -> Sequence[int]:
        if not isinstance(state, DiceState):
            raise ConfigError("BidMenu is only for the shipped plugin's liars_dice")
        rules = state.game.rules
        doubtful, higher = _doubtful(rules), range(state.lowest_action, rules.challenge)
        bids = [bid for bid in higher if bid in doubtful]
        if depth == 0:  # the agent's own move may be a long shot, where there is room
            bids += [bid for bid in higher if bid not in doubtful]
        if depth < len(self.widths):
            bids = bids[: self.widths[depth]]
        else:
            lowest = {rules.bids[bid].face: bid for bid in reversed(bids)}
            faces = {rules.bids[bid].face for bid in state.actions[-2:]}
            bids = [bid for face, bid in lowest.items() if face in faces]
        return sorted(bids) + [rules.challenge] * bool(state.actions)


@functools.lru_cache(maxsize=4)
def _doubtful(rules: Rules) -> frozenset[int]:
    (low, high), chances = _DOUBTFUL, rules.cups[0].chances
    return frozenset(
        action
        for action, bid in enumerate(rules.bids)
        if low < chances @ rules.truth(bid, 0) < high
    )
