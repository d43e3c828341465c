"""`ds-spiel replay`."""

import pathlib
from dataclasses import dataclass
from typing import Any

from ds_spiel.agent import registry
from ds_spiel.agent.strategy import ResolvingStrategy
from ds_spiel.errors import ConfigError, FileError
from ds_spiel.evaluation.results import score
from ds_spiel.experiments.base.experiment import flag
from ds_spiel.experiments.base.seating import Seating, holdem_game
from ds_spiel.experiments.display.match_report import spell_score
from ds_spiel.experiments.display.output import Output, table
from ds_spiel.experiments.display.poker_text import spell_mix
from ds_spiel.games.holdem.arenas import acpc, logs
from ds_spiel.games.holdem.tree.game import HoldemGame


@dataclass(frozen=True, kw_only=True)
class Replay(Seating):
    """Checks and scores an ACPC log or PHH. An illegal action or a wrong payoff is an error.

    With --hand, it also shows what the agent would do at each decision of that hand, with the
    iterations that it had then, if a clock chose them.
    """

    log: str | None = flag(None, "A dealer's log, one of ours, or a PHH file.", positional="LOG")
    game: str | None = flag(
        None,
        "A universal_poker game string or an ACPC game file. Default: the log's own, or "
        "whichever of hunl, limit hold'em and limit Leduc fits its hands.",
    )
    hand: int | None = flag(None, "The number of a hand to go through, as the log gives it.")
    agent: str = flag("deepstack", "Whose strategy to show: deepstack, or deepstack:GIN_FILE.")

    def run(self, output: Output) -> dict[str, Any]:
        if self.log is None:
            raise ConfigError("give a log, as in ds-spiel replay hands.log")
        path = pathlib.Path(self.log).expanduser()
        game, hands = self._read(path)
        unit, scale = registry.score_units(game)[0]
        chosen = next((hand for hand in hands if hand.number == self.hand), None)
        if self.hand is not None and chosen is None:
            raise ConfigError(f"{path} has no hand {self.hand}")
        players, rows = {}, []
        for name, chips in logs.payoffs_by_name(hands).items():
            result = score([each * scale for each in chips], hands_a_deal=1)
            players[name] = {
                "hands": len(chips),
                "chips": sum(chips),
                "mean": result.mean,
                "ci95": result.ci95,
            }
            rows.append([name, f"{len(chips):,}", f"{sum(chips):+,}", spell_score(result)])
        output.show(
            f"All {len(hands):,} hands are legal, and their payoffs are right",
            table(["Player", "hands", "chips", f"{unit}, 95% interval"], rows),
        )
        if unshown := sum(hand.deal.unshown_result is not None for hand in hands):
            output.show(
                f"In {unshown:,} showdowns a hand is hidden, so the winner is the log's word"
            )
        if unknown := logs.count_unknown(path):
            output.show(f"Hands that the log leaves out, since their end is unknown: {unknown:,}")
        results = {"hands": len(hands), "unknown_hands": unknown, "unit": unit, "players": players}
        return results | ({"decisions": self._go_through(chosen, game, output)} if chosen else {})

    def agents_game(self) -> str | None:
        if self.log is None or self.hand is None:
            return None
        return self._game_of(pathlib.Path(self.log).expanduser())[1]

    def _game_of(self, path: pathlib.Path) -> tuple[str | None, str]:
        """Returns the game's common name if it is a guess, and its string."""
        named = self.game or logs.logged_game(path)
        return (None, named) if named else logs.likely_game(path)

    def _read(self, path: pathlib.Path) -> tuple[HoldemGame, list[logs.LoggedHand]]:
        guess, name = self._game_of(path)
        game = holdem_game(name)
        try:
            return game, logs.read_log(path, game.rules)
        except FileError as error:
            hint = f" (read as {guess}; for another game, give --game)" if guess else ""
            raise FileError(f"{error}{hint}") from None

    def _go_through(
        self, hand: logs.LoggedHand, game: HoldemGame, output: Output
    ) -> list[dict[str, Any]]:
        strategy = self.player(self.agent).build(game).strategy
        deal = hand.deal
        decisions = []
        if strategy is None:
            raise ConfigError(f"{self.agent} has no strategy to show")
        strategies = [
            strategy.with_iterations(counts)
            if counts and isinstance(strategy, ResolvingStrategy)
            else strategy
            for counts in hand.iterations
        ]
        output.show(hand.entry())
        for index, (betting, action) in enumerate(zip(deal.bettings(), deal.actions, strict=False)):
            seat, mix = betting.player, None
            if deal.hands[seat]:
                policy = strategies[seat].action_probabilities(deal.state_before(game, index), seat)
                mix = {betting.describe(option): share for option, share in policy.items()}
            shown = deal.hands[seat], deal.board[: game.rules.board_sizes[betting.round]]
            cards, board = (acpc.spell_cards(game.rules.deck, part) for part in shown)
            played = betting.describe(action)
            advice = f"the agent: {spell_mix(mix)}" if mix else "their cards are not shown"
            output.show(
                f"  {hand.names[seat]} [{cards}] {board}".rstrip() + f": {played}; {advice}"
            )
            decisions.append(
                {
                    "position": seat,
                    "cards": cards,
                    "board": board,
                    "played": played,
                    "strategy": mix,
                }
            )
        return decisions
