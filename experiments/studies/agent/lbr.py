"""The paper's tables of local best response."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ds_spiel.agent import registry
from ds_spiel.agent.config import AgentConfig
from ds_spiel.errors import ConfigError
from ds_spiel.experiments.base.seating import hunl_game
from ds_spiel.experiments.base.study import Study
from ds_spiel.experiments.commands.match import Lbr
from ds_spiel.experiments.display.charts import Row, column, draw_bars
from ds_spiel.experiments.display.output import Output
from ds_spiel.games.holdem.opponents.lbr import Setting
from ds_spiel.games.holdem.rules.amounts import BetSize
from ds_spiel.games.holdem.tree.menus import BetMenu
from ds_spiel.system.validation import Count, Whole

# The paper's winnings of LBR and their intervals, in mbb/g, by setting and first bet sizes.
_WINNINGS: dict[tuple[str, tuple[BetSize, ...] | None], tuple[int, int]] = {
    ("fc", None): (-428, 87),
    ("fcpa", None): (-383, 219),
    ("56bets", None): (-775, 255),
    ("56bets_flop", None): (-602, 214),
    ("fcpa", (1, "all_in")): (-479, 216),
    ("fcpa", (0.5, 1, 1.5, 2, "all_in")): (-406, 218),
}


class _Match(NamedTuple):
    folder: str
    setting: Setting
    first_bets: tuple[BetSize, ...] | None
    hands: int
    agent: AgentConfig


@dataclass(frozen=True, kw_only=True)
class LocalBestResponses(Study):
    """LBR's winnings against the HUNL agent, in mbb/g.

    Each of `first_bets` adds a match at `fcpa`, in which those are the sizes of the agent's first
    action in every lookahead.
    """

    settings: tuple[Setting, ...] = ("fc", "fcpa", "56bets", "56bets_flop")
    hands: tuple[Count, ...] = (2000, 2000, 330, 340)  # for each setting
    first_bets: tuple[tuple[BetSize, ...], ...] | None = None
    first_bets_hands: Count = 2000
    seed: Whole = 0
    processes: int | None = None  # None is one for each core
    agent: AgentConfig = field(default_factory=AgentConfig)

    def agents_game(self) -> str:
        return "hunl"

    def rows(self, output: Output) -> list[Row]:
        if len(self.hands) != len(self.settings):
            raise ConfigError("LocalBestResponses.hands must have one count for each setting")
        matches = [
            _Match(setting, setting, None, hands, self.agent)
            for setting, hands in zip(self.settings, self.hands, strict=True)
        ]
        matches += (
            _Match(f"first_bets_{index}", "fcpa", sizes, self.first_bets_hands, self._with(sizes))
            for index, sizes in enumerate(self.first_bets or ())
        )
        return [self._play(match, output.within(match.folder)) for match in matches]

    def _with(self, first: tuple[BetSize, ...]) -> AgentConfig:
        searches = registry.settings_of(hunl_game(), self.agent).searches
        menus = (search.horizon.menu or BetMenu() for search in searches)
        changed = [dataclasses.replace(m, first=first) for m in menus if isinstance(m, BetMenu)]
        return dataclasses.replace(self.agent, menu=tuple(changed))

    def _play(self, match: _Match, output: Output) -> Row:
        _, setting, first, hands, agent = match
        lbr = Lbr(
            setting=setting, hands=hands, seed=self.seed, processes=self.processes, config=agent
        )
        results = lbr.run(output)
        paper, interval = _WINNINGS.get((setting, first), (None, None))
        return {
            "setting": setting + (f", first {' '.join(map(str, first))}" if first else ""),
            "hands": hands,
            "raw": results["mean"],
            "raw_ci95": results["ci95"],
            "AIVAT": results["aivat_mean"],
            "AIVAT_ci95": results["aivat_ci95"],
            "paper": paper,
            "paper_ci95": interval,
        }

    def draw(self, figure: Any, rows: list[Row]) -> None:
        axes = figure.add_subplot(ylabel="mbb/g, with 95% intervals")
        keys = "raw", "AIVAT", "paper"
        labels = [label.replace(", ", "\n") for label in column(rows, "setting")]
        series, errors = ({key: column(rows, key + end) for key in keys} for end in ("", "_ci95"))
        draw_bars(axes, labels, series, errors)
        axes.axhline(0, color="0.3", linewidth=0.8)
