"""What a rule is written over: a case with its possible flows, or with those of one plan."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from linoplan.algebra.amounts import AT_MOST, EXACTLY, Amount, Stream, Terms, Values
from linoplan.case.flows import Flows

FLOW = "flow"


@dataclass(frozen=True)
class Decision:
    """A variable of the model beside the flows. It is 0 or more, and exists only in `cells`."""

    dims: tuple[str, ...]
    cells: np.ndarray
    whole: bool
    value: Callable[[Values], np.ndarray] | None = None
    """In a plan, for one that follows from others."""
    row: tuple[Amount, str] | None = None
    """What then ties it to them in the model: a sum, and how that compares with 0."""


class Mine:
    """`m["demand"]` is an input with its dimensions, and `m.railed.by("terminal")` a sum."""

    def __init__(self, flows: Flows) -> None:
        self.flows, self.case, self.time = flows, flows.case, flows.case.time
        self.decisions: dict[str, Decision] = {}

    def __getitem__(self, name: str) -> xr.Variable:
        """Money by mass is for the case's own unit of mass, whatever it is quoted for."""
        values = xr.Variable(self.case.dims(name), self.case[name])
        is_price = self.case.inputs[name].unit.startswith("money per mass")
        return values * self.case.money_unit.factor if is_price else values

    @cached_property
    def blended(self) -> Stream:
        """Every flow. A ship's cargo counts for its product."""
        flows = self.flows
        codes = {name: getattr(flows, name) for name in ("primary", "origin", "product", "ship")}
        codes[self.time] = flows.period
        return Stream(self.case, FLOW, codes, np.ones(len(flows)), np.arange(len(flows)))

    @property
    def delivered(self) -> Stream:
        """The flows against demand."""
        return self.blended.times(self.flows.ship < 0)

    @property
    def aboard(self) -> Stream:
        return self.blended.times(self.flows.ship >= 0)

    def into(self, outlet: str) -> Stream:
        """The flows of one kind of outlet, or of all."""
        return self.blended if not outlet else self.aboard if outlet == "ship" else self.delivered

    @property
    def railed(self) -> Stream:
        return self.blended.times(self.flows.by_rail)

    @property
    def made(self) -> Stream:
        """In the period of its origin. Opening stock is not made."""
        return self.blended.along(self.time, self.flows.origin - 1)

    def decide(self, name: str, where: xr.Variable, *, whole: bool = False) -> Amount:
        """A decision for each label at which `where` is true."""
        dims, cells = tuple(map(str, where.dims)), np.flatnonzero(where.values)
        self.decisions[name] = Decision(dims, cells, whole)
        return Amount(self.case, dims, (Terms(name, cells, cells, np.ones(len(cells))),))

    def define(self, name: str, amount: Amount, where: xr.Variable) -> Amount:
        """A decision that equals a long sum, and so keeps short the rows that it stands in."""
        return self._following(name, amount, where, EXACTLY)

    def excess(self, name: str, amount: Amount, where: xr.Variable) -> Amount:
        """max(0, amount). It must only ever cost."""
        return self._following(name, amount, where, AT_MOST)

    def _following(self, name: str, amount: Amount, where: xr.Variable, sense: str) -> Amount:
        own = self.decide(name, xr.Variable(amount.dims, self.case.spread(where, *amount.dims)))
        self.decisions[name] = replace(
            self.decisions[name],
            value=lambda values: amount.value(values).ravel().clip(0),
            row=(amount - own, sense),
        )
        return own

    @cached_property
    def grade_unit(self) -> xr.Variable:
        """The distance a − v·b that counts as 1, so that the rows of all grades are of a size."""
        return xr.Variable("parameter", self.case.grade_spread / 4 * self.case.denominator)

    def deviation(self, ore: Stream, value: xr.Variable) -> Amount:
        """D(v) = Σ (a − v·b)·x in `grade_unit`, on the dimensions of v. It is 0 where v is NaN."""
        dims = [str(dim) for dim in value.dims if dim != "parameter"]
        width = len(self.grade_unit)
        level = self.case.spread(value, *dims, "parameter")
        level = level.reshape(math.prod(level.shape[:-1]), width)
        cell = ore.cell(*dims)
        judged = np.flatnonzero(np.append(~np.isnan(level).all(axis=1), False)[cell])
        distance = self.flows.distance(judged, level[cell[judged]])
        flow, k = np.nonzero(distance)
        factor = distance[flow, k] / self.grade_unit.values[k]
        terms = Terms(FLOW, cell[judged][flow] * width + k, judged[flow], factor)
        return Amount(self.case, (*dims, "parameter"), (terms,))

    def carrier(self, ore: Stream, *dims: str) -> Amount:
        """By how much D(v) falls when v rises by one point."""
        cell, width = ore.cell(*dims), len(self.grade_unit)
        carrier = np.nan_to_num(self.flows.measured[1]) * (cell >= 0)[:, None]
        flow, k = np.nonzero(carrier)
        terms = Terms(
            FLOW, cell[flow] * width + k, flow, carrier[flow, k] / self.grade_unit.values[k]
        )
        return Amount(self.case, (*dims, "parameter"), (terms,))
