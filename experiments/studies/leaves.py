"""A value function with a name, for studies that compare several."""

from dataclasses import dataclass

from ds_spiel.validation import check_types
from ds_spiel.values.interface import ValueFunction


@dataclass(frozen=True, kw_only=True)
class Leaves:
    name: str
    function: ValueFunction

    def __post_init__(self) -> None:
        check_types(self)
