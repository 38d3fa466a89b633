"""Checks a case without solving it."""

from __future__ import annotations

import html
import math
from contextlib import suppress
from dataclasses import dataclass, field

import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.case.findings import PASSED_OVER_KEY
from linoplan.case.flows import check_size
from linoplan.case.schema import MAX_FLOWS, RECORDS
from linoplan.io.checks.checked_case import checked
from linoplan.model.declarations import AT_MOST, GradeLimit
from linoplan.model.rules import LIMITS
from linoplan.planning.extending.extension import Extensible
from linoplan.planning.extending.own_rules import OwnRules, Rules
from linoplan.results.analysis.diagnosis import has_plan, infeasible
from linoplan.results.analysis.unlimited_profit import check_processes_end
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.infeasibility import Undecided
from linoplan.solver.reading import snapshot_of_case
from linoplan.text.language import language as current_language
from linoplan.text.language import tr, translatable
from linoplan.text.wording import count, fixed

SECONDS_TO_CHECK = 20
MOST_PASSED_OVER = 12
PLURALS = {
    translatable("primary"): translatable("primaries"),
    translatable("product"): translatable("products"),
    translatable("parameter"): translatable("parameters"),
    translatable("quarter"): translatable("quarters"),
    translatable("month"): translatable("months"),
    translatable("week"): translatable("weeks"),
    translatable("period"): translatable("periods"),
    translatable("terminal"): translatable("terminals"),
    translatable("plant"): translatable("plants"),
    translatable("ship"): translatable("ships"),
    translatable("yard"): translatable("yards"),
    translatable("process"): translatable("processes"),
    translatable("resource"): translatable("resources"),
}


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

    def __post_init__(self) -> None:
        vars(self)["_language"] = current_language()  # no field, since the fields are its JSON

    def __repr__(self) -> str:
        with using_language(vars(self)["_language"]):
            return self._text()

    def _text(self) -> str:
        sizes = [count(size, dim, PLURALS.get(dim, "")) for dim, size in self.sizes.items()]
        unit = self.mass_unit
        demand = (
            f"{fixed(self.demand, 1)} {unit}" if math.isfinite(self.demand) else tr("with no cap")
        )
        passed = self.passed_over[:MOST_PASSED_OVER]
        if more := len(self.passed_over) - len(passed):
            passed.append(
                tr("{more} more, which are in passed_over (check --json).", more=fixed(more))
            )
        lines = [
            self.title,
            ", ".join(
                [
                    *sizes,
                    count(
                        self.flows, translatable("possible flow"), translatable("possible flows")
                    ),
                ]
            ),
            tr(
                "Supply {supply} {unit}, demand {demand}",
                supply=fixed(self.supply, 1),
                unit=unit,
                demand=demand,
            ),
            *(tr("Passed over: {line}", line=line) for line in passed),
            *(tr("Warning: {warning}", warning=warning) for warning in self.warnings),
        ]
        return "\n".join(filter(None, lines))

    def _repr_html_(self) -> str:
        return "".join(f"<div>{html.escape(line)}</div>" for line in repr(self).splitlines())


def check(
    case: xr.Dataset,
    *,
    max_flows: int = MAX_FLOWS,
    rules: Rules | None = None,
    language: str | None = None,
) -> CheckedCase:
    """Give a case's size and warnings. `rules` and `language` are as for `solve`.

    Raises `InputError` with every problem in it, or `InfeasibleError` if no plan can exist.
    """
    with using_language(language, getattr(case, "attrs", None)):
        return _check(case, max_flows, OwnRules.of(rules))


def _check(case: xr.Dataset, max_flows: int, own: OwnRules | None) -> CheckedCase:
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
            else snapshot_of_case(ready, goals=ready.has("process"))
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
