"""The paper's tables of local best response."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from ds_spiel import registry
from ds_spiel.config import AgentConfig
from ds_spiel.errors import ConfigError
from ds_spiel.experiments.match import Lbr
from ds_spiel.experiments.output import Output
from ds_spiel.experiments.seating import holdem_game
from ds_spiel.experiments.studies.study import Row, Study, column, draw_bars
from ds_spiel.games.holdem.lbr import Setting
from ds_spiel.games.holdem.menus import BetMenu, BetSize

# The paper's winnings of LBR and their intervals, in mbb/g, by setting and first bet sizes.
_WINNINGS: dict[tuple[str, tuple[BetSize, ...] | None], tuple[int, int]] = {
    ("fc", None): (-428, 87),
    ("fcpa", None): (-383, 219),
    ("56bets", None): (-775, 255),
    ("56bets_flop", None): (-602, 214),
    ("fcpa", (1, "all_in")): (-479, 216),
    ("fcpa", (0.5, 1, 1.5, 2, "all_in")): (-406, 218),
}


@dataclass(frozen=True, kw_only=True)
class LocalBestResponses(Study):
    """LBR's winnings against the HUNL agent, in mbb/g.

    Each of `first_bets` adds a match at `fcpa`, in which those are the sizes of the agent's first
    action in every lookahead.
    """

    settings: tuple[Setting, ...] = ("fc", "fcpa", "56bets", "56bets_flop")
    hands: tuple[int, ...] = (2000, 2000, 100, 100)  # for each setting
    first_bets: tuple[tuple[BetSize, ...], ...] | None = None
    first_bets_hands: int = 2000
    seed: int = 0
    agent: AgentConfig = field(default_factory=AgentConfig)

    def rows(self, output: Output) -> list[Row]:
        if len(self.hands) != len(self.settings):
            raise ConfigError("LocalBestResponses.hands must have one count for each setting")
        rows = [
            self._play(setting, None, hands, output.within(setting))
            for setting, hands in zip(self.settings, self.hands, strict=True)
        ]
        return rows + [
            self._play("fcpa", sizes, self.first_bets_hands, output.within(f"first_bets_{index}"))
            for index, sizes in enumerate(self.first_bets or ())
        ]

    def _play(
        self, setting: Setting, first: tuple[BetSize, ...] | None, hands: int, output: Output
    ) -> Row:
        agent = self.agent
        if first is not None:
            searches = registry.complete_config(holdem_game("hunl", None)[1], agent).searches()
            menus = (search.horizon.menu or BetMenu() for search in searches)
            changed = [dataclasses.replace(m, first=first) for m in menus if isinstance(m, BetMenu)]
            agent = dataclasses.replace(agent, menu=tuple(changed))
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
        axes, keys = (
            figure.add_subplot(ylabel="mbb/g, with 95% intervals"),
            ("raw", "AIVAT", "paper"),
        )
        labels = [label.replace(", ", "\n") for label in column(rows, "setting")]
        series, errors = ({key: column(rows, key + end) for key in keys} for end in ("", "_ci95"))
        draw_bars(axes, labels, series, errors)
        axes.axhline(0, color="0.3", linewidth=0.8)
