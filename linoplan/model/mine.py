"""The sums that rules are written in. They mean the same before and after solving.

A quantity is written once, as a function of a `Mine` and its case:

    def plant_load(mine, case):
        return mine.total("plant", "time", of=mine["made"])

Over a model (`Builder`) that gives a linopy expression, and over a plan (`SolvedMine`) an xarray
array. So a quantity uses only the methods below, and the arithmetic that linopy and xarray share.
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
    """Some flows of a case, with sums of their masses x, which may be variables or numbers."""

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
        """Σ weight·x, as in `total("terminal", "time", transport="rail")`.

        Parameters
        ----------
        *dims
            What the sum is by: labels of the flows, or labels that inputs lead to, such as 'plant'.
        weight
            A number, an array by label, or a function that gives a value for each flow.
        of
            A quantity, whose cells are then summed in place of the flows.
        **where
            By dimension: the label, or labels, that count.
        """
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
        """D(v) = Σ (a − v·b)·x, which is Σ (grade − v)·x for a wet grade.

        It is above 0 where the blend's grade is above v, and it is linear in x.

        Parameters
        ----------
        value
            The grade v. D is 0 where it is NaN.
        *dims
            What the sum is by, beside the parameter. The default is product and period.
        **where
            By dimension: the label, or labels, that count.
        """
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
    def _constant(self, coords: Coords, values: np.ndarray) -> Sum:
        """These values, as a sum with no terms."""

    @abstractmethod
    def _add_up(self, flow_sum: FlowSum) -> Sum:
        """A sum over the flows."""

    @abstractmethod
    def _regroup(self, quantity: Sum, grouping: Coefficients) -> Sum:
        """A sum over the cells of another sum."""

    def _work_out(self, name: str) -> Sum:
        """A quantity, from its definition in a rule's file."""
        return self.flows.case.quantities[name](self, self.case)

    def _is_by_terminal(self, dims: Sequence[Dimension], weight: Value, where: Where) -> bool:
        """Whether a sum tells terminals apart, in its dimensions, its weight or its selection."""
        entries = Entries.of_flows(self.flows)
        weight_dims = [str(dim) for dim in xr.DataArray(weight).dims]
        return any(entries.goes_through(dim, "terminal") for dim in (*dims, *where, *weight_dims))

    def _total_loaded(self, dims: Sequence[Dimension], weight: Value, where: Where) -> Sum:
        """A total by terminal, in a case with routes or port stock.

        Railed ore counts where and when it is loaded, which only `route_load` tells.
        """
        transports = label_list(where.get("transport", ["rail", "road"]))
        if "rail" not in transports:
            return self._add_up(Total(dims, where, weight))

        loads = self["route_load"]
        cells = Entries.of_grid(self.flows.case, coords_of(loads)).by_rail()
        by_rail = self._regroup(loads, Total(dims, where, weight).over(cells))
        if "road" not in transports:
            return by_rail

        by_road = self._add_up(Total(dims, {**where, "transport": "road"}, weight))
        return by_rail + by_road
