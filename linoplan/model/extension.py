"""Adding to a model by label: sums of flows, variables, rules, goals and results."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.cells import label_list
from linoplan.case.labels import as_floats, as_labels
from linoplan.errors import bad_input
from linoplan.model.algebra import strict_arithmetic
from linoplan.model.builder import Builder, Cost
from linoplan.wording import choose_from, listing

Expression: TypeAlias = linopy.LinearExpression | linopy.Variable
Value: TypeAlias = float | xr.DataArray | pd.Series
Dimension = str | xr.DataArray

PLAIN_NAME = re.compile(r"\w([\w ]{0,62}\w)?")
"""What NetCDF can hold as a name, in any alphabet."""


class Extensible:
    """The methods of `Problem` that add to its model.

    Values are matched to an expression by label, never by position, and NaN means 'none'.
    """

    _builder: Builder
    _relabelled: bool
    """Whether the case was given with numbers or dates for labels."""

    def total(self, *dims: Dimension, weight: Value = 1.0, **where: Any) -> linopy.LinearExpression:
        """The mass of the flows, summed by `dims`: `total("terminal", "month", transport="rail")`.

        A dimension is primary, origin, product, ship, the case's time, family, unit, plant,
        terminal, market or transport. It may also be an array that gives each label of one of
        those a label of a new dimension, named as the array is. Keywords keep only the flows with
        those labels. `weight` multiplies each flow, and may vary over the same dimensions.
        """
        coords, cell = self._cells(dims, where)
        return self._builder.total_in(coords, cell, self._for_each_flow(weight, "weight"))

    def deviation(self, value: Value, *dims: Dimension, **where: Any) -> linopy.LinearExpression:
        """D(v) = Σ (grade − value) × mass, by `dims` and parameter. It is 0 where value is NaN.

        With no `dims`, it is by product and period.
        """
        b, case = self._builder, self._builder.case
        coords, cell = self._cells(dims or ("product", b.time), where)
        parameters = case.index("parameter")
        given = _aligned(value, [*coords, parameters], "value")
        values = given.values.reshape(math.prod(map(len, coords)), len(parameters))
        judged = (cell >= 0)[:, None] & ~np.isnan(values[cell])
        for flow, k in np.argwhere(judged & np.isnan(b.flows.grade))[:1]:
            labels = b.flows.take(np.array([flow])).labels()
            lot = f"{labels['primary'][0]} of {labels['origin'][0]}"
            raise bad_input(
                "", f"{lot} has no {parameters[k]} grade", "Give it, or leave that ore out."
            )
        return b.deviation_in(coords, cell, values, np.ones(len(parameters)))

    def add_variable(
        self,
        name: str,
        *dims: str | pd.Index,
        lower: Value = 0.0,
        upper: Value = math.inf,
        integer: bool = False,
    ) -> linopy.Variable:
        """A variable for each label of `dims`: dimensions of the case, or named pandas indexes."""
        self._check_new(name, self._builder.model.variables)
        coords = [dim if isinstance(dim, pd.Index) else self._index(dim) for dim in dims]
        low = _aligned(lower, coords, "lower").fillna(-math.inf)
        high = _aligned(upper, coords, "upper").fillna(math.inf)
        return self._builder.model.add_variables(low, high, coords or None, name, integer=integer)

    def add_rule(
        self,
        name: str,
        expression: Expression,
        *,
        at_most: Value | None = None,
        at_least: Value | None = None,
        exactly: Value | None = None,
    ) -> None:
        """A hard rule. If it conflicts with others, the explanation calls it by `name`."""
        limits = {"<=": at_most, ">=": at_least, "=": exactly}
        given = {sign: value for sign, value in limits.items() if value is not None}
        if not given:
            raise bad_input(name, "the rule has no limit", "Give at_most, at_least or exactly.")
        for number, (sign, value) in enumerate(given.items()):
            self._add_row(
                f"{name}_{number + 1}" if number else name, self._linear(expression), sign, value
            )

    def add_goal(
        self,
        name: str,
        expression: Expression,
        *,
        target: Value | None = None,
        at_most: Value | None = None,
        at_least: Value | None = None,
        weight: Value = 1.0,
    ) -> None:
        """A soft rule: each unit of the expression off `target`, or beyond a limit, costs `weight`.

        With no target or limit, the expression itself is the cost. `name` is its goal in
        `objective_by_goal` and in a strict order; several calls may share one.
        """
        b, linear = self._builder, self._linear(expression)
        if name in (*b.OWN_GOALS, "other") or not PLAIN_NAME.fullmatch(name):
            raise bad_input("name", f"{name!r} cannot name a new goal", "Use other plain words.")
        coords = _coords(linear)
        cost = _aligned(weight, coords, "weight").fillna(0)
        sides = [(1, target), (-1, target), (1, at_most), (-1, at_least)]
        if all(value is None for _, value in sides):
            with strict_arithmetic():
                total = (linear.fillna(0) * cost).sum()
            labels, weights = total.linear_terms()
            if constant := float(total.const):  # linopy's objective cannot hold one
                one = b.model.add_variables(1, 1, name=f"{name}_constant_{len(b.costs)}")
                labels, weights = np.append(labels, one.labels), np.append(weights, constant)
            b.add_to_objective(Cost(name, labels, weights))
            return
        if (cost < 0).any():
            raise bad_input("weight", f"{float(cost.min())} is negative", "Give 0 or more.")
        for sign, value in sides:
            if value is not None:
                row = f"{name}_{'over' if sign > 0 else 'under'}_{len(b.costs)}"
                excess = b.model.add_variables(lower=0, coords=coords or None, name=row)
                with strict_arithmetic():
                    self._add_row(row, linear - sign * excess, "<=" if sign > 0 else ">=", value)
                b.measures.add(row)
                numbers = b.number_deviations(row, excess.shape).ravel()
                b.add_to_objective(
                    Cost(name, excess.labels.values.ravel(), cost.values.ravel(), None, numbers)
                )

    def add_result(self, name: str, expression: Expression) -> None:
        """Store an expression's values in the plan, and show them in its reports."""
        from linoplan.plan.results import RESULTS

        case, dims = self._builder.case, [*map(str, self._linear(expression).coord_dims)]
        earlier = self._builder.results
        taken = {*RESULTS, *earlier, "inputs", "flow", "goal"}
        in_use = [dim for result in earlier.values() for dim in result.coord_dims]
        self._check_new(name, {*taken, *in_use, *dims, *case.axes, *case.dataset.dims})
        for dim in dims:
            if dim in taken or not PLAIN_NAME.fullmatch(dim):
                problem = f"a plan cannot hold its dimension {dim!r}"
                raise bad_input(name, problem, "Sum over it, or rename it.")
        self._builder.results[name] = self._linear(expression)

    def _linear(self, expression: Expression) -> linopy.LinearExpression:
        if isinstance(expression, linopy.Variable):
            with strict_arithmetic():
                return expression.to_linexpr()
        if not isinstance(expression, linopy.LinearExpression):
            problem = f"a {type(expression).__name__} is not a linear expression"
            raise bad_input("", problem, "Give the expression, and its limit by keyword.")
        self._check_matched(expression)
        return expression

    def _check_matched(self, terms: linopy.LinearExpression | linopy.Constraint) -> None:
        """linopy gives a coefficient of 0 where an array has the label 1 and the model has '1'."""
        if not self._relabelled:
            return
        labels, zero = terms.vars.values, terms.coeffs.values == 0
        for name, variable in self._builder.model.variables.items():
            ours = (labels >= variable.range[0]) & (labels < variable.range[1])
            if ours.any() and name != "nothing" and np.isin(labels[ours], labels[zero]).all():
                raise bad_input(
                    name,
                    "has only coefficients of 0, as the case has numbers or dates for labels "
                    "and the model has text",
                    "Take the arrays that you multiply by from problem.case, which has text.",
                )

    def _add_row(self, name: str, linear: linopy.LinearExpression, sign: str, value: Value) -> None:
        b = self._builder
        self._check_new(name, b.model.constraints)
        if name in b.RESERVED_NAMES:
            raise bad_input("name", f"{name!r} is one of linoplan's own rules", "Choose another.")
        limit = _aligned(value, _coords(linear), name)
        with strict_arithmetic():
            # With `nothing` in every row, one whose terms all cancel is still enforced.
            whole = linear.fillna(0) + b.model.variables["nothing"]
            finite = np.isfinite(limit)
            if (np.isinf(limit) & (limit != {"<=": np.inf, ">=": -np.inf}.get(sign))).any():
                raise bad_input(name, "an infinite limit cannot be met", "Give NaN for no limit.")
            b.model.add_constraints(
                whole,
                sign,
                limit.where(finite, 0),
                name=name,
                mask=finite if finite.ndim or not finite else None,
            )

    def _check_new(self, name: str, taken: Any) -> None:
        if name in taken or not PLAIN_NAME.fullmatch(name):
            raise bad_input("name", f"{name!r} is taken, or is not a plain name", "Choose another.")

    def _index(self, dim: str) -> pd.Index:
        case = self._builder.case
        if dim in case.axes:
            return case.index(dim)
        if dim in case.dataset.dims:
            return case.dataset.get_index(dim).rename(dim)
        return self._grouping(dim)[0]

    def _grouping(self, dim: Dimension) -> tuple[pd.Index, np.ndarray]:
        """The labels of a dimension, and each flow's position among them or -1."""
        case, flows = self._builder.case, self._builder.flows
        if isinstance(dim, xr.DataArray):
            if dim.ndim != 1 or dim.name is None:
                raise bad_input(
                    "",
                    "a new dimension needs an array with one dimension and a name",
                    'Use .rename("corridor").',
                )
            index, code = self._grouping(str(dim.dims[0]))
            names = as_labels(_reindexed(dim, index, str(dim.name), "").values)
            return self._regrouped(str(dim.name), names, code)
        if dim in ("primary", "origin", "terminal", "plant", "ship", case.time):
            return case.index(dim), flows.code(dim)
        if dim == "product":
            return case.index(dim), flows.product
        inputs = {
            "family": "primary_family",
            "unit": "primary_unit",
            "market": "market",
            "transport": "transport",
        }
        if dim not in inputs:
            known = [
                "primary",
                "origin",
                "product",
                "ship",
                case.time,
                "terminal",
                "plant",
                *inputs,
            ]
            raise bad_input("", f"flows have no dimension {dim!r}", choose_from(dim, known))
        return self._regrouped(dim, case[inputs[dim]], getattr(flows, case.dims(inputs[dim])[0]))

    def _regrouped(
        self, dim: str, names: np.ndarray, code: np.ndarray
    ) -> tuple[pd.Index, np.ndarray]:
        dataset, used = (
            self._builder.case.dataset,
            [name for name in dict.fromkeys(names.tolist()) if name],
        )
        labels = (
            label_list(dataset[dim])
            if dim in dataset.dims
            else ["rail", "road"]
            if dim == "transport"
            else used
        )
        for name in set(used) - set(labels):
            raise bad_input(dim, f"unknown {dim} {name!r}", choose_from(name, labels))
        index = pd.Index(labels, name=dim, dtype=object)
        return index, np.append(index.get_indexer(names), -1)[code]

    def _cells(
        self, dims: Sequence[Dimension], where: dict[str, Any]
    ) -> tuple[list[pd.Index], np.ndarray]:
        flows = len(self._builder.flows)
        coords, cell, outside = [], np.zeros(flows, dtype=np.intp), np.zeros(flows, dtype=bool)
        for index, code in map(self._grouping, dims):
            coords.append(index)
            cell, outside = cell * len(index) + code, outside | (code < 0)
        for dim, labels in where.items():
            index, code = self._grouping(dim)
            for label in set(label_list(labels)) - set(index):
                raise bad_input(dim, f"unknown {dim} {label!r}", choose_from(label, list(index)))
            outside |= ~np.isin(code, index.get_indexer(label_list(labels)))
        return coords, np.where(outside, -1, cell)

    def _for_each_flow(self, value: Value, name: str) -> np.ndarray:
        """A flow that has no label of some dimension, or a NaN there, gets 0."""
        array = xr.DataArray(value)
        groupings = [self._grouping(str(dim)) for dim in array.dims]
        values = _aligned(array, [index for index, _ in groupings], name).fillna(0).values
        return np.asarray(
            np.pad(values, (0, 1))[tuple(code for _, code in groupings)] if groupings else values
        )


def _coords(linear: linopy.LinearExpression) -> list[pd.Index]:
    return [linear.indexes[dim] for dim in linear.coord_dims]


def _aligned(value: Value, coords: list[pd.Index], name: str) -> xr.DataArray:
    """`value` on exactly these labels. One that it lacks gets NaN."""
    array = xr.DataArray(value)
    array = array.copy(data=as_floats(array.values))
    dims = [index.name for index in coords]
    if extra := [dim for dim in array.dims if dim not in dims]:
        raise bad_input(
            name,
            f"varies over {listing(extra)}",
            f"The expression has {listing(dims) or 'no dimension'}.",
        )
    for index in coords:
        array = _reindexed(array, index, name, np.nan) if index.name in array.dims else array
    return xr.DataArray(
        array.variable.set_dims({i.name: len(i) for i in coords}).values.copy(), coords
    )


def _reindexed(array: xr.DataArray, index: pd.Index, name: str, fill: Any) -> xr.DataArray:
    dim = index.name
    if dim not in array.coords:
        if array.sizes[dim] != len(index):
            raise bad_input(name, f"has no labels for {dim}, and another length", "Give it labels.")
        return array
    own, wanted = label_list(array[dim]), label_list(index)
    # Further labels are harmless if every wanted one is there. Otherwise they look like typos.
    if (missing := [w for w in wanted if w not in own]) and (
        extra := [o for o in own if o not in wanted]
    ):
        raise bad_input(name, f"unknown {dim} {extra[0]!r}", choose_from(extra[0], missing))
    return array.assign_coords({dim: own}).reindex({dim: wanted}, fill_value=fill)
