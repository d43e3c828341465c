"""Continual re-solving: what the agent carries between decisions, and how each move changes it."""

from dataclasses import dataclass, replace

import numpy as np

from ds_spiel.agent.settings import Settings
from ds_spiel.kernels.arrays import Array, normalized
from ds_spiel.kernels.threads import using_threads
from ds_spiel.public.interface import Edge, PublicState
from ds_spiel.public.strategy import Decision
from ds_spiel.search.gadget import POSSIBLE, Constraint, Promise, has_kernel
from ds_spiel.search.lookahead import Lookahead
from ds_spiel.search.resolve import Findings, Forecast, findings, solved
from ds_spiel.search.solver import LeafHistory, Solver
from ds_spiel.values.chance_average import values_after

# A range that shrinks by more than this has left the lines that the last re-solve cared about.
_OFF_PATH = 1e-6


@dataclass(frozen=True, eq=False)
class Record:
    """All that the agent knows at a public state, short of its private state."""

    state: PublicState
    agent: int
    own_range: Array  # [private]
    # [private], counterfactual, for `own_range` as it is scaled. None while there are no bounds
    # to keep: at the start, and after a move that the agent would not have made.
    opponent_values: Array | None
    opponent_range: Array  # [private], an estimate
    forecast: Forecast | None = None  # from the last re-solve, if it saw this state
    decision: Decision | None = None  # once re-solved at the agent's turn
    acted_this_round: frozenset[int] = frozenset()
    # [private]: how far the opponent's expected payoffs may pass their bounds, since they were
    # promised more on the way here. None for a gadget that takes no gifts.
    gifts: Array | None = None
    is_handed_on: bool = False  # whether the opponent's values are from an earlier round

    def with_findings(self, found: Findings) -> "Record":
        """Returns the record once it is re-solved."""
        scale = self.own_range.sum()
        return replace(
            self,
            own_range=self.own_range / scale,
            opponent_values=found.forecast.opponent_values,
            forecast=found.forecast,
            decision=found.decision,
            gifts=self.gifts_under(found.forecast.opponent_values * scale),
            is_handed_on=False,
        )

    def gifts_under(self, bounds: Array) -> Array | None:
        """Returns the gifts once other bounds [private] have replaced the opponent's values.

        They count for each unit of mass, so the states below share them and none is spent twice.
        """
        if self.gifts is None or self.opponent_values is None:
            return self.gifts
        masses = self.state.opponent_mass(1 - self.agent, self.own_range)
        masses = np.where(masses > POSSIBLE * masses.max(), masses, np.inf)
        return np.asarray(np.maximum(self.gifts + (self.opponent_values - bounds) / masses, 0))


class ContinualResolver:
    """The pure transitions between records. Being deterministic, they define one strategy."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def start(self, root: PublicState, agent: int) -> Record:
        """Returns the record at the start of the game."""
        own_range, opponent_range = (np.ones(root.sizes[player]) for player in (agent, 1 - agent))
        gadget = self._settings.gadget
        gifts = None if gadget is None or has_kernel(gadget) else 0 * opponent_range
        return Record(root, agent, own_range, None, opponent_range, gifts=gifts)

    def resolve(self, record: Record) -> Record:
        """The paper's Re-solve. Returns the record with a fresh forecast and decision."""
        return self.conclude(record, self.solve(record))

    def conclude(self, record: Record, solver: Solver) -> Record:
        """Returns the record with what its solver found."""
        if self._settings.opponent_values == "best_response":
            solver.evaluate(best_response=True)
        return record.with_findings(findings(solver, record.agent))

    def solve(self, record: Record, *, all_leaves: bool = False) -> Solver:
        """Builds the lookahead and its gadget, for ranges that sum to one, and iterates."""
        scale = record.own_range.sum()
        own_range, opponent_range = record.own_range / scale, normalized(record.opponent_range)
        constraint, gadget, opponent = None, self._settings.gadget, 1 - record.agent
        search = self._settings.search_in(record.state.round)
        # With one private state, the opponent's range is known. A gadget could add nothing, and
        # where leaves fall short of a bound, it would leave the agent nobody to play against.
        is_known = len(opponent_range) == 1 and search.horizon.depth_limit != "game"
        if record.opponent_values is not None and gadget is not None and not is_known:
            masses = record.state.opponent_mass(opponent, own_range)
            gifts = masses * (0 if record.gifts is None else record.gifts)
            bounds, (deal, forced) = record.opponent_values / scale, self._warm_start(record)
            if record.is_handed_on and search.margin:
                bounds = bounds - search.margin * _spread(bounds, masses, opponent_range) * masses
            promise = Promise(bounds, masses, deal, forced, opponent_range, gifts)
            constraint = Constraint(gadget, opponent, promise)
        ranges = (opponent_range, own_range) if record.agent else (own_range, opponent_range)
        with using_threads(search.threads):
            lookahead = Lookahead([record.state], search.horizon, record.agent)
            return solved(lookahead, ranges, constraint, search, all_leaves=all_leaves)

    def must_resolve(self, record: Record, edge: Edge) -> bool:
        """Tells whether the record has to be re-solved before it can `advance` along the edge."""
        actor, forecast = record.state.current_player(), record.forecast
        if actor == record.agent or self.opens_round(record):
            return True
        if record.opponent_values is None:
            return not record.state.is_chance_node()
        if forecast is not None and forecast.foresees(edge):
            return False
        if record.state.is_chance_node():
            return self.leaf_history(record, edge) is None
        return edge.sources is not None or self._settings.gadget is None

    def opens_round(self, record: Record) -> bool:
        """Tells whether a decision, whoever's it is, gets the round's `opening_resolve`."""
        is_due = record.is_handed_on and record.state.current_player() >= 0
        return is_due and self._settings.search_in(record.state.round).opening_resolve

    def advance(self, record: Record, edge: Edge) -> Record:
        """Applies the paper's update rule for an own action, chance or an opponent's action."""
        agent, actor = record.agent, record.state.current_player()
        forecast = record.forecast and record.forecast.after(edge, agent, record.own_range)
        values = forecast.opponent_values if forecast else None
        own_range = edge.carry(agent, record.own_range)
        gifts = record.gifts_under(record.forecast.opponent_values) if record.forecast else None
        if actor == agent:
            assert record.decision is not None
            actions, probabilities = record.decision
            played = edge.carry_action(agent, actions, probabilities, record.own_range)
            own_range, values = (
                (played, values) if self._on_path(played, record) else (own_range, None)
            )
        elif actor == 1 - agent and edge.sources is None:
            # The values bound the opponent's best action, so they bound this one, whatever it was.
            # An action that also reveals something is like chance, and splits them instead.
            values, gifts = record.opponent_values, record.gifts
        elif (history := self.leaf_history(record, edge)) is not None:
            values = self._values_after_chance(history, record, edge)
        if not self._on_path(own_range, record):
            own_range, values = normalized(own_range), None

        if record.gifts is not None:
            gifts = edge.carry(
                1 - agent, 0 * record.gifts if values is None or gifts is None else gifts
            )
        acted = record.acted_this_round | {actor}
        is_same_round = edge.child.round == record.state.round
        return Record(
            state=edge.child,
            agent=agent,
            own_range=own_range,
            opponent_values=values,
            opponent_range=self._expected_range(record, edge, forecast),
            forecast=forecast if values is not None else None,
            acted_this_round=acted if is_same_round else frozenset(),
            gifts=gifts,
            is_handed_on=values is not None and (record.is_handed_on or not is_same_round),
        )

    def _expected_range(self, record: Record, edge: Edge, forecast: Forecast | None) -> Array:
        """Returns the estimate of the opponent's range after an edge, given the forecast there."""
        opponent = 1 - record.agent
        carried = edge.carry(opponent, record.opponent_range)
        if forecast is None or record.forecast is None:
            return carried
        expected = forecast.opponent_range
        if self._settings.warm_start == "tracked":
            # A re-solve's range holds only those who followed in its gadget. How they played from
            # there is a fair guess, but who followed says more about the bounds' errors.
            before = edge.carry(opponent, record.forecast.opponent_range)
            shares = np.divide(expected, before, out=np.ones_like(before), where=before > 0)
            expected = carried * shares
        return expected if expected.any() else carried

    def _warm_start(self, record: Record) -> tuple[Array, Array]:
        """Returns the parts of the opponent's range that may terminate, and that must follow."""
        settings, size = self._settings, len(record.opponent_range)
        uniform, nothing = np.full(size, 1 / size), np.zeros(size)
        if settings.warm_start == "none" or record.agent in record.acted_this_round:
            return uniform, nothing
        estimate = settings.warm_start_weight * normalized(record.opponent_range)
        rest = (1 - settings.warm_start_weight) * uniform
        opens_round = 1 - record.agent not in record.acted_this_round
        if settings.warm_start == "aggressive" or (settings.warm_start == "paper" and opens_round):
            return rest, estimate
        return rest + estimate, nothing

    def leaf_history(self, record: Record, edge: Edge) -> LeafHistory | None:
        """Returns the ranges at a chance leaf, if the value function knows what follows it."""
        history = record.forecast and record.forecast.leaf_history
        return history if history and self._settings.value_function.covers(edge.child) else None

    def _values_after_chance(self, history: LeafHistory, record: Record, edge: Edge) -> Array:
        """Evaluates the outcome that really came: a mean over outcomes is not a valid bound."""
        states, opponent = [record.state] * len(history.weights), 1 - record.agent
        with using_threads(self._settings.threads):
            values = values_after(self._settings.value_function, edge, states, history.ranges)
        by_iteration = values[opponent, :, : edge.child.sizes[opponent]]
        return np.asarray(np.einsum("i,ip->p", history.weights, by_iteration))

    @staticmethod
    def _on_path(own_range: Array, before: Record) -> bool:
        return bool(own_range.sum() > _OFF_PATH * before.own_range.sum())


def _spread(values: Array, masses: Array, opponent_range: Array) -> float:
    """Returns the mean absolute deviation of the opponent's expected payoffs, over a range."""
    if not (deals := opponent_range @ masses):
        return 0.0
    return float(opponent_range @ abs(values - masses * (opponent_range @ values) / deals) / deals)
