"""A new plan for a changed case that keeps what was shipped, and changes little of the rest."""

from __future__ import annotations

import json
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from linoplan.algebra.blend import Blend
from linoplan.case.case import Case, History
from linoplan.case.findings import NOTES_KEY
from linoplan.case.flows import FIELDS, Flows
from linoplan.case.labels import as_label
from linoplan.errors import Finding, InfeasibleError, LinoplanWarning, bad_input
from linoplan.intake.cells import editable, spread, store
from linoplan.intake.checks import checked
from linoplan.model.options import Options
from linoplan.model.own_rules import OwnRules, Rules
from linoplan.plan import Plan
from linoplan.problem import Problem, Progress
from linoplan.rules import LIMITS, RULES
from linoplan.rules.outputs import RESULTS, decisions_of
from linoplan.schema import FORMAT_VERSION, MAX_FLOWS
from linoplan.solver.clock import Clock
from linoplan.whatif.differences import input_changes, money_change
from linoplan.wording import count, listing


def replan(
    plan: Plan,
    case: xr.Dataset,
    *,
    shipped: str | None = None,
    change_weight: float | None = None,
    max_flows: int = MAX_FLOWS,
    progress: Progress | None = None,
    rules: Rules | None = None,
    **options: Any,
) -> Plan:
    """Plan a changed case, staying close to an earlier plan.

    shipped: the last period that has been shipped. It and those before it stay as they were.
        By default it is that of the earlier plan, if that was a replan.
    change_weight: the cost of each unit of mass taken out of a planned flow; 0 for none.

    The other options are those of `solve`. The ranking is the earlier plan's unless one is given.
    The new plan's attribute `mass_moved` is the planned mass that it does not keep.
    """
    stored = json.loads(plan.dataset.attrs["options"])
    earlier = {
        "ranking": stored["ranking"],
        "order": stored["order"],
        "tolerance": stored["tolerance"],
    }
    if not options.get("ranking") and not options.get("order"):
        options |= {key: options.get(key) or value for key, value in earlier.items()}
    chosen = Options.of(**options)
    clock, old, own = Clock(chosen.time_limit, progress), plan._solution, OwnRules.of(rules)
    new = checked(case, own.inputs if own else ())
    if old.case.mass_unit != new.mass_unit:
        units = f"is {new.mass_unit}, and the plan's is {old.case.mass_unit}"
        raise bad_input("mass_unit", units, "Convert the case's masses.")
    if change_weight is not None and not 0 <= change_weight < math.inf:
        raise bad_input("change_weight", f"{change_weight} is not a cost", "Give 0 or more.")
    if shipped is None and plan.dataset.attrs.get("shipped") in new.periods:
        shipped = plan.dataset.attrs["shipped"]
    past = _shipped_periods(old.case, new, shipped)
    weight = usual_change_weight(new) if change_weight is None else change_weight

    is_same = chosen.ranking == Options.of(**earlier).ranking and input_changes(old.case, new).empty
    if is_same and not own:
        result, kept = Plan(plan.dataset.copy(deep=True), new.dataset.drop_encoding()), []
    else:
        problem = Problem(
            _fitted_to_history(new, old, past, weight), max_flows=max_flows, rules=own
        )
        result = problem._solve(chosen, clock)[-1]
        kept = json.loads(result.dataset.attrs["added_rules"])
    notes = []
    if change := money_change(old.case, new):
        notes.append(Finding("money_unit", change, "The two plans' money does not compare."))
    if lost := [name for name in old.listed("added_rules") if name not in kept]:
        problem_text = "added to the earlier plan, but not to this one"
        fix = "Name your rules: --rules, or rules=."
        notes.append(Finding(listing(lost, 20), problem_text, fix))
    for note in map(str, notes):
        warnings.warn(note, LinoplanWarning, stacklevel=2)
        result.dataset.attrs["warnings"] = "\n".join(dict.fromkeys([*result.warnings, note]))
    moved, added = mass_moved(plan, result)
    last = new.periods[past - 1] if past else ""
    result.dataset.attrs |= {
        "format_version": np.int64(FORMAT_VERSION),  # it now holds a case of today
        "shipped": last,
        "change_weight": weight,
        "mass_moved": moved,
        "mass_added": added,
    }
    return result


def mass_moved(before: Plan, after: Plan) -> tuple[float, float]:
    """The mass that left the first plan's flows, and the mass that is new in the second's."""
    old, new = (
        p.flows.set_index([c for c in p.flows if c != "mass"])["mass"] for p in (before, after)
    )
    if old.index.names != new.index.names:
        old, new = (flows.groupby(list(FIELDS[:4])).sum() for flows in (old, new))
    change = new.sub(old, fill_value=0).to_numpy()
    change = np.where(np.abs(change) > 1e-7 * new.add(old, fill_value=0).to_numpy(), change, 0)
    return float(-change[change < 0].sum()) + 0.0, float(change[change > 0].sum())


def usual_change_weight(case: Case) -> float:
    """1 % of what is usually at stake for a unit of mass, and never enough to prefer shortfall."""
    grades = (case.controls * case["grade_weight"]) @ (case.grade_spread * case.denominator)
    price = np.abs(case["price"]) * case.money_unit.factor
    stakes = (grades + case["money_weight"] * price, case["demand_weight"])
    return 0.01 * min((float(np.median(s[s > 0])) for s in stakes if (s > 0).any()), default=1.0)


def _shipped_periods(old: Case, new: Case, shipped: str | None) -> int:
    if shipped is None:
        return 0
    past = old.position(old.time, as_label(shipped)) + 1
    if new.periods[:past] != old.periods[:past]:
        problem = f"the case does not begin with the shipped periods, {listing(old.periods[:past])}"
        raise bad_input(new.time, problem, "Keep them in the case, or name no shipped period.")
    return past


def _in_case(old: Blend, case: Case, past: int = 0) -> Blend:
    """The earlier flows whose labels the case has. It must have those of `past` periods."""
    labels = old.flows.labels()
    flows = Flows.from_labels(case, labels)
    known = np.ones(len(flows), dtype=bool)
    for field, names in labels.items():
        lost = (getattr(flows, field) < 0) & (names != "")
        if (shipped := lost & (old.flows.period < past)).any():
            problem = f"{listing(np.unique(names[shipped]))} took part in a shipped period"
            raise bad_input(
                field, problem, "Keep it in the case, with no more production or demand."
            )
        known &= ~lost
    return Blend(flows.take(known), old.mass[known])


def _past_decisions(old: Blend, case: Case, past: int) -> dict[str, np.ndarray]:
    """On the new case's labels, and 0 in the periods that are still open."""
    decided, all_old = {}, decisions_of(old)
    ran = old.case.names("process", np.flatnonzero(all_old["feed"][:, :past].any(axis=1)))
    if lost := [name for name in ran if name not in case.axes["process"]]:
        problem = f"{listing(lost)} ran in a shipped period"
        raise bad_input("process", problem, "Keep it in the case, with no more capacity.")
    for name, values in all_old.items():
        dims, was = case.own(RESULTS[name].dims), old.case.own(RESULTS[name].dims)
        at = [old.case.index(a).get_indexer(case.axes[b]) for a, b in zip(was, dims, strict=True)]
        decided[name] = np.pad(values, (0, 1))[np.ix_(*at)] * (np.arange(len(case.periods)) < past)
    return decided


def _fitted_to_history(case: Case, old: Blend, past: int, weight: float) -> Case:
    """The past cannot be changed, so its limits give way to what was shipped, with a warning."""
    planned = _in_case(old, case, past)
    decided = _past_decisions(old, case, past)
    history = case.history = History(planned.flows.key, planned.mass, past, weight, decided)
    was_shipped, values = planned.flows.period < past, {n: v.ravel() for n, v in decided.items()}
    done = Blend(planned.flows.take(was_shipped), planned.mass[was_shipped], values)
    if len(gone := done.flows.take(case.lot_mass[done.flows.primary, done.flows.origin] == 0)):
        lots = (f"{p} of {o}" for p, o in zip(*map(gone.labels().get, FIELDS[:2]), strict=True))
        raise InfeasibleError(
            f"No plan exists: {listing(dict.fromkeys(lots))} has been shipped, but the case gives "
            "it no mass. Give back at least what was shipped."
        )
    dataset = editable(case.dataset)
    notes = list(dataset.encoding.get(NOTES_KEY, ()))

    def give_way(name: str, broken: np.ndarray, value: np.ndarray | None = None) -> None:
        if not broken.any():
            return
        fix = f"It holds from {case.periods[past]} on." if past < len(case.periods) else ""
        if value is not None:
            array, fix = (
                spread(dataset, name, case.dims(name)),
                "The plan's inputs hold the values used.",
            )
            store(dataset, name, array.copy(data=np.where(broken, value, array.values)))
        problem = f"gives way to what was shipped, in {count(int(broken.sum()), 'place')}"
        notes.append(Finding(name, problem, fix))

    def fitted() -> Case:
        order = {name: n for n, name in enumerate(LIMITS)}
        dataset.encoding[NOTES_KEY] = tuple(sorted(notes, key=lambda n: order.get(n.variable, 99)))
        case = checked(dataset)
        case.history = history
        return case

    for rule in RULES:
        if rule.history:
            rule.history(done, give_way)
    done = replace(done, flows=replace(done.flows, case=fitted()))
    for name, limit in LIMITS.items():
        if case.time in (dims := case.dims(name)):
            broken, value = np.zeros(case[name].shape, dtype=bool), np.array(np.nan)
            for rows in limit.rows(done.mine):
                cells = case.spread(rows.sources[limit], *rows.amount.dims)
                broken.flat[cells[rows.broken(done, 1e-9)]] = True
                value = value if rows.carrier else done.of(rows.amount)
            give_way(name, broken & case.spread(case.numbered(case.time) < past, *dims), value)
    return fitted()
