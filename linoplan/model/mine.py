"""What a quantity is written over. It is written once, and means the same before and after solving.

    def plant_load(mine, case):
        return mine.total("plant", "time", of=mine["made"])

Over a model (`Builder`) that is a linopy expression, and over a plan (`SolvedMine`) an xarray
array. So a quantity uses these methods, and the arithmetic that linopy and xarray share.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from linoplan.case.flows import Flows
from linoplan.case.labels import label_list
from linoplan.case.schema import TIME
from linoplan.errors import bad_input
from linoplan.model.grouping import Dimension, Entries, Where
from linoplan.model.inputs import Inputs, read_at_origin
from linoplan.model.matching import Coords, Value, coords_of, matched
from linoplan.model.sums import Coefficients, Deviation, FlowSum, Total, Weight
from linoplan.text.language import tr

FLOW = "flow"
NOISE = 1e-9
"""Relative rounding noise of a sum of flows."""

Sum: TypeAlias = Any
"""A `linopy.LinearExpression` in a model, and an `xarray.DataArray` in a plan."""


class Mine(ABC):
    def __init__(self, flows: Flows) -> None:
        self.use(flows)

    def use(self, flows: Flows) -> None:
        """Take these flows and their case, and work out every quantity anew."""
        self.flows = flows
        self.case = Inputs.of(flows.case)
        self._quantities: dict[str, Sum] = {}

    def __getitem__(self, name: str) -> Sum:
        """A quantity that some rule defines, such as `made` or `terminal_load`."""
        if name not in self._quantities:
            self._quantities[name] = self._work_out(name)
        return self._quantities[name]

    def total(self, *dims: Dimension, weight: Weight = 1.0, of: Sum = None, **where: Any) -> Sum:
        """Σ weight·x of the flows, or `of` a quantity's cells, by `dims` and only `where`."""
        case = self.flows.case
        if of is not None:
            cells = Entries.of_grid(case, coords_of(of))
            return self._regroup(of, Total(dims, where, weight).over(cells))
        if not callable(weight):
            weight = read_at_origin(case, weight)
            if case.loads_apart and self._is_by_terminal(dims, weight, where):
                return self._total_loaded(dims, weight, where)
        return self._add_up(Total(dims, where, weight))

    def deviation(self, value: Value, *dims: Dimension, **where: Any) -> Sum:
        """D(v) by `dims`, or else by product and period, and by parameter."""
        if self.flows.case.loads_apart and self._is_by_terminal(dims, 1.0, where):
            problem = tr("with routes or port stock, a terminal's load has no grade of its own")
            raise bad_input("terminal", problem, tr("Sum by primary instead."))
        return self._add_up(Deviation(dims or ("product", TIME), where, value))

    def constant(self, values: Value, *dims: str) -> Sum:
        """A sum that nothing decides."""
        case = self.flows.case
        coords = [case.index(dim) for dim in case.own(dims)]
        return self._constant(coords, matched(values, coords, ""))

    @abstractmethod
    def variable(self, name: str, *dims: str) -> Sum:
        """A decision beside the flows. It is 0 where the model has no such variable."""

    @abstractmethod
    def balance(self, gains: Sum, losses: Sum) -> Sum:
        """A stock at the end of each period: its gains so far, less its losses so far."""

    @abstractmethod
    def _constant(self, coords: Coords, values: np.ndarray) -> Sum: ...

    @abstractmethod
    def _add_up(self, flow_sum: FlowSum) -> Sum: ...

    @abstractmethod
    def _regroup(self, quantity: Sum, grouping: Coefficients) -> Sum: ...

    def _work_out(self, name: str) -> Sum:
        return self.flows.case.quantities[name](self, self.case)

    def _is_by_terminal(self, dims: Sequence[Dimension], weight: Value, where: Where) -> bool:
        entries = Entries.of_flows(self.flows)
        used = (*dims, *where, *map(str, xr.DataArray(weight).dims))
        return any(entries.goes_through(dim, "terminal") for dim in used)

    def _total_loaded(self, dims: Sequence[Dimension], weight: Value, where: Where) -> Sum:
        """Railed ore counts where and when it is loaded, which its flows alone do not tell."""
        transports = label_list(where.get("transport", ["rail", "road"]))
        if "rail" not in transports:
            return self._add_up(Total(dims, where, weight))
        loads = self["route_load"]
        cells = Entries.of_grid(self.flows.case, coords_of(loads)).by_rail()
        railed = self._regroup(loads, Total(dims, where, weight).over(cells))
        if "road" not in transports:
            return railed
        return railed + self._add_up(Total(dims, {**where, "transport": "road"}, weight))
