"""The HUNL agent in a new process: its first decision, and its memory over a long match."""

import concurrent.futures
import multiprocessing
import time
from dataclasses import dataclass, field
from typing import Any

from ds_spiel.config import AgentConfig
from ds_spiel.evaluation.match import Match
from ds_spiel.evaluation.players import PlayerSpec
from ds_spiel.experiments.output import Output
from ds_spiel.experiments.studies.study import Row, Study, column
from ds_spiel.machine import peak_bytes
from ds_spiel.validation import check_at_least
from ds_spiel.workers import Workers

_ROWS = 10


@dataclass(frozen=True, kw_only=True)
class Footprint(Study):
    """A new process against `odd_sizes`: the time and peak memory after so many hands.

    The first row is the first deal, from both seats, with Python's start and every import. An
    illegal action or a NaN ends the run with an error. Being one process's story, it starts anew
    if it is stopped.
    """

    hands: int = 1000
    seed: int = 0
    agent: AgentConfig = field(default_factory=AgentConfig)

    def rows(self, output: Output) -> list[Row]:
        check_at_least(self, hands=2, seed=0)
        agent, opponent = PlayerSpec("deepstack", self.agent), PlayerSpec("odd_sizes")
        match = Match(game="hunl", agent=agent, opponent=opponent, seed=self.seed)
        ends = sorted({2, *(self.hands * part // _ROWS for part in range(1, _ROWS + 1))} - {0, 1})
        start, rows = time.perf_counter(), []
        with (
            concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
            output.progress("Playing") as progress,
        ):
            for done, end in zip([0, *ends], ends, strict=False):
                peak = pool.submit(_play, match, done, end).result()
                rows.append(
                    {"hands": end, "seconds": time.perf_counter() - start, "peak_MB": peak / 1e6}
                )
                progress((end - done) / self.hands)
        return rows

    def draw(self, figure: Any, rows: list[Row]) -> None:
        axes = figure.add_subplot(xlabel="hands", ylabel="peak memory, MB")
        axes.plot(column(rows, "hands"), column(rows, "peak_MB"), marker="o")
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)


def _play(match: Match, done: int, end: int) -> int:
    list(match.play(end, set(range(done)), Workers(processes=1)))
    return peak_bytes()
