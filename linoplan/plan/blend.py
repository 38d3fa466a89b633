"""A set of flows with their masses, and every quantity that follows from them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from linoplan.case.checked import Case
from linoplan.case.flows import FIELDS, Flows
from linoplan.case.outlets import outlets
from linoplan.plan.deliveries import Deliveries

NOISE = 1e-9
"""Relative rounding noise of a sum of flows."""


@dataclass(frozen=True)
class Blend:
    """The non-zero flows of a plan."""

    flows: Flows
    mass: np.ndarray

    @classmethod
    def of(cls, flows: Flows, mass: np.ndarray) -> Blend:
        used = np.flatnonzero(mass)
        return cls(flows.take(used), mass[used])

    @classmethod
    def from_results(cls, case: Case, results: xr.Dataset) -> Blend:
        records = {n: results[f"flow_{n}"].values for n in FIELDS if f"flow_{n}" in results}
        grade = results["flow_grade"].values if "flow_grade" in results else None
        return cls(
            replace(Flows.from_labels(case, records), own_grade=grade), results["flow_mass"].values
        )

    @property
    def case(self) -> Case:
        return self.flows.case

    def total(self, *dims: str, where: np.ndarray | bool = True) -> np.ndarray:
        """Mass by `dims`, of the flows `where`."""
        return self.flows.total(self.mass * where, *dims)

    def mean_grade(self, *dims: str) -> np.ndarray:
        """By `dims` and parameter; NaN where there is no mass, or a lot lacks the grade."""
        content = self.flows.total(self.flows.grade * self.mass[:, None], *dims)
        return ratio(content, self.total(*dims)[..., None])

    @cached_property
    def merged(self) -> Blend:
        """With each ship's cargo counted as its product's."""
        return Blend(self.flows.merged, self.mass) if self.case.axes["ship"] else self

    @cached_property
    def deliveries(self) -> list[Deliveries]:
        """Those against demand, then those into ships if there are any."""
        return [
            Deliveries(o, self.total(*o.dims), self.mean_grade(*o.dims)) for o in outlets(self.case)
        ]

    @property
    def delivered(self) -> np.ndarray:
        return self.deliveries[0].mass

    @cached_property
    def shortfall(self) -> np.ndarray:
        return left_of(self.case.wanted, self.delivered)

    @property
    def grade(self) -> np.ndarray:
        return self.deliveries[0].grade

    @cached_property
    def lot_left(self) -> np.ndarray:
        """By primary and origin: what is left at the end of the horizon."""
        return left_of(self.case.lot_mass, self.total("primary", "origin"))

    @property
    def closing_stock(self) -> np.ndarray:
        used = self.total("primary", self.case.time).cumsum(axis=1)
        return left_of(self.case.lot_mass.cumsum(axis=1)[:, 1:], used)

    @cached_property
    def terminal_load(self) -> np.ndarray:
        return self.total("terminal", self.case.time, where=self.flows.by_rail)

    @cached_property
    def plant_load(self) -> np.ndarray:
        """By plant and period: mass drawn from that period's production."""
        return self.total("plant", "origin")[:, 1:]

    @property
    def railed(self) -> np.ndarray:
        return self.total(self.case.time, where=self.flows.by_rail)

    @property
    def port_load(self) -> np.ndarray:
        return self.total(self.case.time, where=self.flows.ship >= 0)

    @property
    def trains(self) -> np.ndarray:
        """By primary and period; NaN with no train_size, or if shipped without whole trains."""
        railed = self.total("primary", self.case.time, where=self.flows.by_rail)
        trains = railed / self.case["train_size"][:, None]
        past = trains[:, : self.case.past]
        past[np.abs(past - past.round()) > 1e-6 * past] = np.nan
        return trains

    def period_limits(self) -> Iterator[tuple[str, np.ndarray, int]]:
        """Each limit by period: its variable, the masses, and 1 for a most or -1 for a least."""
        yield "demand", self.delivered, 1
        yield "min_delivery", self.delivered, -1
        yield "terminal_capacity", self.terminal_load, 1
        yield "plant_capacity", self.plant_load, 1
        yield "rail_min", self.railed, -1
        yield "rail_max", self.railed, 1
        yield "port_capacity", self.port_load, 1

    def money(self, per_unit: np.ndarray) -> np.ndarray:
        """By product and period, from an amount for each unit of each flow."""
        return self.flows.merged.total(self.mass * per_unit, "product", self.case.time)

    def is_full(self, used: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        return used >= capacity * (1 - 1e-7)

    @property
    def off_limit(self) -> np.ndarray:
        """By product, period and parameter: grade points beyond the soft limits."""
        return self.deliveries[0].off_limit

    def worst_grades(self) -> list[tuple[Deliveries, tuple[int, int, int]]]:
        """Each grade off limit, costliest first."""
        cells = [
            (d, (j, t, k)) for d in self.deliveries for j, t, k in np.argwhere(d.off_limit).tolist()
        ]
        return sorted(cells, key=lambda cell: -cell[0].limit_penalty[cell[1]])

    @cached_property
    def penalties(self) -> dict[str, float]:
        """Each goal's part of the objective."""
        case = self.case
        return {
            "demand": float((case["demand_weight"] * self.shortfall).sum()),
            "limits": sum(float(d.limit_penalty.sum()) for d in self.deliveries),
            "targets": sum(float(d.target_penalty.sum()) for d in self.deliveries),
            "margin": 0.0 - float(case["money_weight"] * (self.mass @ self.flows.margin)),
        }


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """top ÷ bottom, and NaN where bottom is not positive."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), np.nan)
    return np.divide(top, bottom, out=result, where=bottom > 0)


def left_of(available: np.ndarray, used: np.ndarray) -> np.ndarray:
    """available − used, with rounding noise as exactly 0."""
    left = available - used
    return np.where(left > NOISE * available, left, 0.0)
