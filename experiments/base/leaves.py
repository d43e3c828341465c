"""A value function with a name, for studies that compare several."""

from collections.abc import Sequence
from dataclasses import dataclass

from ds_spiel.errors import ConfigError
from ds_spiel.public.interface import PublicGame
from ds_spiel.search.value_function import ValueFunction
from ds_spiel.system.validation import check_types


@dataclass(frozen=True, kw_only=True)
class Leaves:
    name: str
    function: ValueFunction

    def __post_init__(self) -> None:
        check_types(self)


def functions_for(game: PublicGame, all_leaves: Sequence[Leaves]) -> dict[str, ValueFunction]:
    """Returns each function by name, or says why it cannot serve, before any long work."""
    functions = {leaves.name: leaves.function.for_game(game) for leaves in all_leaves}
    if len(functions) < len(all_leaves):
        raise ConfigError("two of the Leaves have the same name")
    return functions
