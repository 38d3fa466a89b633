"""A new plan for a changed case that keeps what was shipped, and changes little of the rest."""

from __future__ import annotations

import json
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.case import Case, History
from linoplan.case.chosen_language import using_language
from linoplan.case.findings import NOTES_KEY
from linoplan.case.flows import FIELDS, Flows
from linoplan.case.grading import ratio
from linoplan.case.labels import as_label
from linoplan.case.schema import FORMAT_VERSION, MAX_FLOWS, STOCK
from linoplan.errors import Finding, InfeasibleError, LinoplanWarning, bad_input
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.editing import editable, spread, store
from linoplan.model.blend import Blend
from linoplan.model.matching import matched
from linoplan.model.rules import LIMITS, RULES
from linoplan.model.rules.outputs import RESULTS, decisions_of
from linoplan.planning.extending.own_rules import OwnRules, Rules
from linoplan.planning.plan import Plan
from linoplan.planning.problem import Problem, Progress
from linoplan.planning.whatif.differences import input_changes, money_change
from linoplan.results.solution.solution import Solution, own_variables
from linoplan.solver.methods.clock import Clock
from linoplan.solver.options import Options
from linoplan.text.language import tr, translatable
from linoplan.text.wording import count, listing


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
    """Plan a changed case, staying close to an earlier plan.

    shipped: the last period that has been shipped. It and those before it stay as they were.
        By default it is that of the earlier plan, if that was a replan.
    change_weight: the cost of each unit of mass taken out of a planned flow; 0 for none.

    Periods are matched by label. Those that are gone from the start are history, and ore planned
    from their lots is now opening stock. New periods are free.

    The other options are those of `solve`. The ranking is the earlier plan's unless one is given.
    The new plan's attribute `mass_moved` is the planned mass that it does not keep.
    """
    with using_language(language, getattr(case, "attrs", None)):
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
            units = tr(
                "is {unit}, and the plan's is {other}", unit=new.mass_unit, other=old.case.mass_unit
            )
            raise bad_input("mass_unit", units, tr("Convert the case's masses."))
        if change_weight is not None and not 0 <= change_weight < math.inf:
            raise bad_input(
                "change_weight",
                tr("{value} is not a cost", value=change_weight),
                tr("Give 0 or more."),
            )
        if shipped is None and plan.dataset.attrs.get("shipped") in new.periods:
            shipped = plan.dataset.attrs["shipped"]
        past = _shipped_periods(old.case, new, shipped)
        weight = usual_change_weight(new) if change_weight is None else change_weight

        is_same = (
            chosen.ranking == Options.of(**earlier).ranking and input_changes(old.case, new).empty
        )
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
            notes.append(
                Finding("money_unit", change, tr("The two plans' money does not compare."))
            )
        if lost := [name for name in old.listed("added_rules") if name not in kept]:
            problem_text = tr("added to the earlier plan, but not to this one")
            fix = tr("Name your rules: --rules, or rules=.")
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
    """The mass that left the first plan's flows, and the mass that is new in the second's.

    Only the periods that both have count.
    """
    # Not from `_solution`, which would be cached before a replan has set its attributes.
    was, now = (checked(plan.case, solved=True) for plan in (before, after))
    gone = _gone(was, now)
    shared = [label for label in was.periods[gone:] if label in now.periods]
    earlier = before.flows.replace({"origin": dict.fromkeys(was.periods[:gone], STOCK)})
    old, new = (
        flows[flows["period"].isin(shared)].groupby([c for c in flows if c != "mass"])["mass"].sum()
        for flows in (earlier, after.flows)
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


def _gone(old: Case, new: Case) -> int:
    """How many periods are history. A label that comes round again, as Q1 after Q4, is new."""
    for gone in range(len(old.periods)):
        if new.periods[: len(old.periods) - gone] == old.periods[gone:]:
            return gone
    return next(
        (t for t, label in enumerate(old.periods) if label in new.periods), len(old.periods)
    )


def _shipped_periods(old: Case, new: Case, shipped: str | None) -> int:
    if shipped is None:
        return 0
    kept = old.periods[_gone(old, new) : old.position(old.time, as_label(shipped)) + 1]
    if new.periods[: len(kept)] != kept:
        problem = tr(
            "the case does not begin with the shipped periods, {periods}", periods=listing(kept)
        )
        raise bad_input(new.time, problem, tr("Keep them in the case, or name no shipped period."))
    return len(kept)


def _in_case(old: Blend, case: Case, past: int = 0) -> Blend:
    """The earlier flows whose labels the case has. It must have those of `past` periods."""
    gone = _gone(old.case, case)
    rest = old.flows.take(is_ahead := old.flows.period >= gone)
    labels = replace(rest, origin=np.where(rest.origin <= gone, 0, rest.origin)).labels()
    flows = Flows.from_labels(case, labels)
    known = np.ones(len(flows), dtype=bool)
    for field, names in labels.items():
        lost = (getattr(flows, field) < 0) & (names != "")
        if (shipped := lost & (rest.period < gone + past)).any():
            problem = tr(
                "{names} took part in a shipped period", names=listing(np.unique(names[shipped]))
            )
            raise bad_input(
                field, problem, tr("Keep it in the case, with no more production or demand.")
            )
        known &= ~lost
    flows, mass = flows.take(known), old.mass[is_ahead][known]
    _, first, member = np.unique(flows.key, return_index=True, return_inverse=True)
    return Blend(flows.take(first), np.bincount(member, mass, len(first)))


def _after_roll(old: Blend, gone: int) -> dict[str, np.ndarray]:
    """The lots of history are opening stock, and what waited at the port is railed again first."""
    decided = {name: values.copy() for name, values in decisions_of(old).items()}
    if not 0 < gone < len(old.case.periods):
        return decided
    if old.case.has_port_stock:
        waiting = old.quantity("lot_at_port")[..., gone - 1]
        decided["lot_railed"][..., gone] += waiting
        loads = decided["route_load"][..., :gone].sum(axis=-1)
        shares = np.nan_to_num(ratio(loads, loads.sum(axis=1, keepdims=True)))
        decided["route_load"][..., gone] += shares * waiting.sum(axis=1, keepdims=True)
    for lots in (values for name, values in decided.items() if "origin" in RESULTS[name].dims):
        lots[:, 0], lots[:, 1 : gone + 1] = lots[:, : gone + 1].sum(axis=1), 0
    return decided


def _past_decisions(old: Blend, case: Case, past: int) -> dict[str, np.ndarray]:
    """On the new case's labels, and 0 in the periods that are still open."""
    gone = _gone(old.case, case)
    decided, all_old = {}, _after_roll(old, gone)
    ran = old.case.names(
        "process", np.flatnonzero(all_old["feed"][:, gone : gone + past].any(axis=1))
    )
    if lost := [name for name in ran if name not in case.axes["process"]]:
        problem = tr("{names} ran in a shipped period", names=listing(lost))
        raise bad_input("process", problem, tr("Keep it in the case, with no more capacity."))
    for name, values in all_old.items():
        dims, was = case.own(RESULTS[name].dims), old.case.own(RESULTS[name].dims)
        at = [old.case.index(a).get_indexer(case.axes[b]) for a, b in zip(was, dims, strict=True)]
        decided[name] = np.pad(values, (0, 1))[np.ix_(*at)] * (np.arange(len(case.periods)) < past)
    return decided


def _fitted_to_history(case: Case, old: Solution, past: int, weight: float) -> Case:
    """The past cannot be changed, so its limits give way to what was shipped, with a warning."""
    planned = _in_case(old, case, past)
    decided = _past_decisions(old, case, past)
    theirs = {
        name: array.rename({old.case.time: case.time})
        for name, array in own_variables(old.results).items()
        if old.case.time in array.dims
    }
    history = case.history = History(planned.flows.key, planned.mass, past, weight, decided, theirs)
    was_shipped, values = planned.flows.period < past, {n: v.ravel() for n, v in decided.items()}
    done = Blend(planned.flows.take(was_shipped), planned.mass[was_shipped], values)
    if len(gone := done.flows.take(case.lot_mass[done.flows.primary, done.flows.origin] == 0)):
        lots = (
            tr("{ore} of {origin}", ore=p, origin=o)
            for p, o in zip(*map(gone.labels().get, FIELDS[:2]), strict=True)
        )
        raise InfeasibleError(
            tr(
                "No plan exists: {lots} has been shipped, but the case gives it no mass. Give "
                "back at least what was shipped.",
                lots=listing(dict.fromkeys(lots)),
            )
        )
    dataset = editable(case.dataset)
    notes = list(dataset.encoding.get(NOTES_KEY, ()))

    def give_way(name: str, broken: np.ndarray, value: np.ndarray | None = None) -> None:
        if not broken.any():
            return
        fix = (
            tr("It holds from {period} on.", period=case.periods[past])
            if past < len(case.periods)
            else ""
        )
        if value is not None:
            array, fix = (
                spread(dataset, name, case.dims(name)),
                tr("The plan's inputs hold the values used."),
            )
            store(dataset, name, array.copy(data=np.where(broken, value, array.values)))
        places = count(int(broken.sum()), translatable("place"), translatable("places"))
        problem = tr("gives way to what was shipped, in {places}", places=places)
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
        dims = case.dims(name)
        if case.time in dims and past:
            broken, value = limit.broken_by(done)
            is_past = matched(~case.is_open, [*map(case.index, dims)], name) > 0
            give_way(name, broken & is_past, value)
    return fitted()
