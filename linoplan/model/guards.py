"""linopy's own classes, guarded against two mistakes that would silently give a wrong plan.

1. An expression knows its variables only by number. One from another model, such as an earlier
   build, would mean other variables here. That is refused.
2. `flow` is one long list, with `primary` and its other labels as coordinates. For `flow * grade`,
   linopy would add a dimension `primary`, and so pair each flow with every ore's grade. Here each
   flow gets the grade of its own ore.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.labels import as_labels, label_list
from linoplan.case.schema import TIME, TIME_NAMES
from linoplan.errors import bad_input
from linoplan.model.mine import FLOW
from linoplan.text.language import tr
from linoplan.text.wording import choose_from

FLOW_LABELS = frozenset({"primary", "origin", "product", "ship", TIME, *TIME_NAMES})
_OF_A_MODEL = linopy.Variable, linopy.LinearExpression, linopy.ConstraintBase


def refuse_other_models(model: linopy.Model, *operands: object) -> None:
    for operand in operands:
        if isinstance(operand, _OF_A_MODEL) and operand.model is not model:
            problem = tr("an expression belongs to another model, such as an earlier build")
            raise bad_input("", problem, tr("Make it again from this problem."))


class Model(linopy.Model):
    """A model that takes only its own expressions."""

    lot_inputs: frozenset[str] = frozenset()
    """The inputs whose period is that of making, and not that of delivery."""

    def add_constraints(self, lhs: Any, *args: Any, **keywords: Any) -> Any:
        refuse_other_models(self, lhs, *args, *keywords.values())
        return super().add_constraints(lhs, *args, **keywords)

    def add_objective(self, expr: Any, *args: Any, **keywords: Any) -> None:
        refuse_other_models(self, expr)
        super().add_objective(expr, *args, **keywords)
        self._keep_objective_plain()

    @property
    def is_linear(self) -> bool:
        self._keep_objective_plain()  # it may have been assigned, and not added
        return bool(super().is_linear)

    def _keep_objective_plain(self) -> None:
        """linopy tells a linear objective by its exact class, and writes out none for another."""
        expression = self.objective.expression
        if isinstance(expression, Expression):
            self.objective.expression = linopy.LinearExpression(expression.data, self)


class Expression(linopy.LinearExpression):
    """An expression that adds up only with those of its own model."""

    __slots__ = ()

    def __add__(self, other: Any) -> Any:
        refuse_other_models(self.model, other)
        return super().__add__(other)

    def __radd__(self, other: Any) -> Any:
        refuse_other_models(self.model, other)
        return NotImplemented if isinstance(other, _OF_A_MODEL) else super().__radd__(other)

    def __rsub__(self, other: Any) -> Any:
        refuse_other_models(self.model, other)
        return NotImplemented if isinstance(other, _OF_A_MODEL) else super().__rsub__(other)


class _ByFlow:
    """What the variable `flow` shares with expressions of it: their labels are coordinates."""

    __slots__ = ()
    data: xr.Dataset
    model: Model

    def __init__(self, data: Any, *args: Any, **keywords: Any) -> None:
        dims = set(getattr(data, "dims", ()))
        if FLOW in dims and dims & FLOW_LABELS:
            problem = tr("would be repeated for each {dim}", dim=min(dims & FLOW_LABELS))
            fix = tr("Use problem.flow_array(), or problem.total(...).")
            raise bad_input(FLOW, problem, fix)
        super().__init__(data, *args, **keywords)  # type: ignore[call-arg]

    def sel(self, indexers: Mapping[Any, Any] | None = None, **keywords: Any) -> Any:
        """As in xarray, and also by one or more labels of each of the flows' coordinates."""
        others: dict[Any, Any] = {**(indexers or {}), **keywords}
        is_kept = np.ones(self.data.sizes.get(FLOW, 0), dtype=bool)
        of_flows = [name for name in others if self._labels(name) is not None]
        for name in of_flows:
            is_kept &= self._has_label(name, label_list(others.pop(name)))
        kept: Any = self if is_kept.all() else self.isel({FLOW: is_kept})  # type: ignore[attr-defined]
        return super(_ByFlow, kept).sel(**others)  # type: ignore[misc]

    def groupby(self, group: Any, *args: Any, **keywords: Any) -> Any:
        if isinstance(group, list | tuple):
            group = [self._own_name(name) for name in group]
        elif isinstance(group, str):
            group = self._own_name(group)
        return super().groupby(self._for_each_flow(group), *args, **keywords)  # type: ignore[misc]

    def __truediv__(self, other: Any) -> Any:
        return super().__truediv__(self._for_each_flow(other))  # type: ignore[misc]

    def _own_name(self, name: Hashable) -> Hashable:
        """`period` and `time` stand for the case's name of its periods."""
        periods = [time for time in TIME_NAMES if time in self.data.coords]
        return periods[0] if name in ("period", TIME) and periods else name

    def _labels(self, name: Hashable) -> xr.Variable | None:
        """Each flow's label on a dimension such as `primary`, if it is one of their coordinates."""
        if name not in FLOW_LABELS:
            return None
        labels = self.data.variables.get(self._own_name(name))
        return labels if labels is not None and labels.dims == (FLOW,) else None

    def _has_label(self, name: Hashable, wanted: list[str]) -> np.ndarray:
        """By flow: whether it has one of these labels. One that no flow has is an error."""
        labels = np.asarray(self._labels(name))
        for label in wanted:
            if label not in labels:
                problem = tr("no flow here has the {dim} {label!r}", dim=name, label=label)
                raise bad_input(FLOW, problem, choose_from(label, np.unique(labels).tolist()))
        return np.isin(labels, wanted)

    def _for_each_flow(self, values: Any) -> Any:
        """An array by the flows' labels, as its value for each flow. Anything else as it is."""
        if not isinstance(values, xr.DataArray | pd.Series):
            return values
        array = xr.DataArray(values)
        dims = [dim for dim in array.dims if self._labels(dim) is not None]
        if not dims or FLOW in array.dims:
            return values
        if array.name in self.model.lot_inputs and set(dims) & set(TIME_NAMES):
            problem = tr("is by the period of making, and a flow's period is that of delivery")
            raise bad_input(str(array.name), problem, tr("Use problem.total(weight=...)."))
        positions = {dim: self._positions_in(array, dim) for dim in dims}
        by_flow = array.drop_vars(dims, errors="ignore").isel(positions)
        return by_flow.reset_coords(drop=True).assign_coords({FLOW: self.data.indexes[FLOW]})

    def _positions_in(self, array: xr.DataArray, dim: Hashable) -> xr.Variable:
        """By flow: where an array has its label on `dim`."""
        labels = np.asarray(self._labels(dim))
        positions = pd.Index(as_labels(array[dim].values)).get_indexer(labels)
        lacking = labels[positions < 0]
        if lacking.size:
            problem = tr("has no value for the {dim} {label!r}", dim=dim, label=str(lacking[0]))
            raise bad_input(str(array.name or ""), problem, tr("Give it one for every flow."))
        return xr.Variable(FLOW, positions)

    def _is_by_flow_and_label(self, values: Any) -> bool:
        """Such an array sorts the flows by itself, so it may bring a dimension like `primary`."""
        dims = set(getattr(values, "dims", ()))
        return FLOW in dims and bool(dims & FLOW_LABELS)


class FlowExpression(_ByFlow, Expression):
    """An expression with a cell for each flow."""

    __slots__ = ()

    def __mul__(self, other: Any) -> Any:
        if self._is_by_flow_and_label(other):
            return Expression(self.data.reset_coords(drop=True), self.model) * other
        return super().__mul__(self._for_each_flow(other))

    def to_constraint(self, sign: Any, rhs: Any, *args: Any, **keywords: Any) -> Any:
        return super().to_constraint(sign, self._for_each_flow(rhs), *args, **keywords)


class FlowVariable(_ByFlow, linopy.Variable):
    """The variable `flow`."""

    __slots__ = ()

    def to_linexpr(self, coefficient: Any = 1, **keywords: Any) -> Any:
        if self._is_by_flow_and_label(coefficient):
            return self.to_linexpr(**keywords) * coefficient
        expression = super().to_linexpr(self._for_each_flow(coefficient), **keywords)
        return FlowExpression(expression.data, self.model)
