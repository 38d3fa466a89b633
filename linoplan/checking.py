"""Checks a case without solving it."""

from __future__ import annotations

import html
import math
from contextlib import suppress
from dataclasses import dataclass, field

import xarray as xr

from linoplan.algebra.declarations import AT_MOST, GradeLimit
from linoplan.analysis.diagnosis import has_plan, infeasible
from linoplan.analysis.endless import check_processes_end
from linoplan.case.findings import PASSED_OVER_KEY
from linoplan.case.flows import check_size
from linoplan.intake.checks import checked
from linoplan.model.building import build_model
from linoplan.model.extension import Extensible
from linoplan.model.own_rules import OwnRules, Rules
from linoplan.rules import LIMITS
from linoplan.schema import MAX_FLOWS, RECORDS
from linoplan.solver.clock import Clock
from linoplan.solver.infeasibility import Undecided
from linoplan.wording import count

SECONDS_TO_CHECK = 20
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
        plurals = {"primary": "primaries", "process": "processes"}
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


def check(
    case: xr.Dataset, *, max_flows: int = MAX_FLOWS, rules: Rules | None = None
) -> CheckedCase:
    """Give a case's size and warnings. `rules` are your own, as for `solve`.

    Raises `InputError` with every problem in it, or `InfeasibleError` if no plan can exist.
    """
    own = OwnRules.of(rules)
    ready = checked(case, own.inputs if own else ())
    flows, clock = check_size(ready, max_flows), Clock(SECONDS_TO_CHECK)
    # Unless some limit asks for ore, delivering nothing is a plan.
    asking = (
        n for n, it in LIMITS.items() if it.sense != AT_MOST and not isinstance(it, GradeLimit)
    )
    if own or ready.decides_making or any(map(ready.gives, asking)):
        model = (
            Extensible(ready, max_flows, own)._snapshot()
            if own
            else build_model(ready, goals=ready.has("process"))
        )
        check_processes_end(model, clock)
        with suppress(Undecided):
            if not has_plan(model, clock):
                raise infeasible(model, clock)
    dims = [dim for dim in ready.axes if dim not in ("origin", *RECORDS)]
    return CheckedCase(
        str(case.attrs.get("title", "")),
        {dim: len(ready.axes[dim]) for dim in dims if ready.axes[dim]},
        flows,
        ready.mass_unit,
        float(ready["stock"].sum() + ready["production"].sum()),
        float(ready["demand"].sum()),
        [str(warning) for warning in ready.warnings],
        [str(passed) for passed in case.encoding.get(PASSED_OVER_KEY, ())],
    )
