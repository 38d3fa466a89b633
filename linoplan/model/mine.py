"""What a rule is written over: a case with its possible flows, or with those of one plan."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from linoplan.case.flows import Flows
from linoplan.case.outlets import Outlet
from linoplan.model.amounts import AT_MOST, EXACTLY, Amount, Stream, Terms, Values
from linoplan.schema import TIME

FLOW = "flow"
NOISE = 1e-9
"""Relative rounding noise of a sum of flows."""


@dataclass(frozen=True)
class Decision:
    """A variable of the model beside the flows. It is 0 or more, and exists only in `cells`."""

    dims: tuple[str, ...]
    cells: np.ndarray
    whole: bool
    most: float
    value: Callable[[Values], np.ndarray] | None = None
    """In a plan, for one that follows from others."""
    row: tuple[Amount, str] | None = None
    """What then ties it to them in the model: a sum, and how that compares with 0."""
    norm_of: Terms | None = None
    """Or else the terms whose root sum of squares it is at least."""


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

    @cached_property
    def is_open(self) -> xr.Variable:
        """By period: whether it is still to be shipped."""
        return self.case.numbered(TIME) >= self.case.history.past

    @cached_property
    def made(self) -> Amount:
        """By primary and period. Opening stock is not made."""
        if self.case.decides_making:
            return self.decide("made", self.case.numbered("primary", TIME) >= 0)
        return self.blended.along(self.time, self.flows.origin - 1).by("primary", TIME)

    @cached_property
    def opening(self) -> Amount:
        """The opening stock as a decision, so that the input stands in one row only."""
        own, stock = self.decide("opening", self["stock"] >= 0), self.case["stock"]
        self.decisions["opening"] = replace(self.decisions["opening"], value=lambda _: stock)
        return own

    @cached_property
    def fed(self) -> Stream:
        """From each lot to the processes, in each period."""
        return self.stream("lot_fed", self._lots("lot_fed", self.case.is_fed))

    @cached_property
    def port_lots(self) -> xr.Variable:
        """By primary, origin and period: whether the lot can be at the port."""
        return self._lots("lot_railed", self.case.is_railed) & self.case.has_port_stock

    @cached_property
    def to_port(self) -> Stream:
        """What is railed of those lots."""
        return self.stream("lot_railed", self.port_lots)

    @cached_property
    def via_port(self) -> np.ndarray:
        """By flow: whether it is taken at the port, and not at the mine."""
        flows = self.flows
        return flows.by_rail & self.port_lots.values[flows.primary, flows.origin, flows.period]

    def railed_by(self, *dims: str) -> Amount:
        direct = self.blended.times(self.flows.by_rail & ~self.via_port)
        return direct.by(*dims) + self.to_port.by(*dims)

    @cached_property
    def railed(self) -> Amount:
        """By primary and period."""
        return self.railed_by("primary", TIME)

    def leaving(self, *dims: str) -> Amount:
        """What is fed, trucked or railed from the yards."""
        direct = self.blended.times(~self.via_port)
        return direct.by(*dims) + self.to_port.by(*dims) + self.fed.by(*dims)

    def _lots(self, decision: str, primaries: np.ndarray) -> xr.Variable:
        """The lots of some primaries, from their origin on. Those of a shipped period stay."""
        case, dims = self.case, self.case.own(("primary", "origin", TIME))
        used = self.was_used(decision, dims).values.any(axis=-1)
        lots = ((case.lot_mass > 0) & primaries[:, None]) | used
        is_made = case.numbered("origin") <= case.numbered(TIME) + 1
        return xr.Variable(dims, lots[..., None] & is_made.values)

    def was_used(self, decision: str, dims: tuple[str, ...]) -> xr.Variable:
        past = self.case.history.decisions.get(decision, 0) > np.zeros(1)
        return xr.Variable(
            dims := self.case.own(dims), np.broadcast_to(past, self.case.shape(*dims))
        )

    def stream(self, name: str, where: xr.Variable) -> Stream:
        """A decision as masses, which can be summed by any of their labels."""
        cells = self.decide(name, where).terms[0].cell
        codes = zip(map(str, where.dims), np.unravel_index(cells, where.shape), strict=True)
        return Stream(self.case, name, dict(codes), np.ones(len(cells)), cells)

    def decide(
        self, name: str, where: xr.Variable, *, whole: bool = False, most: float = math.inf
    ) -> Amount:
        """A decision for each label at which `where` is true."""
        dims, cells = tuple(map(str, where.dims)), np.flatnonzero(where.values)
        self.decisions[name] = Decision(dims, cells, whole, most)
        return Amount(self.case, dims, (Terms(name, cells, cells, np.ones(len(cells))),))

    def define(self, name: str, amount: Amount, where: xr.Variable) -> Amount:
        """A decision that equals a long sum, and so keeps short the rows that it stands in."""
        return self._following(name, amount, where, EXACTLY)

    def excess(self, name: str, amount: Amount, where: xr.Variable) -> Amount:
        """max(0, amount). It must only ever cost."""
        return self._following(name, amount, where, AT_MOST)

    def accumulate(self, name: str, change: Amount, where: xr.Variable) -> Amount:
        """A stock: the sum of its changes so far, which is never negative. Time comes last."""

        def so_far(values: Values) -> np.ndarray:
            total, size = (change.value(values, size=s).cumsum(axis=-1) for s in (False, True))
            return np.where(total > NOISE * size, total, 0).ravel()

        own, periods = self._following(name, change, where, EXACTLY), len(self.case.periods)
        before = own.moved(self.time, self.time, np.append(np.arange(1, periods), -1))
        row = change + before - own, EXACTLY
        self.decisions[name] = replace(self.decisions[name], value=so_far, row=row)
        return own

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

    def safety(self, outlet: Outlet) -> Amount:
        """The margin of safety s in `grade_unit`, where a delivery has a confidence and a limit."""
        name, dims, width = (
            f"{outlet.prefix}safety",
            (*outlet.dims, "parameter"),
            len(self.grade_unit),
        )
        limits = (outlet[limit] for limit in ("lower", "upper", "hard_lower", "hard_upper"))
        quantile = self.case.safe_by[outlet.product, None] * (outlet.most > 0)[..., None]
        quantile = quantile * ~np.isnan([*limits]).all(axis=0) / self.grade_unit.values
        own, cell = (
            self.decide(name, xr.Variable(dims, quantile > 0)),
            self.flows.cell(*outlet.dims),
        )
        factor = np.vstack([quantile.reshape(-1, width), np.zeros(width)])[cell] * self.flows.error
        flow, k = np.nonzero(np.nan_to_num(factor))
        terms = Terms(FLOW, cell[flow] * width + k, flow, factor[flow, k])

        def value(values: Values) -> np.ndarray:
            squares = (terms.factor * values[FLOW][flow]) ** 2
            return np.sqrt(np.bincount(terms.cell, squares, quantile.size))

        self.decisions[name] = replace(self.decisions[name], value=value, norm_of=terms)
        return own

    def carrier(self, ore: Stream, *dims: str) -> Amount:
        """By how much D(v) falls when v rises by one point."""
        cell, width = ore.cell(*dims), len(self.grade_unit)
        carrier = np.nan_to_num(self.flows.measured[1]) * (cell >= 0)[:, None]
        flow, k = np.nonzero(carrier)
        terms = Terms(
            FLOW, cell[flow] * width + k, flow, carrier[flow, k] / self.grade_unit.values[k]
        )
        return Amount(self.case, (*dims, "parameter"), (terms,))
