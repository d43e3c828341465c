"""The agent's play against itself in limit hold'em, beside the game's known solution."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ds_spiel.agent import registry
from ds_spiel.agent.bot import StrategyBot
from ds_spiel.evaluation.match import Table, deal_generator
from ds_spiel.evaluation.results import score
from ds_spiel.experiments.display.charts import Row, column, draw_bars
from ds_spiel.experiments.studies.agent.survey import AgentSurvey, strategy_in
from ds_spiel.games.holdem.rules.betting import CALL
from ds_spiel.games.holdem.tree.game import as_holdem
from ds_spiel.system.validation import Count

_DEALER = 1
# Bowling et al. 2015.
_CEPHEUS_VALUE, _CEPHEUS_LIMPS, _CEPHEUS_CAPS = (87.7, 89.7), 0.06, 0.01
_RAISE = 2


@dataclass(frozen=True, kw_only=True)
class LimitTruth(AgentSurvey):
    """The agent against itself in limit hold'em, beside Cepheus.

    The dealer's value is by AIVAT, over deals that are each played once. Its limps and caps are
    read from its strategy. Cepheus's figures are for evaluation alone.
    """

    hands: Count = 1000

    task_fields = ("hands",)
    game_name = "hulh"

    def tasks(self) -> list[Row]:
        return [{"hand": hand} for hand in range(self.hands)]

    def measure(self, task: Row) -> Row:
        strategy = strategy_in(self.game_name, dataclasses.replace(self.agent, threads=1))
        seeds = np.random.default_rng([self.seed, task["hand"]]).spawn(2)
        bots = [StrategyBot(strategy, seat, seeds[seat]) for seat in (0, 1)]
        table = Table(strategy.game, bots, [strategy, strategy])
        hand = table.play(_DEALER, deal_generator(self.seed, task["hand"]))
        return {"mbb": hand.aivat * registry.score_units(strategy.game)[0].scale}

    def summarize(self, points: list[Row]) -> list[Row]:
        value = score(column(points, "mbb"), hands_a_deal=1)
        strategy = strategy_in(self.game_name, self.agent)
        actions, probabilities = strategy.decision(_DEALER, ())
        hands = as_holdem(strategy.game.root()).board.class_sizes
        limps = 100 * np.average(probabilities[list(actions).index(CALL)], weights=hands)
        actions, probabilities = strategy.decision(_DEALER, line := (_RAISE, _RAISE))
        raised = hands * strategy.record(_DEALER, line).own_range
        caps = 100 * np.average(probabilities[list(actions).index(_RAISE)], weights=raised)
        low, high = _CEPHEUS_VALUE
        rows = [
            ("dealer's value, mbb/g", value.mean, value.ci95, (low + high) / 2, (high - low) / 2),
            ("dealer's limps, %", float(limps), None, _CEPHEUS_LIMPS, None),
            ("its caps of a re-raise, %", float(caps), None, _CEPHEUS_CAPS, None),
        ]
        keys = "measure", "ours", "ours_ci95", "Cepheus", "Cepheus_bound"
        return [dict(zip(keys, row, strict=True)) for row in rows]

    def draw(self, figure: Any, rows: list[Row]) -> None:
        for axes, row in zip(figure.subplots(1, len(rows)), rows, strict=True):
            series = {key: [row[key]] for key in ("ours", "Cepheus")}
            errors = {"ours": [row["ours_ci95"]], "Cepheus": [row["Cepheus_bound"]]}
            draw_bars(axes, [row["measure"]], series, errors)
