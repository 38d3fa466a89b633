"""Carries an earlier plan over to a changed case: what was shipped, and what was only planned.

Periods are matched by label. A period of the earlier plan is *dropped* if the case now starts
after it. The lots of dropped periods count as opening stock.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr

from linoplan.case.case import Case, History
from linoplan.case.flows import Flows
from linoplan.case.grading import ratio
from linoplan.case.labels import as_label
from linoplan.errors import InfeasibleError, bad_input
from linoplan.model.blend import Blend
from linoplan.model.rules.outputs import RESULTS, decisions_of
from linoplan.planning.giving_way import fit_inputs
from linoplan.results.solution.solution import Solution, own_variables
from linoplan.text.language import tr
from linoplan.text.wording import listing


def with_history(case: Case, earlier: Solution, past: int, change_weight: float) -> Case:
    """The case, bound to the earlier plan in its first `past` periods."""
    planned = _flows_in_case(earlier, case, past)
    decisions = _past_decisions(earlier, case, past)
    case.history = History(
        key=planned.flows.key,
        mass=planned.mass,
        past=past,
        change_weight=change_weight,
        decisions=decisions,
        own_variables=_own_variables_by_period(earlier, case),
    )
    was_shipped = planned.flows.period < past
    flat_decisions = {name: values.ravel() for name, values in decisions.items()}
    shipped = Blend(planned.flows.take(was_shipped), planned.mass[was_shipped], flat_decisions)
    _check_lots_exist(case, shipped.flows)
    return fit_inputs(case, shipped)


def count_dropped(old: Case, new: Case) -> int:
    """How many periods are dropped. A label that comes round again, as Q1 after Q4, is new."""
    for dropped in range(len(old.periods)):
        remaining = old.periods[dropped:]
        if new.periods[: len(remaining)] == remaining:
            return dropped
    for dropped, label in enumerate(old.periods):
        if label in new.periods:
            return dropped
    return len(old.periods)


def count_shipped(old: Case, new: Case, last_shipped: str | None) -> int:
    """How many of the new case's periods have been shipped."""
    if last_shipped is None:
        return 0
    last = old.position(old.time, as_label(last_shipped))
    shipped = old.periods[count_dropped(old, new) : last + 1]
    if new.periods[: len(shipped)] != shipped:
        problem = tr(
            "the case does not begin with the shipped periods, {periods}", periods=listing(shipped)
        )
        raise bad_input(new.time, problem, tr("Keep them in the case, or name no shipped period."))
    return len(shipped)


def _flows_in_case(earlier: Blend, case: Case, past: int) -> Blend:
    """The earlier flows whose labels the case has. It must have those of the `past` periods."""
    dropped = count_dropped(earlier.case, case)
    is_remaining = earlier.flows.period >= dropped
    remaining = earlier.flows.take(is_remaining)
    was_shipped = remaining.period < dropped + past
    origins = np.where(remaining.origin <= dropped, 0, remaining.origin)  # 0 is opening stock
    labels = replace(remaining, origin=origins).labels()

    flows = Flows.from_labels(case, labels)
    is_known = np.ones(len(flows), dtype=bool)
    for field, names in labels.items():
        is_missing = (getattr(flows, field) < 0) & (names != "")
        needed = np.unique(names[is_missing & was_shipped])
        if len(needed):
            problem = tr("{names} took part in a shipped period", names=listing(needed))
            fix = tr("Keep it in the case, with no more production or demand.")
            raise bad_input(field, problem, fix)
        is_known &= ~is_missing
    return _merged(flows.take(is_known), earlier.mass[is_remaining][is_known])


def _merged(flows: Flows, mass: np.ndarray) -> Blend:
    """Add up the flows that became the same when their lots turned into opening stock."""
    _, first, group = np.unique(flows.key, return_index=True, return_inverse=True)
    return Blend(flows.take(first), np.bincount(group, mass, len(first)))


def _past_decisions(earlier: Blend, case: Case, past: int) -> dict[str, np.ndarray]:
    """The decisions beside the flows, on the case's labels. They are 0 in the open periods."""
    old = earlier.case
    dropped = count_dropped(old, case)
    decisions = _decisions_after_dropping(earlier, dropped)
    _check_processes_exist(old, case, decisions["feed"][:, dropped : dropped + past])

    is_past = np.arange(len(case.periods)) < past
    return {
        name: np.where(is_past, _on_new_labels(values, RESULTS[name].dims, old, case), 0.0)
        for name, values in decisions.items()
    }


def _on_new_labels(values: np.ndarray, dims: tuple[str, ...], old: Case, new: Case) -> np.ndarray:
    """Values by the old case's labels, by the new one's. They are 0 at a label that is new."""
    positions = [
        old.index(old_dim).get_indexer(new.axes[new_dim])
        for old_dim, new_dim in zip(old.own(dims), new.own(dims), strict=True)
    ]
    padded = np.pad(values, (0, 1))  # a new label has the position -1, which is now a 0
    return padded[np.ix_(*positions)]


def _decisions_after_dropping(earlier: Blend, dropped: int) -> dict[str, np.ndarray]:
    """The earlier decisions, as a case that starts `dropped` periods later would state them."""
    decisions = {name: values.copy() for name, values in decisions_of(earlier).items()}
    if not 0 < dropped < len(earlier.case.periods):
        return decisions

    if earlier.case.has_port_stock:
        # What waited at the port is railed again in the first period, by the routes it took.
        waiting = earlier.quantity("lot_at_port")[..., dropped - 1]
        decisions["lot_railed"][..., dropped] += waiting
        loads = decisions["route_load"][..., :dropped].sum(axis=-1)
        shares = np.nan_to_num(ratio(loads, loads.sum(axis=1, keepdims=True)))
        decisions["route_load"][..., dropped] += shares * waiting.sum(axis=1, keepdims=True)

    for name, values in decisions.items():
        if "origin" in RESULTS[name].dims:  # the lots of dropped periods join the opening stock
            values[:, 0] = values[:, : dropped + 1].sum(axis=1)
            values[:, 1 : dropped + 1] = 0
    return decisions


def _own_variables_by_period(earlier: Solution, case: Case) -> dict[str, xr.DataArray]:
    time = earlier.case.time
    return {
        name: array.rename({time: case.time})
        for name, array in own_variables(earlier.results).items()
        if time in array.dims
    }


def _check_processes_exist(old: Case, new: Case, past_feed: np.ndarray) -> None:
    """Each process that ran in a shipped period must still be in the case."""
    processes = old.names("process", np.flatnonzero(past_feed.any(axis=1)))
    missing = [name for name in processes if name not in new.axes["process"]]
    if missing:
        problem = tr("{names} ran in a shipped period", names=listing(missing))
        raise bad_input("process", problem, tr("Keep it in the case, with no more capacity."))


def _check_lots_exist(case: Case, shipped: Flows) -> None:
    """Each lot that was shipped from must still have some mass."""
    from_empty_lots = shipped.take(case.lot_mass[shipped.primary, shipped.origin] == 0)
    if not len(from_empty_lots):
        return
    labels = from_empty_lots.labels()
    lots = [
        tr("{ore} of {origin}", ore=primary, origin=origin)
        for primary, origin in zip(labels["primary"], labels["origin"], strict=True)
    ]
    raise InfeasibleError(
        tr(
            "No plan exists: {lots} has been shipped, but the case gives it no mass. Give "
            "back at least what was shipped.",
            lots=listing(dict.fromkeys(lots)),
        )
    )
