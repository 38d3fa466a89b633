"""Writes what the past leaves behind into the next case: its lots, commitments and ships."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import imposed_flows
from linoplan.case.opening import earlier_name, mixed
from linoplan.case.schema import STOCK
from linoplan.edit.records import without_records
from linoplan.io.checks.datasets import inputs_of
from linoplan.io.checks.editing import editable, spread, store
from linoplan.io.formats import names_in_the_way
from linoplan.model.blend import Blend
from linoplan.model.grouping import summed
from linoplan.model.rules import inputs_on
from linoplan.planning.periods.past.lots_left import lots_left
from linoplan.planning.periods.past.past import NOISE, Past
from linoplan.text.language import tr
from linoplan.text.wording import listing, number

LOT_FIELDS = inputs_on("opening")


class NextCase:
    """The next case's `dataset`, and the `notes` on it. Each added period copies the last one."""

    def __init__(self, plan: Blend, past: Past, dropped: int, added: list[str]) -> None:
        self._plan = plan
        self._past = past
        self._dropped = dropped
        self._old = plan.case
        self._periods = [*plan.case.periods[dropped:], *added]
        self._lots = lots_left(past, dropped)
        self._in_the_way = _names_in_the_way(plan.case)
        self.dataset = self._inputs_by_new_periods()
        self.notes: list[str] = []
        self._carry_all()

    def _inputs_by_new_periods(self) -> xr.Dataset:
        old = self._old
        last = len(old.periods) - 1
        copied_from = (self._dropped + np.arange(len(self._periods))).clip(max=last)
        dataset = editable(old.dataset).isel({old.time: copied_from})
        return dataset.assign_coords({old.time: np.array(self._periods, dtype=str)})

    def _carry_all(self) -> None:
        self._carry_totals()
        if self._in_the_way:
            self._note_merged_lots()
        else:
            self._carry_lots()
        self._carry_use("must_use")
        self._carry_use("min_use")
        self._carry_mean_pins()
        self._carry_imposed()
        self._carry_ships()

    def _put(self, name: str, values: np.ndarray, *dims: str) -> None:
        store(self.dataset, name, spread(self.dataset, name, dims).copy(data=values))

    # Stock

    def _carry_totals(self) -> None:
        old, past = self._old, self._past
        stock = past.left.sum(axis=1)
        self._put("stock", stock, "primary")
        if not old.axes["parameter"]:
            return
        # An ore with no stock still gets assays, in case the planner finds some in the yard.
        last_made = old["production_grade"][:, self._dropped - 1]
        latest = np.where(np.isnan(last_made), old["stock_grade"], last_made)
        grade = np.where(stock[:, None] > 0, mixed(old, past.grade_left, past.left), latest)
        grade[:, old.grading.is_formula] = np.nan
        self._put("stock_grade", grade, "primary", "parameter")

    def _carry_lots(self) -> None:
        old = self._old
        lots = self._lots
        is_carried = lots.mass > 0
        # A lot that an imposed blend still asks for stays, so that a conflict can name it.
        imposed = imposed_flows(old)
        is_asked = (imposed.period >= self._dropped) & (old["imposed_mass"] > 0)
        is_carried[imposed.primary[is_asked], imposed.origin[is_asked]] = True
        ore, origin = np.nonzero(is_carried & (old.made_in < self._dropped))

        record = old.by_lot(old.opening.record, -1)[ore, origin].astype(np.intp)
        self.dataset = _with_records(self.dataset, record)
        if not len(ore):
            return
        self._put("opening_primary", old.names("primary", ore), "opening")
        self._put("opening_origin", self._new_origins()[origin], "opening")
        self._put("opening_mass", lots.mass[ore, origin], "opening")
        self._put("opening_age", lots.age[ore, origin], "opening")
        for name, by_lot in (("opening_port_mass", lots.port_mass), ("opening_cost", lots.cost)):
            if by_lot[ore, origin].any():
                self._put(name, by_lot[ore, origin], "opening")
        if old.axes["parameter"]:
            grade = np.where(old.grading.is_formula, np.nan, lots.grade[ore, origin])
            self._put("opening_grade", grade, "opening", "parameter")

    def _new_origins(self) -> np.ndarray:
        """By origin of the old case: its name in the next one."""
        names = np.array(self._old.axes["origin"], dtype=object)
        is_opening = self._old.made_in < self._dropped
        if self._in_the_way:
            names[is_opening] = STOCK
        else:
            names[is_opening] = apart_from_periods(names[is_opening].tolist(), self._periods)
        return names.astype(str)

    def _note_merged_lots(self) -> None:
        note = tr(
            "Each ore's lots are carried as one stock at the mine, without their age, cost or "
            "place at the port, since {names} is your own in this case. Rename it to keep them.",
            names=listing(self._in_the_way),
        )
        self.notes.append(note)

    # Commitments over the horizon

    def _carry_use(self, name: str) -> None:
        old = self._old
        if not old.gives(name):
            return
        used = self._past.deliveries.total("primary")
        asked = np.where(old.is_given(name), old[name], np.nan)
        left = np.where(asked - used <= NOISE * asked, 0.0, asked - used)
        self._put(name, left, "primary")

        for ore in np.flatnonzero(asked > 0):
            note = tr(
                "{name} of {ore}: {left} is left of {asked}, after {used}.",
                name=old.inputs[name].cited,
                ore=old.axes["primary"][ore],
                left=old.mass(left[ore]),
                asked=old.mass(asked[ore]),
                used=old.mass(used[ore]),
            )
            self.notes.append(note)
        spent = np.flatnonzero((asked > 0) & (left == 0))
        if name == "must_use" and spent.size:
            note = tr(
                "A must_use of 0 bars {names} from every blend. Clear it to allow more.",
                names=listing(old.names("primary", spent)),
            )
            self.notes.append(note)

    def _carry_mean_pins(self) -> None:
        """The rest of the horizon makes up for what the past was off the pinned mean."""
        old = self._old
        if not old.gives("pinned_mean_grade"):
            return
        pin = old["pinned_mean_grade"]
        done = self._past.as_measured
        distance = done.flows.distance(slice(None), pin[done.flows.product])
        off_pin = summed(done.flows, distance * done.mass[:, None], "product")
        ahead = self._carrier_ahead()
        new_pin = pin - np.divide(off_pin, ahead, out=np.zeros(pin.shape), where=ahead > 0)
        self._put("pinned_mean_grade", new_pin, "product", "parameter")

        for product, parameter in np.argwhere(np.abs(new_pin - pin) > NOISE * np.abs(pin)):
            note = tr(
                "pinned_mean_grade of {product} {parameter} goes from {old} to {new}, to make up "
                "for the past.",
                product=old.axes["product"][product],
                parameter=old.axes["parameter"][parameter],
                old=number(pin[product, parameter]),
                new=number(new_pin[product, parameter]),
            )
            self.notes.append(note)

    def _carrier_ahead(self) -> np.ndarray:
        """By product and parameter: Σ b·x still to come. A new period is like the plan's last."""
        flows = self._plan.flows
        last = len(self._old.periods) - 1
        added = len(self._periods) - (last + 1 - self._dropped)
        times = np.where(flows.period == last, added, 0) + (flows.period >= self._dropped)
        _, carrier = flows.measured
        return summed(flows, np.nan_to_num(carrier) * (self._plan.mass * times)[:, None], "product")

    # Records and ships

    def _carry_imposed(self) -> None:
        """Those of the past go. Those that now fix the same flow become one record."""
        old = self._old
        flows = imposed_flows(old)
        if not len(flows):
            return
        origins = self._new_origins()[flows.origin]
        fields = np.column_stack([flows.primary, origins, flows.product, flows.period])
        _, first, same = np.unique(fields, axis=0, return_index=True, return_inverse=True)
        mass = np.bincount(same.ravel(), old["imposed_mass"])[same.ravel()]
        self.dataset["imposed_origin"] = "imposed", origins
        self.dataset["imposed_mass"] = "imposed", mass

        is_repeated = ~np.isin(np.arange(len(flows)), first)
        is_of_past_lot = old.made_in[flows.origin] < self._dropped
        bars_nothing = is_of_past_lot & (mass == 0)
        if not self._in_the_way:
            bars_nothing &= self._lots.mass[flows.primary, flows.origin] == 0
        is_gone = (flows.period < self._dropped) | is_repeated | bars_nothing
        self.dataset = without_records(self.dataset, "imposed", is_gone)

    def _carry_ships(self) -> None:
        old = self._old
        if not old.axes["ship"]:
            return
        is_due = ~self._past.has_sailed
        if "ship_demurrage" in self.dataset and not self._in_the_way:
            waited = (self._dropped - old.ship_window.argmax(axis=1)).clip(min=0)
            self._put("ship_waited", old["ship_waited"] + waited, "ship")

        first = old.codes["ship_first_period"]
        has_opened = (first >= 0) & (first < self._dropped)
        if has_opened.any():
            labels = np.where(has_opened, "", old["ship_first_period"])  # none is the first period
            self._put("ship_first_period", labels, "ship")
        last = old.codes["ship_last_period"]
        is_late = is_due & (last >= 0) & (last < self._dropped)
        if is_late.any():
            labels = np.where(is_late, self._periods[0], old["ship_last_period"])
            self._put("ship_last_period", labels, "ship")

        self.dataset = self.dataset.isel(ship=is_due)
        self.notes += self._notes_on_ships(is_late)

    def _notes_on_ships(self, is_late: np.ndarray) -> Iterator[str]:
        sailed = listing(self._old.names("ship", np.flatnonzero(self._past.has_sailed)))
        if sailed:
            yield tr("Ships that have sailed, and are dropped: {names}.", names=sailed)
        late = listing(self._old.names("ship", np.flatnonzero(is_late)))
        if late:
            yield tr(
                "Ships that missed their window, and are now due in {period}: {names}.",
                period=self._periods[0],
                names=late,
            )


def apart_from_periods(names: list[str], periods: Collection[str]) -> list[str]:
    """The names of some lots, with another for each that is now the name of a period."""
    taken = {*names, *periods}
    return [earlier_name(name, taken) if name in periods else name for name in names]


def _names_in_the_way(case: Case) -> list[str]:
    """The user's own names that keep the case from holding opening lots."""
    dataset = case.dataset
    inputs = inputs_of(dataset)
    names = names_in_the_way(dataset, "opening_mass")
    names += [field.name for field in LOT_FIELDS if inputs.get(field.name, field) != field]
    has_records = any(field.name in dataset.variables for field in LOT_FIELDS)
    if not has_records and ("opening" in dataset.dims or "opening" in dataset.variables):
        names.append("opening")
    return list(dict.fromkeys(names))


def _with_records(dataset: xr.Dataset, earlier: np.ndarray) -> xr.Dataset:
    """With a blank record for each lot. The user's own fields follow it from its `earlier` one."""
    dataset = dataset.drop_vars([field.name for field in LOT_FIELDS], errors="ignore")
    dataset = dataset.drop_vars("opening", errors="ignore")
    own = [name for name, values in dataset.variables.items() if "opening" in values.dims]
    carried = {}
    for name in own:
        values = dataset.variables[name]
        blank = "" if values.dtype.kind in "UO" else np.nan
        is_old = xr.Variable("opening", earlier >= 0)
        carried[name] = values.isel(opening=earlier).where(is_old, blank)
    dataset = dataset.drop_vars(own)
    if not len(earlier):
        return dataset
    no_names = xr.Variable("opening", np.full(len(earlier), ""))
    return dataset.assign(carried | {"opening_primary": no_names})
