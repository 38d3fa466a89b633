"""What the rule files write the model with."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.checked import Case
from linoplan.case.flows import Flows
from linoplan.case.outlets import Outlet
from linoplan.model.algebra import gather, strict_arithmetic
from linoplan.schema import VARIABLES


@dataclass(frozen=True)
class Given:
    """An optional input. `value` is 0 outside `where`, since linopy refuses NaN."""

    value: xr.DataArray
    where: xr.DataArray


@dataclass(frozen=True)
class Cost:
    """Part of one goal: a weight on each of some variables, by their linopy labels."""

    goal: str
    labels: np.ndarray
    weights: np.ndarray
    classes: np.ndarray | None = None
    """The priority class of each term, where it has one."""
    deviations: np.ndarray | None = None
    """Terms with one number make up one weighted deviation. None for a cost, such as money."""


class Builder:
    """A linopy model under construction, with sums of flows by label."""

    OWN_GOALS = ("demand", "limits", "targets", "margin", "change")
    RESERVED_NAMES = frozenset(
        {*VARIABLES, *(f"ship_{name}" for name in VARIABLES), "supply", "whole_ship", "one_loading"}
    )

    def __init__(self, case: Case, flows: Flows) -> None:
        self.case, self.flows, self.time = case, flows, case.time
        self.model = linopy.Model()
        self.costs: list[Cost] = []
        self.results: dict[str, linopy.LinearExpression] = {}
        self.centres: dict[str, np.ndarray] = {}
        """For each constraint that measures a grade goal, the v of its D(v)."""
        self.measures: set[str] = set()
        """Constraints that only measure goals, and so hold for any flows."""
        self.capped: dict[str, str] = {}
        """Variables whose size a short constraint limits, each with that constraint."""
        self.bound_meanings: dict[str, str] = {}
        """How a conflict is to speak of a variable's bounds."""
        self._deviation_numbers: dict[str, np.ndarray] = {}
        self.flow = self.model.add_variables(
            lower=0, coords=[pd.RangeIndex(len(flows), name="flow")], name="flow"
        )
        # linopy drops a row with no terms, even 0 ≥ 5. Empty sums hold this variable instead.
        self._nothing = self.model.add_variables(lower=0, upper=0, name="nothing").labels.item()
        self._flow_labels = self.flow.labels.values

    def given(self, name: str, outlet: Outlet | None = None) -> Given | None:
        """An input where it differs from 'none' and from a default of 0; None if nowhere."""
        values, dims = self.case[name], self.case.dims(name)
        if outlet:
            values, dims = outlet[name], (outlet.dim, *dims[1:])
        where = ~np.isnan(values) & (values != VARIABLES[name].default)
        if not where.any():
            return None
        return Given(self.case.on(np.nan_to_num(values), *dims), self.case.on(where, *dims))

    def total(self, *dims: str, weight: np.ndarray | float = 1.0) -> linopy.LinearExpression:
        """Σ weight·x over the flows in each cell of `dims`. A weight of 0 leaves a flow out."""
        coords = [self.case.index(dim) for dim in dims]
        return self.total_in(coords, self.flows.cell(*dims), weight)

    def total_in(
        self, coords: list[pd.Index], cell: np.ndarray, weight: np.ndarray | float = 1.0
    ) -> linopy.LinearExpression:
        """Σ weight·x over a grid, given each flow's flat `cell` in it, or -1."""
        weight = np.broadcast_to(np.asarray(weight, dtype=float), cell.shape)
        keep = (cell >= 0) & (weight != 0)
        return self._gather(coords, cell[keep], self._flow_labels[keep], weight[keep])

    def deviation(
        self, value: np.ndarray, *dims: str, flows: Flows | None = None
    ) -> linopy.LinearExpression:
        """D(v) = Σ (g − v)·x by `dims` and parameter, in units of mass × `grade_unit`.

        `value` lies on the same grid. Where it is NaN the sum is empty.
        """
        cell = (self.flows if flows is None else flows).cell(*dims)
        return self.deviation_in([*map(self.case.index, dims)], cell, value, self.grade_unit)

    def deviation_in(
        self, coords: list[pd.Index], cell: np.ndarray, value: np.ndarray, unit: np.ndarray
    ) -> linopy.LinearExpression:
        value = value.reshape(math.prod(map(len, coords)), len(unit))
        judged = np.flatnonzero((cell >= 0) & ~np.isnan(value).all(axis=1)[cell])
        level = value[cell[judged]]
        distance = self.flows.grade[judged] - level
        # Also drops NaN, and the rounding noise of a grade that equals v.
        keep = np.abs(distance) > 1e-13 * np.abs(level)
        distance /= unit
        cells = cell[judged, None].astype(np.int32) * len(unit) + np.arange(
            len(unit), dtype=np.int32
        )
        labels = np.broadcast_to(self._flow_labels[judged, None], keep.shape)
        coords = [*coords, self.case.index("parameter")]
        return self._gather(coords, cells[keep], labels[keep], distance[keep])

    @cached_property
    def grade_unit(self) -> np.ndarray:
        """By parameter: the grade difference that counts as 1, so that all rows are of a size."""
        return self.case.grade_spread / 4

    def terms(
        self,
        variable: linopy.Variable,
        weight: np.ndarray | float = 1.0,
        *,
        like: linopy.Variable | None = None,
        sum_last: bool = False,
    ) -> linopy.LinearExpression:
        """weight × variable, with a masked entry as 0 (in linopy it would drop the whole row).

        `like` repeats the variable along the further dimensions of another one; `sum_last` adds
        up the last dimension.
        """
        shaped = variable if like is None else like
        coords = [shaped.indexes[dim] for dim in shaped.dims]
        labels = variable.labels.values
        labels = labels.reshape(labels.shape + (1,) * (len(coords) - labels.ndim))
        labels, weight = np.broadcast_arrays(labels, weight, np.empty(tuple(map(len, coords))))[:2]
        cells = np.flatnonzero((labels >= 0) & (weight != 0))
        entries = labels.ravel()[cells], weight.ravel()[cells]
        if sum_last:
            cells //= len(coords.pop())
        return gather(self.model, coords, cells, *entries)

    def add_variable(
        self, name: str, where: np.ndarray, *coords: pd.Index, integer: bool = False
    ) -> linopy.Variable:
        """A variable that is 0 or more, and exists only `where`."""
        mask = xr.DataArray(where, coords=coords)
        return self.model.add_variables(
            lower=0, coords=coords, name=name, mask=mask, integer=integer
        )

    def add_rule(
        self, name: str, constraint: linopy.Constraint, where: xr.DataArray | None = None
    ) -> None:
        self.model.add_constraints(constraint, name=name, mask=where, freeze=True)

    def add_cost(
        self,
        goal: str,
        variable: linopy.Variable,
        weight: np.ndarray,
        classes: np.ndarray | None = None,
        deviations: np.ndarray | None = None,
    ) -> None:
        """Add Σ weight × variable to a goal of the objective. The arrays broadcast."""
        labels, weight = np.broadcast_arrays(variable.labels.values, weight)
        keep = (labels >= 0) & (weight != 0)
        extras = (
            a if a is None else np.broadcast_to(a, keep.shape)[keep] for a in (classes, deviations)
        )
        self.costs.append(Cost(goal, labels[keep], weight[keep], *extras))

    def number_deviations(self, kind: str, shape: tuple[int, ...]) -> np.ndarray:
        """A number for each deviation of a kind, apart from those of other kinds."""
        if kind not in self._deviation_numbers:
            first = sum(numbers.size for numbers in self._deviation_numbers.values())
            self._deviation_numbers[kind] = first + np.arange(math.prod(shape)).reshape(shape)
        return self._deviation_numbers[kind]

    def set_objective(self) -> None:
        labels = np.concatenate([[self._nothing], *(cost.labels for cost in self.costs)])
        weights = np.concatenate([[1.0], *(cost.weights for cost in self.costs)])
        total = gather(self.model, [], np.zeros_like(labels), labels, weights)
        self.model.add_objective(total)

    def add_to_objective(self, cost: Cost) -> None:
        """For a model that is built already, and whose objective its user may have changed."""
        keep = cost.weights != 0
        numbers = None if cost.deviations is None else cost.deviations[keep]
        cost = Cost(cost.goal, cost.labels[keep], cost.weights[keep], None, numbers)
        self.costs.append(cost)
        with strict_arithmetic():
            more = gather(self.model, [], np.zeros_like(cost.labels), cost.labels, cost.weights)
            self.model.add_objective(self.model.objective.expression + more, overwrite=True)

    def _gather(
        self, coords: list[pd.Index], cells: np.ndarray, labels: np.ndarray, weights: np.ndarray
    ) -> linopy.LinearExpression:
        empty = np.flatnonzero(np.bincount(cells, minlength=math.prod(map(len, coords))) == 0)
        if empty.size:
            cells = np.concatenate([cells, empty.astype(cells.dtype)])
            labels = np.concatenate([labels, np.full(empty.size, self._nothing, labels.dtype)])
            weights = np.concatenate([weights, np.ones(empty.size)])
        return gather(self.model, coords, cells, labels, weights)
