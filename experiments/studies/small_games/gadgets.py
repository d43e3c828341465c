"""The gadgets and warm starts, by the exact exploitability of the online agent."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from ds_spiel.agent.config import AgentConfig
from ds_spiel.experiments.base.study import Sweep
from ds_spiel.experiments.display.charts import Row, draw_lines, grouped
from ds_spiel.experiments.studies.small_games.scoring import EXPLOITABILITY, exploitability
from ds_spiel.system.validation import Count

_GADGETS = {
    "CFR-D": AgentConfig(gadget="cfr_d", warm_start="none"),
    "CFR-D, conservative warm start": AgentConfig(gadget="cfr_d", warm_start="conservative"),
    "CFR-D, aggressive warm start": AgentConfig(gadget="cfr_d", warm_start="aggressive"),
    "CFR-D, the paper's warm starts": AgentConfig(gadget="cfr_d", warm_start="paper"),
    "max-margin": AgentConfig(gadget="max_margin"),
    "unsafe": AgentConfig(gadget="unsafe"),
}


@dataclass(frozen=True, kw_only=True)
class Gadgets(Sweep):
    """Exploitability with each gadget and warm start."""

    games: tuple[str, ...] = ("kuhn_poker", "leduc_poker")
    iterations: tuple[Count, ...] = (30, 100, 300, 1000, 3000)

    task_fields = "games", "iterations"

    def tasks(self) -> list[Row]:
        return [
            {"game": game, "gadget": gadget, "iterations": count}
            for game in self.games
            for gadget in _GADGETS
            for count in self.iterations
        ]

    def measure(self, task: Row) -> Row:
        config = dataclasses.replace(_GADGETS[task["gadget"]], iterations=task["iterations"])
        return {EXPLOITABILITY: exploitability(task["game"], config)}

    def draw(self, figure: Any, rows: list[Row]) -> None:
        games = grouped(rows, "game")
        for axes, game in zip(figure.subplots(1, len(games), squeeze=False)[0], games, strict=True):
            axes.set(xscale="log", yscale="log")
            axes.set_title(game, parse_math=False)
            draw_lines(axes, games[game], "iterations", EXPLOITABILITY, by="gadget")
