"""How quickly the table's pages answer while the HUNL agent thinks."""

import collections
import itertools
import json
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ds_spiel.experiments.base.study import Study
from ds_spiel.experiments.display.charts import Row, column
from ds_spiel.experiments.display.output import Output
from ds_spiel.experiments.studies.table.harness import Client, Server, scratch_folder
from ds_spiel.system.validation import Positive, Whole

_PAGES = {"page": "", "script": "static/main.js", "score": "api/score"}
_SECONDS_BETWEEN_LOOKS = 0.1
_BETTING = 0.25  # the share of moves that bet the pot, where that is allowed


@dataclass(frozen=True, kw_only=True)
class TableLatency(Study):
    """Four HUNL tables that keep the agent thinking: the time to answer, and the peak memory.

    A program moves as soon as it is its turn, never folds, and between moves asks for each page.
    Each request opens a connection of its own.
    """

    seconds: Positive = 50
    seed: Whole = 0  # of the moves; the deals have none
    flags: tuple[str, ...] = ("--game=hunl",)  # of the server

    def rows(self, output: Output) -> list[Row]:
        with scratch_folder(output.workdir) as folder, Server(folder, self.flags) as server:
            times, thinking = self._play(Client(server.link), output)
            results = server.stop()
        times["all"] = list(itertools.chain(*times.values()))
        rows: list[Row] = [
            {
                "request": name,
                "count": len(seconds),
                "median_ms": 1000 * float(np.median(seconds)),
                "95th_percentile_ms": 1000 * float(np.percentile(seconds, 95)),
                "longest_ms": 1000 * max(seconds),
            }
            for name, seconds in times.items()
        ]
        whole = {
            "tables_thinking": thinking,
            "hands": results["all"]["hands"],
            "peak_MB": results["peak_megabytes"],
        }
        return [row | (whole if row is rows[-1] else dict.fromkeys(whole)) for row in rows]

    def draw(self, figure: Any, rows: list[Row]) -> None:
        axes = figure.add_subplot(ylabel="milliseconds")
        for key, label in (("95th_percentile_ms", "95th percentile"), ("median_ms", "median")):
            axes.bar(column(rows, "request"), column(rows, key), label=label)

    def _play(self, client: Client, output: Output) -> tuple[dict[str, list[float]], float]:
        """Returns the seconds of each kind of request, and the mean count of tables thinking."""
        times: dict[str, list[float]] = collections.defaultdict(list)
        generator, thinking = np.random.default_rng(self.seed), []

        def timed(name: str, path: str, **fields: Any) -> str:
            start = time.perf_counter()
            text = client.text(path, fields or None)
            times[name].append(time.perf_counter() - start)
            return text

        end = time.monotonic() + self.seconds
        with output.progress("Playing") as progress:
            while (now := time.monotonic()) < end:
                tables = json.loads(timed("tables", "api/tables"))["tables"]
                thinking.append(sum(bool(hand) and hand["turn"] == "agent" for hand in tables))
                for table, hand in enumerate(tables):
                    if not (hand and hand["turn"]):
                        timed("deal", "api/deal", table=table, after=hand and hand["number"])
                    elif hand["turn"] == "you":
                        at = {"hand": hand["number"], "decision": hand["decision"]}
                        timed("move", "api/move", **at, action=_action(hand["options"], generator))
                for name, path in _PAGES.items():
                    timed(name, path)
                time.sleep(_SECONDS_BETWEEN_LOOKS)
                progress((min(time.monotonic(), end) - now) / self.seconds)
        return times, float(np.mean(thinking))


def _action(options: Any, generator: np.random.Generator) -> int:
    sizing = options.get("sizing", {"presets": []})
    pots = [one["amount"] for one in sizing["presets"] if one["name"] == "Pot" and one["amount"]]
    if pots and generator.random() < _BETTING:
        return int(sizing["base"] + pots[0])
    return int(next(move for move in options["moves"] if move["kind"] == "call")["action"])
