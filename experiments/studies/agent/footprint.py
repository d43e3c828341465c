"""The HUNL agent in a new process: its first decision, and its memory over a long match."""

import time
from dataclasses import dataclass, field
from typing import Any

from ds_spiel.agent.config import AgentConfig
from ds_spiel.evaluation.match import Match, set_up
from ds_spiel.evaluation.players import PlayerSpec
from ds_spiel.experiments.base.study import Study
from ds_spiel.experiments.display.charts import Row, column
from ds_spiel.experiments.display.output import Output
from ds_spiel.system.machine import peak_bytes
from ds_spiel.system.validation import Whole
from ds_spiel.system.workers import Workers, new_process

_ROWS = 10
_CARDS_AND_A_RAISE = (51, 46, 0, 21, 240)


@dataclass(frozen=True, kw_only=True)
class Footprint(Study):
    """A new process against odd bet sizes: the time and peak memory after so many hands.

    The row of no hands is the first decision, with Python's start and every import. It answers a
    raise, which takes two re-solves. An illegal action or a NaN ends the run with an error. Being
    one process's story, it starts anew if it is stopped.
    """

    hands: Whole = 1000
    seed: Whole = 0
    agent: AgentConfig = field(default_factory=AgentConfig)

    def agents_game(self) -> str:
        return "hunl"

    def rows(self, output: Output) -> list[Row]:
        agent, opponent = PlayerSpec("deepstack", self.agent), PlayerSpec("odd_sizes")
        match = Match(game="hunl", agent=agent, opponent=opponent, seed=self.seed)
        ends = sorted({self.hands * part // _ROWS for part in range(_ROWS + 1)})
        start, rows = time.perf_counter(), []
        with new_process() as call, output.progress("Playing") as progress:
            for done, end in zip([0, *ends], ends, strict=False):
                peak = call(_play, match, done, end)
                rows.append(
                    {"hands": end, "seconds": time.perf_counter() - start, "peak_MB": peak / 1e6}
                )
                progress((end - done) / max(self.hands, 1))
        return rows

    def draw(self, figure: Any, rows: list[Row]) -> None:
        axes = figure.add_subplot(xlabel="hands", ylabel="peak memory, MB")
        axes.plot(column(rows, "hands"), column(rows, "peak_MB"), marker="o")
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)


def _play(match: Match, done: int, end: int) -> int:
    if end:
        list(match.play(end, set(range(done)), Workers(processes=1)))
    else:
        game, (agent, _) = set_up(match)
        state = game.game.new_initial_state()
        for action in _CARDS_AND_A_RAISE:
            state.apply_action(action)
        agent.make_bot(state.current_player(), match.seed).step(state)
    return peak_bytes()
