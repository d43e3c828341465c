"""`ds-spiel audit`."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ds_spiel import migrations
from ds_spiel.agent import registry
from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.continual import Record
from ds_spiel.agent.strategy import ResolvingStrategy, SubgameStrategy
from ds_spiel.errors import ConfigError
from ds_spiel.evaluation.best_response import Decide, reach_at, responses_from
from ds_spiel.evaluation.players import PlayerSpec
from ds_spiel.evaluation.results import score
from ds_spiel.experiments.base.experiment import PROCESSES_HELP, RAY_HELP, flag
from ds_spiel.experiments.base.leaves import Leaves, functions_for
from ds_spiel.experiments.base.seating import PLAYER_HELP, PlayerChoice, Seating, holdem_game
from ds_spiel.experiments.base.study import Survey
from ds_spiel.experiments.display.charts import Row, column, draw_bars, grouped, label_of
from ds_spiel.experiments.display.output import Output
from ds_spiel.experiments.display.poker_text import street_names
from ds_spiel.games.holdem.opponents.lbr import AskedStrategy
from ds_spiel.games.holdem.opponents.street_costs import (
    FewRaises,
    Pricing,
    Pruned,
    Street,
    solved_play,
    street_cost,
)
from ds_spiel.games.holdem.tree.game import HoldemGame, as_holdem
from ds_spiel.games.holdem.tree.menus import BetMenu
from ds_spiel.kernels.arrays import normalized
from ds_spiel.public.interface import Path
from ds_spiel.public.strategy import Strategy
from ds_spiel.search.horizon import Horizon, Menu
from ds_spiel.system import files
from ds_spiel.system.validation import NonNegative, Whole
from ds_spiel.system.workers import Workers

_MOST_HANDS = 1000  # that are played in search of one street
_STREET_SIZES = BetMenu(bets=(0.25, 0.5, 0.75, 1, 1.5, 3, "all_in"), raises=(0.4, 1, "all_in"))
_ENDGAME_SIZES = BetMenu(bets=(1 / 3, 2 / 3, 2, "all_in"))


@dataclass(frozen=True, kw_only=True)
class Audit(Seating, Survey):
    """Estimates what a hold'em agent gives away, street by street.

    On streets that the agent reaches against itself, its decisions are locked, and a responder with
    many bet sizes solves the rest. One street's figure rewards unsafe re-solving, so --endgames
    adds exact best responses over the last two streets together. HUNL takes hours.
    """

    game: str = flag("hunl", "A universal_poker game.")
    agent: PlayerChoice = flag("deepstack", PLAYER_HELP)
    spots: Whole = flag(30, "How many of each street after the first. Fix this beforehand.")
    streets: str | None = flag(None, "Only these, counted from 0, such as 2,3. Default: all.")
    endgames: Whole = flag(0, "How many exact best responses over the last two streets.")
    floor: bool = flag(False, "Also price an equilibrium on each street: the audit's own error.")
    seed: Whole = flag(0, "The seed of the hands that lead to the spots.")
    processes: int | None = flag(None, PROCESSES_HELP)
    ray_address: str | None = flag(None, RAY_HELP)
    least_pot: Whole | None = flag(None, "Only spots with a pot of at least so many chips.")
    most_pot: Whole | None = flag(None, "Only spots with a pot of at most so many.")
    responses: BetMenu | Literal["all"] = _STREET_SIZES
    sized_raises: Whole | None = 1  # in a street; after them, the responder has pot and all-in
    endgame_responses: BetMenu | Literal["all"] = _ENDGAME_SIZES
    later: BetMenu | Literal["all"] | None = None  # after the street; None is pot and all-in
    to_the_end: bool = False  # whether the rest is solved even where networks could value it
    leaves: tuple[Leaves, ...] | None = None  # if given, our agent is audited with each in turn
    # Whether our agent starts an endgame from the values that it carries, or from both real ranges.
    handed_on: bool = True
    target_pct: NonNegative = 0.05  # of the pot: where a solve to the end stops
    negligible_pct: NonNegative = 0.01  # of the pot: a bet that can cost no more is left out

    task_fields = ("spots", "streets", "endgames", "floor")

    def workers(self) -> Workers:
        return Workers(
            processes=self.processes, ray_address=self.ray_address, device=self.config.device
        )

    def settings(self) -> Row:
        return {key: item for key, item in self.stored().items() if key not in self.task_fields}

    def tasks(self) -> list[Row]:
        rounds = holdem_game(self.game).rules.rounds
        self._strategy()  # a player who cannot be audited is refused before any worker starts
        streets = [word.strip() for word in (self.streets or "").split(",") if word.strip()]
        if not {*streets} <= {*map(str, range(rounds))}:
            raise ConfigError(f"--streets takes numbers from 0 to {rounds - 1}, such as 0,1")
        chosen = sorted({*map(int, streets)}) or range(rounds)
        spots = [(at, spot) for spot in range(self.spots) for at in chosen if at or not spot]
        start = max(rounds - 2, 0)
        tasks = [
            *((kind, *spot) for spot in spots for kind in ("cost", "floor")[: 1 + self.floor]),
            *(("endgame", start, spot) for spot in range(self.endgames) if start or not spot),
        ]
        if not tasks:
            raise ConfigError("there is nothing to measure; raise --spots or --endgames")
        rows = [dict(zip(("kind", "street", "spot"), task, strict=True)) for task in tasks]
        names = functions_for(holdem_game(self.game), self.leaves or ())
        return [row | {"leaves": name} for name in names for row in rows] or rows

    def rows(self, output: Output) -> list[Row]:
        path = output.workdir and output.workdir / "points.jsonl"
        text = files.read_text(path, zeros=True) if path and path.exists() else ""
        if not (earlier := migrations.audited_study_1(text)):
            return super().rows(output)
        output.note("These are an earlier study's figures. An audit needs another work folder.")
        return [{"measure": name, **_percents(own)} for name, own in earlier.items()]

    def measure(self, task: Row) -> Row:
        strategy = self._strategy(task.get("leaves"))
        seed = [self.seed, task["street"], task["spot"]]
        pots = self.least_pot or 0, self.most_pot or math.inf
        hands, path = _reached(strategy, task["street"], seed, pots)
        if path is None:
            return {"hands": hands, "pot": None, "chips": 0.0}
        state = as_holdem(strategy.state_at(path))
        ranges = [reach_at(strategy.game, strategy.decision, seat, path)[1] for seat in (0, 1)]
        street, pot = Street(state, [*map(normalized, ranges)]), sum(state.betting.spent)
        pricing = self._pricing(holdem_game(self.game), state.round, pot)

        def played(seat: int, rest: Path) -> Any:
            return strategy.decision(seat, (*path, *rest))

        decide: Decide = solved_play(street, pricing) if task["kind"] == "floor" else played
        if task["kind"] == "endgame" and not self.handed_on:
            decide = _from_ranges(strategy, street)
        decide = Pruned(street, decide, self.negligible_pct * pot / 100).decision
        if task["kind"] == "endgame":
            chips = responses_from(*street, decide, _menu(self.endgame_responses)).exploitability
        else:
            chips = street_cost(street, decide, pricing)
        board = state.board.deck.spell(state.board.cards)
        return {"hands": hands, "board": board, "pot": pot, "chips": chips}

    def _strategy(self, leaves: str | None = None) -> Strategy:
        if self.leaves and self.agent != "deepstack":
            raise ConfigError("Audit.leaves is for --agent=deepstack")
        function = next((one.function for one in self.leaves or () if one.name == leaves), None)
        own = replace(self, config=AgentConfig(value_function=function).over(self.config))
        return _strategy(self.game, own.player(self.agent).among(self.processes, _MOST_HANDS))

    def _pricing(self, game: HoldemGame, street: int, pot: int) -> Pricing:
        """The rest is solved exactly where the game's default agent solves to the end."""
        rest = Horizon(menu=_menu(self.later or BetMenu()))
        usual = registry.settings_of(game, AgentConfig()).search_in(street).horizon
        if usual.depth_limit != "game" and not self.to_the_end:
            rest = replace(rest, depth_limit="round", value_function=usual.value_function)
        responses: Menu | None = _menu(self.responses)
        if responses is not None and self.sized_raises is not None:
            responses = FewRaises(responses, self.sized_raises)
        return Pricing(responses, rest, self.target_pct * pot / 100)

    def summarize(self, points: list[Row]) -> list[Row]:
        if not self.leaves:
            return self._summary(points)
        return [
            row | {"measure": f"{name}: {row['measure']}"}
            for name, own in grouped(points, "leaves").items()
            for row in self._summary(own)
        ]

    def _summary(self, points: list[Row]) -> list[Row]:
        game = holdem_game(self.game)
        names = street_names(game.rules)
        unit, scale = registry.score_units(game)[0]
        rows = []
        for kind, own in grouped(points, "kind").items():
            streets = sorted(grouped(own, "street").items())
            label = {"cost": "{}", "floor": "floor: {}", "endgame": "exact, from {} on"}[kind]
            part = [
                {"measure": label.format(names[at]), **_figures(spots, unit, scale, exact=not at)}
                for at, spots in streets
            ]
            if kind != "endgame" and len(part) == game.rules.rounds:
                errors = column(part, f"{unit}_ci95")
                total = {
                    "measure": label.format("a hand"),
                    unit: sum(column(part, unit)),
                    f"{unit}_ci95": None if None in errors else math.hypot(*errors),
                }
                part.append(dict.fromkeys(part[0]) | total)
            rows += part
        return rows

    def draw(self, figure: Any, rows: list[Row]) -> None:
        unit = registry.score_units(holdem_game(self.game))[0].name
        keys = (unit, f"{unit}_ci95") if unit in rows[0] else ("%_of_pot", "%_ci95")
        costs, errors = ({"cost": column(rows, key)} for key in keys)
        labels = [row["measure"].replace(": ", ":\n").replace(", ", ",\n") for row in rows]
        draw_bars(figure.add_subplot(ylabel=label_of(keys[0])), labels, costs, errors)


def _menu(given: BetMenu | Literal["all"]) -> BetMenu | None:
    return given if isinstance(given, BetMenu) else None


@functools.lru_cache(maxsize=1)  # a process keeps its first round's re-solves
def _strategy(name: str, spec: PlayerSpec) -> Strategy:
    player = spec.build(game := holdem_game(name))
    return player.strategy or AskedStrategy(game, player, spec.name)


def _from_ranges(strategy: Strategy, street: Street) -> Decide:
    if not isinstance(strategy, ResolvingStrategy):
        raise ConfigError("Audit.handed_on = False is for our own agent")
    state, ranges = street
    records = [Record(state, seat, ranges[seat], None, ranges[1 - seat]) for seat in (0, 1)]
    return SubgameStrategy(strategy.game, strategy.settings, records).decision


def _reached(
    strategy: Strategy, street: int, seed: Sequence[int], pots: tuple[float, float]
) -> tuple[int, Path | None]:
    """Plays itself until a hand comes to a street with such a pot. Returns the count, and how."""
    game, generator = strategy.game, np.random.default_rng(seed)
    for hands in range(1, _MOST_HANDS + 1):
        state = game.game.new_initial_state()
        while not state.is_terminal():
            if state.is_chance_node():
                odds = dict(state.chance_outcomes())
            elif (public := strategy.state_at(path := game.locate(state).path)).round == street:
                if pots[0] <= sum(as_holdem(public).betting.spent) <= pots[1]:
                    return hands, path
                break
            else:
                odds = strategy.action_probabilities(state, state.current_player())
            shares = normalized(np.array([*odds.values()]))
            state.apply_action(int(generator.choice([*odds], p=shares)))
    return _MOST_HANDS, None


def _figures(spots: list[Row], unit: str, scale: float, *, exact: bool) -> Row:
    """A hand's cost is the chips over the hands played: a ratio, whose error is its residuals'."""
    chips, hands = (np.array(column(spots, key), float) for key in ("chips", "hands"))
    a_hand = chips.sum() / hands.sum()
    error = 0.0 if exact else score((chips - a_hand * hands).tolist(), hands_a_deal=1).ci95
    percents = [100 * spot["chips"] / spot["pot"] for spot in spots if spot["pot"]]
    return _percents(percents) | {
        **({"%_ci95": 0.0} if exact else {}),
        "share_of_hands": len(percents) / hands.sum(),
        unit: float(a_hand * scale),
        f"{unit}_ci95": error and float(error / hands.mean() * scale),
    }


def _percents(percents: list[float]) -> Row:
    mean, error, *_ = score(percents, hands_a_deal=1) if percents else (None, None)
    return {"spots": len(percents), "%_of_pot": mean, "%_ci95": error}
