"""How well the clock keeps to a budget."""

import itertools
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ds_spiel.agent.config import AgentConfig
from ds_spiel.evaluation.match import deal_generator
from ds_spiel.evaluation.players import Player
from ds_spiel.experiments.base.seating import hunl_game, player_spec
from ds_spiel.experiments.base.study import Study
from ds_spiel.experiments.display.charts import Row, column, draw_bars
from ds_spiel.experiments.display.output import Output
from ds_spiel.games.holdem.arenas.acpc import Deal
from ds_spiel.games.holdem.arenas.remote import RemoteHand, RemotePlayer, Wire
from ds_spiel.games.holdem.tree.game import HoldemGame
from ds_spiel.system.validation import Count, Positive, Whole


@dataclass(frozen=True, kw_only=True)
class TimeBudget(Study):
    """The HUNL agent's seconds a hand, with no clock and then with a budget.

    It plays as `acpc` does, at a table in this process. Each run starts with a new agent and has
    deals of its own. The budget is a share of the first run's mean.
    """

    agent: AgentConfig = field(default_factory=AgentConfig)
    opponent: str = "odd_sizes"
    hands: Count = 200  # in each run
    share: Positive = 0.5
    seed: Whole = 0

    def agents_game(self) -> str:
        return "hunl"

    def rows(self, output: Output) -> list[Row]:
        numbers = itertools.count()
        with output.progress("Playing") as progress:
            usual = self._measure(None, numbers, progress)
            return [usual, self._measure(self.share * usual["mean"], numbers, progress)]

    def _measure(
        self, budget: float | None, numbers: Iterator[int], progress: Callable[[float], None]
    ) -> Row:
        game, hands = hunl_game(), []
        agent, opponent = (
            player_spec(name, self.agent, "hunl").build(game)
            for name in ("deepstack", self.opponent)
        )
        table = _LocalTable(game, opponent, self.seed, numbers)
        for hand in RemotePlayer(game, agent, self.seed, budget).play([table], self.hands):
            hands.append(hand)
            progress(0.5 / self.hands)
        mean = statistics.fmean(hand.seconds for hand in hands)
        by_round = zip(*(hand.iterations for hand in hands), strict=True)
        return {
            "run": "with a budget" if budget else "no clock",
            "hands": len(hands),
            "budget": budget,
            "mean": mean,
            "mean_over_budget": budget and mean / budget,
            "mean_iterations": ", ".join(f"{statistics.fmean(one):.0f}" for one in by_round),
        }

    def draw(self, figure: Any, rows: list[Row]) -> None:
        series = {key: column(rows, key) for key in ("mean", "budget")}
        draw_bars(axes := figure.add_subplot(), column(rows, "run"), series)
        axes.set(ylabel="seconds a hand")


class _LocalTable(Wire):
    """Deals as a dealer does, with the opponent's cards hidden until a showdown."""

    def __init__(
        self, game: HoldemGame, opponent: Player, seed: int, numbers: Iterator[int]
    ) -> None:
        self._game, self._seed, self._numbers = game, seed, numbers
        self._bots = [opponent.make_bot(seat, seed + seat) for seat in (0, 1)]
        self._state, self._dealer = game.game.new_initial_state(), np.random.default_rng(seed)

    def deal(self) -> RemoteHand:
        number = next(self._numbers)
        self._state = self._game.game.new_initial_state()
        self._dealer = deal_generator(self._seed, number)
        return self._advance(RemoteHand(number=number, position=number % 2))

    def act(self, hand: RemoteHand, action: int) -> RemoteHand:
        self._state.apply_action(action)
        return self._advance(hand)

    def close(self) -> None:
        """Does nothing: no call ever waits."""

    def _advance(self, hand: RemoteHand) -> RemoteHand:
        state = self._state
        while not state.is_terminal() and state.current_player() != hand.position:
            if state.is_chance_node():
                state.apply_action(self._dealer.choice(state.legal_actions()))
            else:
                state.apply_action(self._bots[1 - hand.position].step(state.clone()))
        deal = Deal.of_history(self._game, state.history())
        if not deal.is_showdown():
            deal = replace(
                deal, hands=((), deal.hands[1]) if hand.position else (deal.hands[0], ())
            )
        return replace(hand, deal=deal)
