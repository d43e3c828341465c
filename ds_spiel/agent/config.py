"""The agent's settings, as a user gives them."""

import dataclasses
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias

from annotated_types import Lt

from ds_spiel.agent.first_round import FirstRoundCache
from ds_spiel.errors import ConfigError
from ds_spiel.search.engine import EngineChoice
from ds_spiel.search.gadget import GadgetChoice
from ds_spiel.search.horizon import Abstraction, DepthLimit, Horizon, Menu
from ds_spiel.search.resolve import Search
from ds_spiel.search.value_function import ValueFunction
from ds_spiel.search.variants import VariantChoice, variant_of
from ds_spiel.system.stored_settings import as_data
from ds_spiel.system.validation import Count, NonNegative, Share, Whole, check_types

OpponentValues: TypeAlias = Literal["self_play", "best_response"]
WarmStart: TypeAlias = Literal["none", "conservative", "tracked", "aggressive", "paper"]


@dataclass(frozen=True, kw_only=True)
class AgentConfig:
    """Settings of continual re-solving. A field left at None takes the game's default.

    The first seven take one value, or one for each round; the last of a list serves all later
    rounds. The round is the one in which the re-solve starts.
    """

    iterations: Count | tuple[Count, ...] | None = None
    omitted_iterations: Whole | tuple[Whole, ...] | None = (
        None  # early ones, left out of the averages
    )
    depth_limit: DepthLimit | tuple[DepthLimit, ...] | None = None
    menu: Menu | Literal["all"] | tuple[Menu | Literal["all"], ...] | None = None
    variant: VariantChoice | tuple[VariantChoice, ...] | None = None
    # How far a round's first re-solve lowers the opponent's values, as a share of their spread.
    margin: Share | tuple[Share, ...] | None = None
    # Whether to re-solve at the start of a round even if the opponent is to act.
    opening_resolve: bool | tuple[bool, ...] | None = None
    value_function: ValueFunction | None = None  # consulted at the depth limit
    abstraction: Abstraction | Literal["none"] | None = None  # for a lookahead to the end
    gadget: GadgetChoice | None = None
    opponent_values: OpponentValues | None = None
    # How the CFR-D gadget uses an estimate of the opponent's range at the first action of a round.
    # "tracked" is conservative, with an estimate that leaves out who terminated in past gadgets.
    # "paper" is aggressive when the agent opens the round, and otherwise conservative.
    warm_start: WarmStart | None = None
    warm_start_weight: Annotated[NonNegative, Lt(1)] | None = None  # the paper's b
    # It counts only if it was made for this game, these networks and the first round's settings.
    first_round_cache: FirstRoundCache | Literal["none"] | None = None
    # These two never change the strategy.
    threads: Count | None = None
    cache_megabytes: NonNegative | None = None  # for past re-solves
    # These two change only its rounding.
    engine: EngineChoice | None = None
    device: str | None = None  # the tensor engine's

    def __post_init__(self) -> None:
        check_types(self)
        for field in dataclasses.fields(self):
            if getattr(self, field.name) == ():
                raise ConfigError(f"AgentConfig.{field.name} must not be an empty list")

    def __hash__(self) -> int:
        return hash(self.iterations)  # a user's part may have no hash

    def over(self, defaults: "AgentConfig") -> "AgentConfig":
        """Returns these settings, with each None filled in from the defaults."""
        chosen = {name: value for name, value in vars(self).items() if value is not None}
        return dataclasses.replace(defaults, **chosen)

    def searches(self) -> list[Search]:
        """Returns the search of each round, given that the game's defaults are filled in."""
        given = vars(self)
        rounds = max(len(one) if isinstance(one, tuple) else 1 for one in given.values())
        return [_search(_in_round(given, index)) for index in range(rounds)]

    def first_round_settings(self) -> dict[str, Any]:
        """Returns all that the first round's re-solves follow from, as JSON data."""
        data = as_data(AgentConfig(**_in_round(vars(self), 0)))
        idle = {"class", "first_round_cache", *["abstraction"] * (data["depth_limit"] != "game")}
        # These act on what one round hands on to the next.
        idle |= {"margin", "opening_resolve"}
        if data["warm_start"] == "tracked":
            data["warm_start"] = "conservative"
        return {name: item for name, item in data.items() if name not in idle}


def _in_round(given: dict[str, Any], index: int) -> dict[str, Any]:
    return {
        name: one[min(index, len(one) - 1)] if isinstance(one, tuple) else one
        for name, one in given.items()
    }


def _search(given: dict[str, Any]) -> Search:
    iterations, omitted = given["iterations"], given["omitted_iterations"]
    if omitted >= iterations:
        raise ConfigError(
            f"AgentConfig.omitted_iterations ({omitted}) leaves nothing of "
            f"AgentConfig.iterations ({iterations}) to average"
        )
    menu, abstraction = given["menu"], given["abstraction"]
    horizon = Horizon(
        menu=menu if isinstance(menu, Menu) else None,
        depth_limit=given["depth_limit"],
        value_function=given["value_function"],
        abstraction=abstraction if isinstance(abstraction, Abstraction) else None,
    )
    where: tuple[Any, ...] = (
        given["threads"] or 1,
        given["engine"] or "auto",
        given["device"] or "auto",
    )
    opening: tuple[Any, ...] = given["margin"] or 0.0, bool(given["opening_resolve"])
    return Search(horizon, variant_of(given["variant"]), iterations, omitted, *where, *opening)
