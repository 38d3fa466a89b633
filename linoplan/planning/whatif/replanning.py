"""A new plan for a changed case that keeps what was shipped, and changes little of the rest."""

from __future__ import annotations

import json
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.schema import FORMAT_VERSION, MAX_FLOWS
from linoplan.errors import Finding, InfeasibleError, LinoplanWarning, SolverError, bad_input
from linoplan.io.checks.checked_case import checked
from linoplan.planning.extending.own_rules import OwnRules, Rules
from linoplan.planning.plan import Plan
from linoplan.planning.problem import Problem, Progress
from linoplan.planning.whatif.differences import input_changes, money_change
from linoplan.planning.whatif.history import count_dropped, count_shipped, origins_now, with_history
from linoplan.planning.whatif.standing import decides_otherwise, is_only_rolled, rest_of_plan
from linoplan.results.solution.solution import Solution
from linoplan.solver.methods.clock import Clock
from linoplan.solver.options import Options
from linoplan.text.language import tr
from linoplan.text.wording import listing


def replan(
    plan: Plan,
    case: xr.Dataset,
    *,
    shipped: str | None = None,
    change_weight: float | None = None,
    max_flows: int = MAX_FLOWS,
    progress: Progress | None = None,
    rules: Rules | None = None,
    language: str | None = None,
    **options: Any,
) -> Plan:
    """Plan a changed case, keeping what was shipped and changing little of the rest.

    Periods are matched by label. Those that the case no longer starts with are history, and their
    lots are now opening lots. New periods are free.

    Parameters
    ----------
    plan : Plan
        The earlier plan.
    case : xarray.Dataset
        The changed case.
    shipped : str, optional
        The last period that has been shipped. It and those before it stay as they were. By default
        it is that of the earlier plan, if that was a replan.
    change_weight : float, optional
        The cost of each unit of mass taken out of a planned flow, or 0 for none. By default it is
        1 % of what is usually at stake for a unit of mass.
    max_flows, progress, rules, language
        As for `solve`.
    **options
        `ranking`, `order`, `tolerance`, `method` and `time_limit`, as for `solve`. The ranking is
        the earlier plan's unless one is given.

    Returns
    -------
    Plan
        The new plan. Its `dataset.attrs["mass_moved"]` is the planned mass that it does not keep.

    Raises
    ------
    InputError
        If the case has a problem, or lacks something that was shipped.
    InfeasibleError
        If the hard rules cannot all hold.
    TimeLimitError
        If no plan was found in time.

    Examples
    --------
    >>> import linoplan
    >>> case = linoplan.examples.pfin4()
    >>> plan = linoplan.solve(case)
    >>> changed = linoplan.edit.set_value(case, "demand", 400, quarter="Q3")
    >>> new_plan = linoplan.replan(plan, changed, shipped="Q1")
    >>> new_plan.dataset.attrs["shipped"]
    'Q1'
    """
    with using_language(language, getattr(case, "attrs", None)):
        earlier_options = _ranking_options(plan)
        new_options = _new_options(options, earlier_options)
        clock = Clock(new_options.time_limit, progress)
        earlier = plan._solution
        own_rules = OwnRules.of(rules)
        new_case = checked(case, own_rules.inputs if own_rules else ())
        _check_same_mass_unit(earlier.case, new_case)
        is_usual_replan = change_weight is None and not own_rules
        change_weight = _change_weight(change_weight, new_case)
        if shipped is None and plan.dataset.attrs.get("shipped") in new_case.periods:
            shipped = plan.dataset.attrs["shipped"]
        past = count_shipped(earlier.case, new_case, shipped)

        has_same_ranking = new_options.ranking == Options.of(**earlier_options).ranking
        if has_same_ranking and input_changes(earlier.case, new_case).empty and not own_rules:
            new_plan = Plan(plan.dataset.copy(deep=True), new_case.dataset.drop_encoding())
            added_rules = []
        else:
            bound_case = with_history(new_case, earlier, past, change_weight)
            problem = Problem(bound_case, max_flows=max_flows, rules=own_rules)
            new_plan = problem._solve(new_options, clock).plan
            if is_usual_replan and has_same_ranking:
                new_plan = _kept_if_only_rolled(plan, new_plan, bound_case, new_options)
            added_rules = json.loads(new_plan.dataset.attrs["added_rules"])

        for finding in _differences_to_warn_of(earlier, new_case, added_rules):
            _add_warning(new_plan, str(finding))
        moved, added = mass_moved(plan, new_plan)
        new_plan.dataset.attrs |= {
            "format_version": np.int64(FORMAT_VERSION),  # a copied plan may have had an older one
            "shipped": new_case.periods[past - 1] if past else "",
            "change_weight": change_weight,
            "mass_moved": moved,
            "mass_added": added,
        }
        return new_plan


def _kept_if_only_rolled(earlier: Plan, new: Plan, case: Case, options: Options) -> Plan:
    """The new plan or, if it differs though nothing has changed, the rest of the earlier one."""
    solution = earlier._solution
    if solution.listed("added_rules") or not is_only_rolled(solution, case):
        return new
    if not any(mass_moved(earlier, new)) and not decides_otherwise(solution, new, case):
        return new
    try:
        kept, is_as_good = rest_of_plan(solution, case, new, options)
    except (InfeasibleError, SolverError):  # held exactly, it may miss a limit by rounding
        return new
    if not is_as_good:
        note = tr(
            "The earlier plan stands, since its case was only rolled forward. Planned afresh, the "
            "remaining periods would differ: give a change_weight to see how."
        )
        _add_warning(kept, note)
    return kept


def _ranking_options(plan: Plan) -> dict[str, Any]:
    stored = json.loads(plan.dataset.attrs["options"])
    return {key: stored[key] for key in ("ranking", "order", "tolerance")}


def _new_options(options: dict[str, Any], earlier_options: dict[str, Any]) -> Options:
    """The caller's options, with the earlier plan's ranking unless they name another."""
    if options.get("ranking") or options.get("order"):
        return Options.of(**options)
    inherited = {key: value for key, value in earlier_options.items() if not options.get(key)}
    return Options.of(**(options | inherited))


def _check_same_mass_unit(old: Case, new: Case) -> None:
    if old.mass_unit != new.mass_unit:
        problem = tr(
            "is {unit}, and the plan's is {other}", unit=new.mass_unit, other=old.mass_unit
        )
        raise bad_input("mass_unit", problem, tr("Convert the case's masses."))


def _change_weight(weight: float | None, case: Case) -> float:
    if weight is None:
        return usual_change_weight(case)
    if not 0 <= weight < math.inf:
        problem = tr("{value} is not a cost", value=weight)
        raise bad_input("change_weight", problem, tr("Give 0 or more."))
    return weight


def _differences_to_warn_of(earlier: Solution, case: Case, added_rules: list[str]) -> list[Finding]:
    """Another unit of money, and rules of the user's that only the earlier plan had."""
    findings = []
    change = money_change(earlier.case, case)
    if change:
        findings.append(Finding("money_unit", change, tr("The two plans' money does not compare.")))
    lost_rules = [name for name in earlier.listed("added_rules") if name not in added_rules]
    if lost_rules:
        problem = tr("added to the earlier plan, but not to this one")
        fix = tr("Name your rules: --rules, or rules=.")
        findings.append(Finding(listing(lost_rules, 20), problem, fix))
    return findings


def _add_warning(plan: Plan, text: str) -> None:
    """Warn the caller of `replan`, and keep the warning in the plan."""
    warnings.warn(text, LinoplanWarning, stacklevel=3)
    plan.dataset.attrs["warnings"] = "\n".join(dict.fromkeys([*plan.warnings, text]))


def mass_moved(before: Plan, after: Plan) -> tuple[float, float]:
    """The mass that left the first plan's flows, and the mass that is new in the second's.

    Only the periods that both have count.
    """
    # Not from `_solution`, which would be cached before a replan has set its attributes.
    old_case = checked(before.case, solved=True)
    new_case = checked(after.case, solved=True)
    dropped = count_dropped(old_case, new_case)
    shared_periods = [label for label in old_case.periods[dropped:] if label in new_case.periods]
    planned = before.flows
    ore = old_case.index("primary").get_indexer(planned["primary"])
    origin = old_case.index("origin").get_indexer(planned["origin"])
    planned = planned.assign(origin=origins_now(old_case, new_case)[ore, origin])

    old = _mass_by_flow(planned, shared_periods)
    new = _mass_by_flow(after.flows, shared_periods)
    if old.index.names != new.index.names:  # only one of the plans has ships
        fields = ["primary", "origin", "product", "period"]
        old = old.groupby(fields).sum()
        new = new.groupby(fields).sum()

    change = new.sub(old, fill_value=0).to_numpy()
    noise = 1e-7 * new.add(old, fill_value=0).to_numpy()
    taken_out = -change[change < -noise]
    put_in = change[change > noise]
    return float(taken_out.sum()), float(put_in.sum())


def _mass_by_flow(flows: pd.DataFrame, periods: list[str]) -> pd.Series:
    fields = [column for column in flows if column != "mass"]
    return flows[flows["period"].isin(periods)].groupby(fields)["mass"].sum()


def usual_change_weight(case: Case) -> float:
    """1 % of what is usually at stake for a unit of mass, and never enough to prefer shortfall."""
    grade_cost = (case.controls * case["grade_weight"]) @ (case.grade_spread * case.denominator)
    price = np.abs(case["price"]) * case.money_unit.factor
    blend_stakes = grade_cost + case["money_weight"] * price

    medians = []
    for stakes in (blend_stakes, case["demand_weight"]):
        positive = stakes[stakes > 0]
        if positive.size:
            medians.append(float(np.median(positive)))
    return 0.01 * min(medians, default=1.0)
