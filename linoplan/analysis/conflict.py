"""What an infeasible case is told: the rules that conflict, and the repairs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import xarray as xr

from linoplan.case.cells import editable, spread, store
from linoplan.errors import bad_input
from linoplan.schema import VARIABLES


@dataclass(frozen=True)
class Rule:
    """One cell of an input variable, or one row of a constraint that the user added."""

    variable: str
    labels: Mapping[str, str]
    value: float
    index: tuple[int, ...] = field(repr=False)


@dataclass(frozen=True)
class Change:
    rule: Rule
    new_value: float


@dataclass(frozen=True)
class Repair:
    """Changes that together restore a plan."""

    changes: tuple[Change, ...]
    text: str = ""

    def apply(self, case: xr.Dataset) -> xr.Dataset:
        """The case with these changes."""
        case = editable(case)
        for name in dict.fromkeys(change.rule.variable for change in self.changes):
            if name not in VARIABLES:
                raise bad_input(name, "is a rule added to the model", "Change it in your code.")
            changes = [change for change in self.changes if change.rule.variable == name]
            array = spread(case, name, changes[0].rule.labels)
            for change in changes:
                array.values[change.rule.index] = change.new_value
            store(case, name, array)
        return case

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Conflict:
    """`rules` cannot all hold, though all but any one of them can. Each repair is enough alone."""

    rules: tuple[Rule, ...]
    repairs: tuple[Repair, ...]
    text: str

    def __str__(self) -> str:
        return self.text
