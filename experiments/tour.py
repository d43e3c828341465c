"""The tour that `make run` gives: proof on small games, then real no-limit hold'em."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyspiel

from ds_spiel import registry
from ds_spiel.bot import DeepStackBot
from ds_spiel.config import AgentConfig
from ds_spiel.evaluation import tabular
from ds_spiel.evaluation.best_response import best_responses
from ds_spiel.experiments.experiment import Experiment
from ds_spiel.experiments.output import Output, table
from ds_spiel.games.holdem.betting import CALL, FOLD
from ds_spiel.games.holdem.cards import STANDARD_DECK
from ds_spiel.public.interface import CHANCE
from ds_spiel.search.strategy import Strategy


@dataclass(frozen=True, kw_only=True)
class Tour(Experiment):
    """Scores the agent on small games, then shows it playing HUNL against a caller."""

    games: tuple[str, ...] = ("kuhn_poker", "leduc_poker")
    hands: int = 4
    seed: int = 0
    agent: AgentConfig = field(default_factory=AgentConfig)

    def run(self, output: Output) -> dict[str, Any]:
        scores = {name: self._score(name, output) for name in self.games}
        rows = [[name, *(f"{x:.6f}" for x in score.values())] for name, score in scores.items()]
        output.show(
            "Exact exploitability of the online agent, in chips a game",
            table(["Game", "Our best response", "OpenSpiel's"], rows),
        )
        strategy = registry.make_strategy(registry.load_game("hunl"), self.agent)
        hands = [self._play(strategy, hand, output) for hand in range(self.hands)]
        return {"exploitability": scores, "hands": hands}

    def _score(self, name: str, output: Output) -> dict[str, float]:
        strategy = registry.make_strategy(registry.load_game(name), self.agent)
        with output.progress(f"Re-solving every decision of {name}") as progress:
            ours = best_responses(strategy.game, strategy.decision, progress).exploitability
        theirs = tabular.openspiel_exploitability(strategy.game.game, tabular.tabulate(strategy))
        return {"ours": ours, "openspiel": theirs}

    def _play(self, strategy: Strategy, hand: int, output: Output) -> dict[str, Any]:
        game, seat = strategy.game.game, hand % 2
        position = "small blind" if seat else "big blind"
        output.show(f"HUNL hand {hand + 1}: the agent is the {position}, against always-call")
        agent = _Commentator(strategy, seat, np.random.default_rng([self.seed, hand]), output)
        caller = _Caller()
        state = game.new_initial_state()
        bots = [caller, agent] if seat else [agent, caller]
        chips = pyspiel.evaluate_bots(state, bots, self.seed + hand)[seat]
        held = state.to_dict()["player_hands"][1 - seat]
        output.show(f"  The caller held {held}. The agent's result: {chips:+,.0f} chips", "")
        return {"seat": seat, "decisions": agent.decisions, "chips": chips}


class _Caller(pyspiel.Bot):  # type: ignore[misc]
    def step(self, state: pyspiel.State) -> int:
        return CALL


class _Commentator(DeepStackBot):
    """The agent, showing each decision as it makes it."""

    def __init__(
        self, strategy: Strategy, seat: int, generator: np.random.Generator, output: Output
    ) -> None:
        super().__init__(strategy, seat, generator)
        self.decisions: list[dict[str, Any]] = []
        self._output = output

    def step(self, state: pyspiel.State) -> int:
        start = time.perf_counter()
        policy, action = self.step_with_policy(state)
        seconds = time.perf_counter() - start
        view = state.to_dict()
        cards = view["player_hands"][self.player_id()]
        dealt = [move.action for move in state.full_history() if move.player == CHANCE]
        board = STANDARD_DECK.spell(dealt[4:])
        facing_bet = policy[0][0] == FOLD
        names = {FOLD: "fold", CALL: "call" if facing_bet else "check"}
        named = {names.get(option, f"raise to {option}"): share for option, share in policy}
        chosen = names.get(action, f"raise to {action}")
        mix = ", ".join(f"{name} {share:.0%}" for name, share in named.items() if share >= 0.005)
        self._output.show(
            f"  {cards} | {board:10} | pot {sum(view['player_contributions']):>5} | "
            f"{chosen:14} | {seconds:4.1f} s | {mix}"
        )
        self.decisions.append(
            {
                "cards": cards,
                "board": board,
                "strategy": named,
                "action": chosen,
                "seconds": seconds,
            }
        )
        return action
