"""Carries an earlier plan over to a changed case: what was shipped, and what was only planned.

Periods are matched by label. A period of the earlier plan is *dropped* if the case now starts
after it. The lots of dropped periods are now opening lots.
"""

from __future__ import annotations

import numpy as np
import xarray as xr

from linoplan.case.case import Case, History
from linoplan.case.flows import Flows
from linoplan.case.grading import ratio
from linoplan.case.labels import as_label
from linoplan.case.schema import STOCK
from linoplan.errors import InfeasibleError, bad_input
from linoplan.model.blend import Blend, left_of
from linoplan.model.rules.outputs import RESULTS, decisions_of
from linoplan.planning.giving_way import fit_inputs
from linoplan.results.solution.solution import Solution, own_variables
from linoplan.text.language import tr
from linoplan.text.wording import listing


def with_history(case: Case, earlier: Solution, past: int, change_weight: float) -> Case:
    """The case, bound to the earlier plan in its first `past` periods."""
    planned = _flows_in_case(earlier, case, past)
    decisions = past_decisions(earlier, case, past)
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


def origins_now(old: Case, new: Case) -> np.ndarray:
    """By primary and origin of the old case: the origin that the lot has in the new one.

    A lot that is there when the new case starts is the ore's opening lot of that name or, if it
    was renamed, of that age. Where the ore has no such lot, it is part of `stock`.
    """
    dropped = count_dropped(old, new)
    is_opening = old.made_in < dropped
    labels = np.where(is_opening, STOCK, np.array(old.axes["origin"], dtype=object))
    origins = np.tile(labels, (len(old.axes["primary"]), 1))

    old_age = old.lot_age + dropped
    ore_before = old.index("primary").get_indexer(new.axes["primary"])
    names_before = np.array(old.axes["origin"])
    for ore, lot in np.argwhere(new.opening.record >= 0):
        if ore_before[ore] < 0:
            continue
        name = new.opening.names[lot]
        is_same = is_opening & (names_before == name)
        if not is_same.any():
            is_same = is_opening & (old_age[ore_before[ore]] == new.opening.age[ore, lot])
            its_lots = new.names("origin", np.flatnonzero(new.opening.record[ore] >= 0))
            is_same &= ~np.isin(names_before, its_lots)
        origins[ore_before[ore], is_same] = name
    return origins.astype(str)


def _flows_in_case(earlier: Blend, case: Case, past: int) -> Blend:
    """The earlier flows whose labels the case has. It must have those of the `past` periods."""
    dropped = count_dropped(earlier.case, case)
    is_remaining = earlier.flows.period >= dropped
    remaining = earlier.flows.take(is_remaining)
    was_shipped = remaining.period < dropped + past
    labels = remaining.labels()
    labels["origin"] = origins_now(earlier.case, case)[remaining.primary, remaining.origin]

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
    # Flows become the same where several lots are now one `stock`.
    return Blend.joined(Blend(flows.take(is_known), earlier.mass[is_remaining][is_known]))


def past_decisions(earlier: Blend, case: Case, past: int) -> dict[str, np.ndarray]:
    """The decisions beside the flows, on the case's labels. They are 0 in the open periods."""
    old = earlier.case
    dropped = count_dropped(old, case)
    as_planned = decisions_of(earlier)
    _check_processes_exist(old, case, as_planned["feed"][:, dropped : dropped + past])

    decisions = {
        name: _on_new_labels(values, RESULTS[name].dims, old, case)
        for name, values in as_planned.items()
    }
    if past and dropped and old.has_port_stock:
        _rail_again(decisions, earlier, case, dropped)
    is_past = np.arange(len(case.periods)) < past
    return {name: np.where(is_past, values, 0.0) for name, values in decisions.items()}


def _on_new_labels(values: np.ndarray, dims: tuple[str, ...], old: Case, new: Case) -> np.ndarray:
    """Values by the old case's labels, by the new one's. They are 0 at a label that is new."""
    positions = [
        old.index(old_dim).get_indexer(new.axes[new_dim])
        for old_dim, new_dim in zip(old.own(dims), new.own(dims), strict=True)
    ]
    if dims[:2] == ("primary", "origin"):
        values = _on_new_origins(values, old, new)
        positions[1] = np.arange(len(new.axes["origin"]))
    padded = np.pad(values, (0, 1))  # a new label has the position -1, which is now a 0
    return padded[np.ix_(*positions)]


def _on_new_origins(values: np.ndarray, old: Case, new: Case) -> np.ndarray:
    """Values by the old primaries and origins, by the old primaries and the new origins."""
    labels = origins_now(old, new)
    origin = new.index("origin").get_indexer(labels.ravel()).reshape(labels.shape)
    ore, old_origin = np.nonzero(origin >= 0)
    moved = np.zeros((len(values), len(new.axes["origin"]), *values.shape[2:]))
    np.add.at(moved, (ore, origin[ore, old_origin]), values[ore, old_origin])
    return moved


def _rail_again(decisions: dict[str, np.ndarray], earlier: Blend, case: Case, dropped: int) -> None:
    """What waited at the port, but opens at the mine, is railed first, by the routes it took."""
    old = earlier.case
    waited = earlier.quantity("lot_at_port")[..., dropped - 1]
    waited = _on_new_labels(waited, ("primary", "origin"), old, case)
    again = left_of(waited, case.by_lot(case.opening.port_mass, 0.0))
    decisions["lot_railed"][..., 0] += again

    loads = earlier.quantity("route_load")[..., :dropped].sum(axis=-1)
    loads = _on_new_labels(loads, ("primary", "terminal"), old, case)
    shares = np.nan_to_num(ratio(loads, loads.sum(axis=1, keepdims=True)))
    decisions["route_load"][..., 0] += shares * again.sum(axis=1, keepdims=True)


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
