"""What an infeasible case is told: the rules that conflict, and the repairs."""

from __future__ import annotations

from dataclasses import dataclass, field

import xarray as xr

from linoplan.case.schema import Input
from linoplan.errors import bad_input
from linoplan.io.checks.datasets import DECLARED_KEY
from linoplan.io.checks.editing import editable, spread, store
from linoplan.solver.snapshot import Cell
from linoplan.text.language import tr


@dataclass(frozen=True)
class Change:
    rule: Cell
    new_value: float


@dataclass(frozen=True)
class Repair:
    """Changes that together restore a plan."""

    changes: tuple[Change, ...]
    text: str = ""
    _declared: tuple[Input, ...] = field(default=(), repr=False)

    def apply(self, case: xr.Dataset) -> xr.Dataset:
        """The case with these changes."""
        case = editable(case)
        case.encoding |= {DECLARED_KEY: self._declared} if self._declared else {}
        for cell, value in ((change.rule, change.new_value) for change in self.changes):
            if not cell.is_input:
                raise bad_input(
                    cell.variable, tr("is a rule added to the model"), tr("Change it in your code.")
                )
            array = spread(case, cell.variable, cell.labels)
            array.values[cell.index] = value
            store(case, cell.variable, array)
        return case

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Conflict:
    """`rules` cannot all hold, though all but any one of them can. Each repair is enough alone."""

    rules: tuple[Cell, ...]
    repairs: tuple[Repair, ...]
    text: str

    def __str__(self) -> str:
        return self.text
