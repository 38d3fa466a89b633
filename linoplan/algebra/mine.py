"""What a rule is written over: a case with its possible flows, or with those of one plan."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from linoplan.algebra.amounts import Amount, Stream, Terms
from linoplan.case.flows import Flows

FLOW = "flow"


@dataclass(frozen=True)
class Decision:
    """A variable of the model beside the flows. It is 0 or more, and exists only in `cells`."""

    dims: tuple[str, ...]
    cells: np.ndarray
    whole: bool


class Mine:
    """`m["demand"]` is an input with its dimensions, and `m.railed.by("terminal")` a sum."""

    def __init__(self, flows: Flows) -> None:
        self.flows, self.case, self.time = flows, flows.case, flows.case.time
        self.decisions: dict[str, Decision] = {}

    def __getitem__(self, name: str) -> xr.Variable:
        return xr.Variable(self.case.dims(name), self.case[name])

    @cached_property
    def blended(self) -> Stream:
        """Every flow. A ship's cargo counts for its product."""
        flows = self.flows
        codes = {name: getattr(flows, name) for name in ("primary", "origin", "product", "ship")}
        return Stream(self.case, FLOW, codes | {self.time: flows.period}, np.ones(len(flows)))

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

    @cached_property
    def grade_unit(self) -> xr.Variable:
        """The grade difference that counts as 1, so that the rows of all grades are of a size."""
        return xr.Variable("parameter", self.case.grade_spread / 4)

    def deviation(self, ore: Stream, value: xr.Variable) -> Amount:
        """D(v) = Σ (g − v)·x in `grade_unit`, on the dimensions of v. It is 0 where v is NaN."""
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
        return ore.by(*dims) * (1 / self.grade_unit)
