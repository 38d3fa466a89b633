"""Checks a case without solving it."""

from __future__ import annotations

import html
import math
from contextlib import suppress
from dataclasses import dataclass, field

import xarray as xr

from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.findings import PASSED_OVER_KEY
from linoplan.case.flows import check_size
from linoplan.case.schema import MAX_FLOWS
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.datasets import record_dims
from linoplan.model.declarations import AT_MOST, GradeLimit
from linoplan.model.rules import LIMITS
from linoplan.planning.extending.extension import Extensible
from linoplan.planning.extending.own_rules import OwnRules, Rules
from linoplan.results.analysis.diagnosis import infeasible
from linoplan.results.analysis.hard_rules import has_plan
from linoplan.results.analysis.unlimited_profit import check_processes_end
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.infeasibility import Undecided
from linoplan.solver.reading import snapshot_of_case
from linoplan.solver.snapshot import Snapshot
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
    translatable("opening lot"): translatable("opening lots"),
}


@dataclass(frozen=True)
class CheckedCase:
    """What `check` found in a case that has no errors. Printed, it is a short summary.

    Attributes
    ----------
    title : str
        The case's title, if it has one.
    sizes : dict of str to int
        How many labels each dimension has, and under `"opening lot"` how many lots it opens with.
    flows : int
        How many flows the model will have.
    mass_unit : str
        The unit of `supply` and `demand`.
    supply : float
        All opening stock and production.
    demand : float
        All demand. It is infinite if some demand has no cap.
    warnings : list of str
        What is allowed but probably not meant.
    passed_over : list of str
        The titles, notes and totals of a workbook or CSV tables that were not read.
    """

    title: str
    sizes: dict[str, int]
    flows: int
    mass_unit: str
    supply: float
    demand: float
    warnings: list[str]
    passed_over: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        vars(self)["_language"] = current_language()  # no field, since the fields are its JSON

    def __repr__(self) -> str:
        with using_language(vars(self)["_language"]):
            return self._text()

    def _text(self) -> str:
        lines = [self.title, self._sizes_line(), self._masses_line()]
        lines += [tr("Passed over: {line}", line=line) for line in self._first_passed_over()]
        lines += [tr("Warning: {warning}", warning=warning) for warning in self.warnings]
        return "\n".join(line for line in lines if line)

    def _sizes_line(self) -> str:
        sizes = [count(size, dim, PLURALS.get(dim, "")) for dim, size in self.sizes.items()]
        flows = count(self.flows, translatable("possible flow"), translatable("possible flows"))
        return ", ".join([*sizes, flows])

    def _masses_line(self) -> str:
        if math.isfinite(self.demand):
            demand = f"{fixed(self.demand, 1)} {self.mass_unit}"
        else:
            demand = tr("with no cap")
        return tr(
            "Supply {supply} {unit}, demand {demand}",
            supply=fixed(self.supply, 1),
            unit=self.mass_unit,
            demand=demand,
        )

    def _first_passed_over(self) -> list[str]:
        lines = self.passed_over[:MOST_PASSED_OVER]
        more = len(self.passed_over) - len(lines)
        if more:
            lines.append(
                tr("{more} more, which are in passed_over (check --json).", more=fixed(more))
            )
        return lines

    def _repr_html_(self) -> str:
        return "".join(f"<div>{html.escape(line)}</div>" for line in repr(self).splitlines())


def check(
    case: xr.Dataset,
    *,
    max_flows: int = MAX_FLOWS,
    rules: Rules | None = None,
    language: str | None = None,
) -> CheckedCase:
    """Find every problem in a case, and see that its hard rules can hold, without solving it.

    Parameters
    ----------
    case : xarray.Dataset
        The inputs.
    max_flows : int, optional
        Refuse a case with more possible flows than this.
    rules : callable or path-like, optional
        Your own rules, as for `solve`.
    language : {"en", "pt"}, optional
        The language of errors and warnings. By default it is the case's setting.

    Returns
    -------
    CheckedCase
        The case's size and warnings.

    Raises
    ------
    InputError
        With every problem in the case.
    InfeasibleError
        If no plan can exist.

    Examples
    --------
    >>> import linoplan
    >>> summary = linoplan.check(linoplan.examples.pfin4())
    >>> summary.sizes["primary"], summary.demand
    (7, 1550.0)
    """
    with using_language(language, getattr(case, "attrs", None)):
        return _check(case, max_flows, OwnRules.of(rules))


def _check(dataset: xr.Dataset, max_flows: int, rules: OwnRules | None) -> CheckedCase:
    case = checked(dataset, rules.inputs if rules else ())
    flows = check_size(case, max_flows)
    clock = Clock(SECONDS_TO_CHECK)
    if rules:
        _check_plan_exists(Extensible(case, max_flows, rules)._snapshot(), clock)
    elif case.decides_making or _some_limit_needs_ore(case):
        _check_plan_exists(snapshot_of_case(case, goals=case.has("process")), clock)
    return CheckedCase(
        title=str(dataset.attrs.get("title", "")),
        sizes=_sizes(case),
        flows=flows,
        mass_unit=case.mass_unit,
        supply=float(case["stock"].sum() + case["production"].sum()),
        demand=float(case["demand"].sum()),
        warnings=[str(warning) for warning in case.warnings],
        passed_over=[str(line) for line in dataset.encoding.get(PASSED_OVER_KEY, ())],
    )


def _some_limit_needs_ore(case: Case) -> bool:
    """If none does, then delivering nothing is a plan, and no model is needed to show it."""
    return any(
        case.gives(name)
        for name, limit in LIMITS.items()
        if limit.sense != AT_MOST and not isinstance(limit, GradeLimit)
    )


def _check_plan_exists(model: Snapshot, clock: Clock) -> None:
    """A case passes also if the time runs out before that is known."""
    check_processes_end(model, clock)
    with suppress(Undecided):
        if not has_plan(model, clock):
            raise infeasible(model, clock)


def _sizes(case: Case) -> dict[str, int]:
    left_out = ("origin", *record_dims(case.dataset))
    sizes = {dim: len(labels) for dim, labels in case.axes.items() if dim not in left_out}
    sizes["opening lot"] = case["opening_mass"].size
    return {dim: size for dim, size in sizes.items() if size}
