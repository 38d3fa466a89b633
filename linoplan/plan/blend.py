"""A set of flows with their masses, and every quantity that follows from them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from linoplan.case.checked import Case
from linoplan.case.flows import FIELDS, Flows

DUST = 1e-9
"""A flow below this share of a usual delivery is the solver's rounding noise."""


@dataclass(frozen=True)
class Blend:
    """The non-zero flows of a plan."""

    flows: Flows
    mass: np.ndarray

    @classmethod
    def without_dust(cls, flows: Flows, mass: np.ndarray) -> Blend:
        case = flows.case
        # A lot or an order that is itself tiny keeps its flows.
        size = np.minimum(case.lot_mass[flows.primary, flows.origin], case.typical_mass)
        wanted = case["demand"][flows.product, flows.period]
        size = np.where(wanted > 0, np.minimum(size, wanted), size)
        used = np.flatnonzero((mass > DUST * size) & (size > 0))
        return cls(flows.take(used), mass[used])

    @classmethod
    def from_results(cls, case: Case, results: xr.Dataset) -> Blend:
        records = {name: results[f"flow_{name}"].values for name in FIELDS}
        return cls(Flows.from_labels(case, records), results["flow_mass"].values)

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
    def delivered(self) -> np.ndarray:
        return self.total("product", self.case.time)

    @cached_property
    def shortfall(self) -> np.ndarray:
        return left_of(self.case["demand"], self.delivered)

    @cached_property
    def grade(self) -> np.ndarray:
        return self.mean_grade("product", self.case.time)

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

    def period_limits(self) -> Iterator[tuple[str, np.ndarray, int]]:
        """Each limit by period: its variable, the masses, and 1 for a most or -1 for a least."""
        yield "demand", self.delivered, 1
        yield "min_delivery", self.delivered, -1
        yield "terminal_capacity", self.terminal_load, 1
        yield "plant_capacity", self.plant_load, 1

    def money(self, per_unit: np.ndarray) -> np.ndarray:
        """By product and period, from an amount for each unit of each flow."""
        return self.flows.total(self.mass * per_unit, "product", self.case.time)

    def deviation(self, value: np.ndarray) -> np.ndarray:
        """D(v) by product, period and parameter; 0 where v is not given."""
        return np.nan_to_num((self.grade - value) * self.delivered[..., None])

    def is_full(self, used: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        return used >= capacity - 1e-7 * (capacity + self.case.typical_mass)

    @cached_property
    def off_limit(self) -> np.ndarray:
        """By product, period and parameter: grade points beyond the soft limits."""
        return self.case.off_limit(self.grade, self.case["lower"], self.case["upper"])

    @cached_property
    def limit_penalty(self) -> np.ndarray:
        """By product, period and parameter."""
        case = self.case
        above = case["upper_weight"] * np.maximum(0, self.deviation(case["upper"]))
        return above + case["lower_weight"] * np.maximum(0, -self.deviation(case["lower"]))

    def worst_grades(self) -> tuple[np.ndarray, ...]:
        """Product, period and parameter of each grade off limit, costliest first."""
        cells = np.flatnonzero(self.off_limit)
        order = np.argsort(-self.limit_penalty.flat[cells], kind="stable")
        return np.unravel_index(cells[order], self.off_limit.shape)

    @cached_property
    def penalties(self) -> dict[str, np.ndarray]:
        """Each goal's part of the objective, by product and period."""
        case = self.case
        target = np.where(np.isnan(case["pinned_grade"]), case["target"], np.nan)
        return {
            "demand": case["demand_weight"] * self.shortfall,
            "limits": self.limit_penalty.sum(axis=-1),
            "targets": (case["grade_weight"] * np.abs(self.deviation(target))).sum(axis=-1),
            "margin": -case["money_weight"] * self.money(self.flows.margin),
        }


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """top ÷ bottom, and NaN where bottom is not positive."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), np.nan)
    return np.divide(top, bottom, out=result, where=bottom > 0)


def left_of(available: np.ndarray, used: np.ndarray) -> np.ndarray:
    """available − used, with rounding noise as exactly 0."""
    left = available - used
    return np.where(left > 10 * DUST * available, left, 0.0)
