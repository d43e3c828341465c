"""Exploitability and matches, for programs and notebooks."""

import math
from typing import Any

import pyspiel
from open_spiel.python.policy import Policy

from ds_spiel.agent import registry
from ds_spiel.agent.config import AgentConfig
from ds_spiel.agent.policy import DeepStackPolicy
from ds_spiel.errors import ConfigError, StateError
from ds_spiel.evaluation import tabular
from ds_spiel.evaluation.best_response import best_responses
from ds_spiel.evaluation.contest import Contest, Contestant, as_game, for_game
from ds_spiel.evaluation.results import MatchResult
from ds_spiel.public import identity, openspiel
from ds_spiel.public.returns import require_true_payoffs
from ds_spiel.system.workers import Workers


def exploitability(
    game: pyspiel.Game | str, agent: AgentConfig | Policy | pyspiel.Policy | None = None
) -> float:
    """Returns NashConv / 2, in the game's own units, of our agent or of any OpenSpiel policy."""
    game = as_game(game)
    openspiel.require_supported(game)
    if isinstance(agent, DeepStackPolicy):
        strategy = for_game(agent.strategy, game)
    elif isinstance(agent, AgentConfig | None):
        strategy = registry.make_strategy(game, agent)
    else:
        game = identity.turn_based(game)
        return tabular.openspiel_exploitability(game, *_tables(game, agent))
    require_true_payoffs(strategy.game)
    return best_responses(strategy.game, strategy.decision).exploitability


def match(
    game: pyspiel.Game | str,
    agent: Contestant = "deepstack",
    opponent: Contestant = "uniform",
    *,
    hands: int = 1000,
    seed: int = 0,
    processes: int | None = 1,
    hide_opponent: bool = False,
) -> MatchResult:
    """Plays as `ds-spiel match` does, and returns the agent's scores."""
    contest = Contest(game, hands, seed, Workers(processes=processes))
    return contest.play(contest.match(agent, opponent, opponent_known=not hide_opponent))


def _tables(game: pyspiel.Game, policy: Any) -> list[tabular.PolicyTable]:
    """Asks a policy about each information state of a turn-based game, for each player apart."""
    if not isinstance(policy, Policy | pyspiel.Policy):
        raise ConfigError(f"give an AgentConfig, an OpenSpiel policy or None, not {policy!r:.60}")
    own = getattr(policy, "game", game)
    if not identity.is_same_game(own, game):
        raise StateError(f"the policy was made for another game: {own}, not {game}")
    at_once = own.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
    tables: list[tabular.PolicyTable] = [{}, {}]
    for state in openspiel.decisions(game):
        if (key := state.information_state_string()) in (table := tables[state.current_player()]):
            continue
        if at_once:
            odds = policy.action_probabilities(
                state.simultaneous_game_state(), state.current_player()
            )
        else:
            odds = policy.action_probabilities(state)
        table[key] = [(action, float(odds.get(action, 0))) for action in state.legal_actions()]
        shares = [share for _, share in table[key]]
        if min(shares) < 0 or not math.isclose(sum(shares), 1, abs_tol=1e-4):
            raise ConfigError(f"the policy gives no distribution over the legal actions at {key!r}")
    return tables
