"""Checks a case without solving it."""

from __future__ import annotations

import html
import math
from dataclasses import dataclass, field

import xarray as xr

from linoplan.case.checks import checked
from linoplan.case.findings import PASSED_OVER_KEY
from linoplan.case.flows import check_size
from linoplan.schema import MAX_FLOWS
from linoplan.wording import count

ASKS_FOR_ORE = ("must_use", "min_use", "imposed_mass", "min_delivery", "rail_min", "ship_cargo")
"""Without these, delivering nothing is a plan, and no model need be built to know it."""
MOST_PASSED_OVER = 12


@dataclass(frozen=True)
class CheckedCase:
    """What `check` found in a case that has no errors."""

    title: str
    sizes: dict[str, int]
    flows: int
    """How many flows the model will have."""
    mass_unit: str
    supply: float
    demand: float
    warnings: list[str]
    passed_over: list[str] = field(default_factory=list)
    """The titles, notes and totals of a workbook or CSV tables that were not read."""

    def __repr__(self) -> str:
        plurals = {"primary": "primaries"}
        sizes = [count(size, dim, plurals.get(dim, "")) for dim, size in self.sizes.items()]
        unit = self.mass_unit
        demand = f"{self.demand:,.1f} {unit}" if math.isfinite(self.demand) else "with no cap"
        passed = self.passed_over[:MOST_PASSED_OVER]
        if more := len(self.passed_over) - len(passed):
            passed.append(f"{more:,} more, which are in passed_over (check --json).")
        lines = [
            self.title,
            ", ".join([*sizes, count(self.flows, "possible flow")]),
            f"Supply {self.supply:,.1f} {unit}, demand {demand}",
            *(f"Passed over: {line}" for line in passed),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        return "\n".join(filter(None, lines))

    def _repr_html_(self) -> str:
        return "".join(f"<div>{html.escape(line)}</div>" for line in repr(self).splitlines())


def check(case: xr.Dataset, *, max_flows: int = MAX_FLOWS) -> CheckedCase:
    """Give a case's size and warnings.

    Raises `InputError` with every problem in it, or `InfeasibleError` if no plan can exist.
    """
    ready = checked(case)
    flows = check_size(ready, max_flows)
    if any(ready.gives(name) for name in ASKS_FOR_ORE):
        from linoplan.analysis.diagnosis import check_has_plan

        check_has_plan(ready)
    dims = ("primary", "product", "parameter", "terminal", "plant", "ship", ready.time)
    return CheckedCase(
        str(case.attrs.get("title", "")),
        {dim: len(ready.axes[dim]) for dim in dims if ready.axes[dim]},
        flows,
        ready.mass_unit,
        float(ready.lot_mass.sum()),
        float(ready["demand"].sum()),
        [str(warning) for warning in ready.warnings],
        [str(passed) for passed in case.encoding.get(PASSED_OVER_KEY, ())],
    )
