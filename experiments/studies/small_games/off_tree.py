"""What bets outside its menu win from a re-solving agent, and from one that translates them."""

from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Ge

from ds_spiel.agent.config import AgentConfig
from ds_spiel.evaluation.best_response import best_responses
from ds_spiel.experiments.base.seating import holdem_game
from ds_spiel.experiments.base.study import Sweep
from ds_spiel.experiments.display.charts import Row, draw_lines
from ds_spiel.experiments.studies.small_games.scoring import EXPLOITABILITY, exploitability
from ds_spiel.games.holdem.defaults import MIDDLE_ROUND_MENU
from ds_spiel.games.holdem.opponents.translation import TranslatingStrategy
from ds_spiel.games.holdem.plugin import nolimit_leduc
from ds_spiel.games.holdem.tree.menus import BetMenu
from ds_spiel.system.validation import Count

_TRANSLATION = "translation to pot and all-in"
_MENUS: dict[str, Any] = {
    "re-solving with pot and all-in": BetMenu(),
    "re-solving, with half a pot too at first": MIDDLE_ROUND_MENU,
    "re-solving with every size": "all",
}


@dataclass(frozen=True, kw_only=True)
class OffTree(Sweep):
    """No-limit Leduc with antes of one chip, where every bet size is legal."""

    stacks: tuple[Annotated[int, Ge(2)], ...] = (4, 6, 8, 10)
    iterations: Count = 1000

    task_fields = ("stacks",)

    def tasks(self) -> list[Row]:
        return [
            {"agent": agent, "stack_chips": stack}
            for agent in (_TRANSLATION, *_MENUS)
            for stack in self.stacks
        ]

    def measure(self, task: Row) -> Row:
        name = nolimit_leduc(ante=1, stack=task["stack_chips"], abstraction="fullgame")
        if task["agent"] == _TRANSLATION:
            strategy = TranslatingStrategy(holdem_game(name), self.iterations)
            chips = best_responses(strategy.game, strategy.decision).exploitability
        else:
            menu = _MENUS[task["agent"]]
            config = AgentConfig(
                iterations=self.iterations,
                menu=menu,
                depth_limit="game",
                abstraction="none",
                variant="dcfr",
                warm_start="none",
            )
            chips = exploitability(name, config)
        return {EXPLOITABILITY: chips}

    def draw(self, figure: Any, rows: list[Row]) -> None:
        draw_lines(figure.add_subplot(), rows, "stack_chips", EXPLOITABILITY, by="agent")
