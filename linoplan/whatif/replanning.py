"""A new plan for a changed case that keeps what was shipped, and changes little of the rest."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.cells import editable, spread, store
from linoplan.case.checked import HARD_GRADES, Case
from linoplan.case.checks import checked
from linoplan.case.findings import NOTES_KEY
from linoplan.case.flows import FIELDS, Flows, imposed_flows
from linoplan.case.labels import as_label
from linoplan.errors import Finding, bad_input
from linoplan.model.rules.stability import add_stability
from linoplan.plan.blend import Blend
from linoplan.plan.plan import Plan
from linoplan.problem import Problem, Progress
from linoplan.schema import MAX_FLOWS
from linoplan.solver.clock import Clock
from linoplan.solver.options import Options
from linoplan.whatif.differences import input_changes
from linoplan.wording import count, listing


def replan(
    plan: Plan,
    case: xr.Dataset,
    *,
    shipped: str | None = None,
    change_weight: float | None = None,
    max_flows: int = MAX_FLOWS,
    progress: Progress | None = None,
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
    clock, old, new = Clock(chosen.time_limit, progress), plan._blend, checked(case)
    if old.case.mass_unit != new.mass_unit:
        units = f"is {new.mass_unit}, and the plan's is {old.case.mass_unit}"
        raise bad_input("mass_unit", units, "Convert the case's masses.")
    if change_weight is not None and not 0 <= change_weight < math.inf:
        raise bad_input("change_weight", f"{change_weight} is not a cost", "Give 0 or more.")
    if shipped is None and plan.dataset.attrs.get("shipped") in new.periods:
        shipped = plan.dataset.attrs["shipped"]
    past = _shipped_periods(old.case, new, shipped)
    weight = usual_change_weight(new) if change_weight is None else change_weight

    if chosen.ranking == Options.of(**earlier).ranking and input_changes(old.case, new).empty:
        result = Plan(plan.dataset.copy(deep=True), new.dataset.drop_encoding())
    else:
        problem = Problem(_fitted_to_history(new, old, past), max_flows=max_flows)
        planned = _in_case(old, problem._case)
        add_stability(problem._builder, planned.flows, planned.mass, past, weight)
        result = problem._solve(chosen, clock)[-1]
    moved, added = mass_moved(plan, result)
    last = new.periods[past - 1] if past else ""
    result.dataset.attrs |= {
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
    grades = (case.controls * case["grade_weight"] * case.grade_spread).sum(axis=-1)
    stakes = (grades + case["money_weight"] * np.abs(case["price"]), case["demand_weight"])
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


def _fitted_to_history(case: Case, old: Blend, past: int) -> Case:
    """The past cannot be changed, so its limits give way to what was shipped, with a warning."""
    planned = _in_case(old, case, past)
    was_shipped = planned.flows.period < past
    done = Blend(planned.flows.take(was_shipped), planned.mass[was_shipped])
    dataset, is_past = editable(case.dataset), np.arange(len(case.periods)) < past
    notes, flows = list(dataset.encoding.get(NOTES_KEY, ())), done.flows

    def note(name: str, broken: np.ndarray, fix: str) -> None:
        if broken.any():
            problem = f"gives way to what was shipped, in {count(int(broken.sum()), 'place')}"
            notes.append(Finding(name, problem, fix))

    def give_way(name: str, broken: np.ndarray, value: np.ndarray | float) -> None:
        note(name, broken, "The plan's inputs hold the values used.")
        if broken.any():
            array = spread(dataset, name, case.dims(name))
            store(dataset, name, array.copy(data=np.where(broken, value, array.values)))

    def differs(name: str, actual: np.ndarray) -> np.ndarray:
        return np.abs(actual - case[name]) > 1e-9 * actual

    for name, used, sign in done.period_limits():
        give_way(name, is_past & (sign * used > sign * case[name]) & differs(name, used), used)
    for name, signs in HARD_GRADES.items():
        if case.time in case.dims(name):
            broken = np.zeros(case[name].shape, dtype=bool)
            value = case[name][flows.product, flows.period]
            off = np.where(np.isnan(value), 0, flows.grade - value) * done.mass[:, None]
            total, size = (_by_delivery(flows, terms) for terms in (off, np.abs(off)))
            crossed = np.any([~(sign * total <= 1e-9 * size) for sign in signs], axis=0)
            np.logical_or.at(broken, (flows.product, flows.period), crossed)
            give_way(name, broken, np.nan)

    imposed = imposed_flows(case)
    record = imposed.find(flows)
    actual = np.bincount(record + 1, done.mass, len(imposed) + 1)[1:]
    give_way("imposed_mass", (imposed.period < past) & differs("imposed_mass", actual), actual)

    aboard = done.total("ship", case.time)
    sailed, period = aboard.any(axis=1), aboard.argmax(axis=1)
    product = case.codes["ship_product"].copy()
    product[flows.ship[flows.ship >= 0]] = flows.product[flows.ship >= 0]
    give_way("ship_cargo", sailed & differs("ship_cargo", aboard.sum(axis=1)), aboard.sum(axis=1))
    give_way("ship_product", product != case.codes["ship_product"], case.names("product", product))
    first, last = (case.codes[f"ship_{end}_period"] for end in ("first", "last"))
    give_way("ship_first_period", sailed & (first > period), case.names(case.time, period))
    give_way(
        "ship_last_period", sailed & (last >= 0) & (last < period), case.names(case.time, period)
    )

    later = f"It holds from {case.periods[past]} on." if past < len(case.periods) else ""
    note("allowed", ~case.pairs[flows.primary, flows.product] & (record < 0), later)
    note("train_size", np.abs(done.trains - done.trains.round()) > 1e-6 * done.trains, later)
    dataset.encoding[NOTES_KEY] = tuple(notes)
    fitted = checked(dataset)
    fitted.past, fitted.shipped = past, flows.key
    return fitted


def _by_delivery(flows: Flows, terms: np.ndarray) -> np.ndarray:
    """For each flow, the sum over its delivery."""
    total = np.zeros((flows.delivery.max(initial=0) + 1, *terms.shape[1:]))
    np.add.at(total, flows.delivery, terms)
    return total[flows.delivery]
