"""The building blocks of rules, linoplan's own and a user's alike. They write a linopy model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import linopy
import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr

from linoplan.case.flows import Flows
from linoplan.errors import bad_input
from linoplan.model import guards
from linoplan.model.absent_flows import StandIns
from linoplan.model.declarations import AT_LEAST, AT_MOST, EXACTLY, Limit
from linoplan.model.expressions import (
    NO_VARIABLE,
    Unpadded,
    one_term_each,
    padded,
    unpadded,
    widened,
)
from linoplan.model.grouping import Entries
from linoplan.model.matching import Coords, Value, coords_of, dims_of, labelled, matched
from linoplan.model.mine import FLOW, Mine, Sum
from linoplan.model.sums import Coefficients, FlowSum
from linoplan.text.language import tr

NOTHING = "nothing"
"""A variable fixed at 0. linopy drops a row with no terms, even 0 ≥ 5, so such a row holds this."""
NO_LIMIT = {AT_MOST: np.inf, AT_LEAST: -np.inf, EXACTLY: np.nan}


@dataclass(frozen=True)
class Meaning:
    """What linopy does not know of a constraint."""

    sources: Mapping[Limit, np.ndarray] = field(default_factory=dict)
    """The limits that it states, each with its input's flat position for every cell, or -1."""
    measures: bool = False
    """Whether it only measures a goal, and so holds for any flows."""


@dataclass(frozen=True)
class Charge:
    """Part of one goal: a weight on each of some variables."""

    goal: str
    columns: np.ndarray
    """linopy's labels or, in a snapshot, positions in its program."""
    weights: np.ndarray
    classes: np.ndarray
    """The priority class of each term, or ''."""
    deviation: str
    cells: np.ndarray
    """For a balanced ranking: terms with one `deviation` and cell make up one deviation."""


class Builder(Mine):
    """Beside `model` it keeps what linopy has no place for: meanings, goals and cones."""

    def __init__(self, flows: Flows, *, with_prices: bool) -> None:
        super().__init__(flows)
        inputs = flows.case.inputs
        self.model = guards.Model()
        self.model.lot_inputs = frozenset(name for name in inputs if inputs[name].of_lot)
        self.stand_ins = StandIns(with_prices)
        self.meanings: dict[str, Meaning] = {}
        self.charges: list[Charge] = []
        self.norms: dict[str, Unpadded] = {}
        """By variable: the terms whose root sum of squares it is at least."""
        self.bound_meanings: dict[str, str] = {}
        """By variable: how a conflict is to speak of its bounds."""
        self.built_in: frozenset[str] | None = None
        """The variables of linoplan's own rules, once those are complete."""
        self._goal_count = 0
        self._flow_labels = self._add_flows().labels.values
        self._nothing = self.model.add_variables(0, 0, name=NOTHING).labels.item()

    def add_variable(
        self,
        name: str,
        *dims: str | pd.Index,
        lower: Value = 0.0,
        upper: Value = math.inf,
        integer: bool = False,
        mask: Value | None = None,
    ) -> linopy.Variable:
        case = self.flows.case
        coords = [dim if isinstance(dim, pd.Index) else self._index(dim) for dim in dims]
        low = labelled(case, np.fmax(matched(lower, coords, "lower"), -np.inf), coords)
        high = labelled(case, np.fmin(matched(upper, coords, "upper"), np.inf), coords)
        exists = self._mask(matched(1 if mask is None else mask, coords, "mask") > 0, coords)
        return self.model.add_variables(low, high, name=name, mask=exists, integer=integer)

    def add_rule(
        self,
        name: str,
        expression: Sum,
        *,
        at_most: Value | Sum = None,
        at_least: Value | Sum = None,
        exactly: Value | Sum = None,
        mask: Value | None = None,
    ) -> None:
        for row_name, sense, limit in named_limits(name, at_most, at_least, exactly):
            self.add_rows(row_name, unpadded(expression), sense, limit, mask)

    def add_rows(
        self, name: str, left: Unpadded, sense: str, limit: Value | Sum, mask: Value | None = None
    ) -> None:
        """One constraint. It has no row where either side is absent, or outside the mask."""
        matrix, right = self._difference(left, limit, name)
        if (np.isinf(right) & (right != NO_LIMIT[sense])).any():
            problem = tr("an infinite limit cannot be met")
            raise bad_input(name, problem, tr("Give NaN for no limit."))
        if getattr(limit, "name", None) in self.flows.case.inputs:
            # An input keeps a row where it is not given, so that a limit can be put there later.
            right = np.where(np.isnan(right), NO_LIMIT[sense], right)
        right = right - left.constant
        exists = ~np.isnan(right)
        if mask is not None:
            exists &= matched(mask, left.coords, "mask").ravel() > 0

        own_terms, stand_ins = self._apart(matrix, exists)
        is_empty = exists & (np.diff(own_terms.indptr) == 0)
        nothing = np.where(is_empty, self._nothing, NO_VARIABLE)
        own_terms += one_term_each(nothing, self._width)
        right = np.where(exists, right, 0.0) + 0.0  # adding 0 turns -0.0 into 0.0
        data = padded(left.coords, own_terms, sign=sense, rhs=right, scaling=1.0)
        rows = linopy.Constraint(data, self.model, skip_broadcast=True)
        added = self.model.add_constraints(rows, name=name, mask=self._mask(exists, left.coords))
        row_labels = added.range[0] + stand_ins.row
        self.stand_ins.terms.append((row_labels, stand_ins.col, stand_ins.data))

    def add_goal(
        self,
        name: str,
        expression: Sum,
        *,
        target: Value | None = None,
        at_most: Value | None = None,
        at_least: Value | None = None,
        weight: Value = 1.0,
        priority: xr.DataArray | str | None = None,
    ) -> None:
        measured = unpadded(expression)
        weights = np.nan_to_num(matched(weight, measured.coords, "weight")).ravel()
        sides = [(AT_MOST, target), (AT_LEAST, target), (AT_MOST, at_most), (AT_LEAST, at_least)]
        sides = [(sense, limit) for sense, limit in sides if limit is not None]
        if not sides:
            dims = [dim for dim in dims_of(measured.coords) if dim != "side"]
            deviation = "" if priority is None else " ".join(dims)
            self._charge(name, self._without_constant(name, measured), weights, priority, deviation)
            return
        if (weights < 0).any():
            problem = tr("{value} is negative", value=float(weights.min()))
            raise bad_input("weight", problem, tr("Give 0 or more."))
        for sense, limit in sides:
            side, sign = ("over", 1) if sense == AT_MOST else ("under", -1)
            row_name = f"{name}_{side}_{self._goal_count}"
            excess = unpadded(self.add_variable(row_name, *measured.coords))
            within = widened(measured.matrix, self._width) - sign * excess.matrix
            self.add_rows(row_name, measured._replace(matrix=within), sense, limit)
            self.meanings[row_name] = Meaning(measures=True)
            self._charge(name, excess, weights, priority, deviation=row_name)

    def add_norm(self, variable: linopy.Variable, terms: Sum) -> None:
        """variable ≥ √Σ term². That is not linear, so only linoplan's own solve knows of it."""
        self.norms[variable.name] = unpadded(terms)

    def states(self, name: str, sources: Mapping[Limit, xr.DataArray]) -> None:
        """Say which cell of which input each row stands for, so that it can be named and priced."""
        coords = coords_of(self.model.constraints[name])
        cells = {
            limit: np.nan_to_num(matched(source, coords, name), nan=-1).ravel().astype(int)
            for limit, source in sources.items()
        }
        self.meanings[name] = Meaning(cells)

    def add_to_objective(self, charges: list[Charge]) -> None:
        """Goals are gathered first, since each change of linopy's objective copies all of it."""
        cost = np.zeros(self._width)
        for charge in charges:
            cost += np.bincount(charge.columns, charge.weights, self._width)
        cost[self.stand_ins.is_stand_in(self._width)] = 0
        if not cost.any():
            cost[self._nothing] = 1  # linopy cannot solve a model with no objective
        terms = padded([], scipy.sparse.csr_array(cost[None]), const=0.0)
        more = linopy.LinearExpression(terms, self.model)
        so_far = self.model.objective.expression
        self.model.objective.expression = more if so_far.empty else so_far + more

    def complete(self) -> None:
        """linoplan's own rules are all in. What is added from now on is the user's."""
        self.stand_ins.retire(self.model)
        self.use(self.flows)  # the quantities so far hold those stand-ins
        self.add_to_objective(self.charges)
        self.built_in = frozenset(self.model.variables)
        self.stand_ins.are_wanted &= not len(self.model.integers)
        self._goal_count = 0

    def variable(self, name: str, *dims: str) -> linopy.LinearExpression:
        return self._as_expression(name) if self._is_built_in(name) else self.constant(0, *dims)

    def balance(self, gains: Sum, losses: Sum) -> linopy.LinearExpression:
        change = gains - losses
        coords = coords_of(change)
        so_far = scipy.sparse.eye_array(1)
        for index in coords:
            is_time = index.name == self.flows.case.time
            adds = np.tri(len(index)) if is_time else scipy.sparse.eye_array(len(index))
            so_far = scipy.sparse.kron(so_far, adds, format="csr")
        return self._regroup(change, Coefficients(coords, scipy.sparse.csr_array(so_far)))

    def _work_out(self, name: str) -> Sum:
        """A variable's name stands for that variable, unless it names another quantity."""
        quantity = self.flows.case.quantities.get(name)
        if quantity is None or (quantity.has_variable and self._is_built_in(name)):
            return self._as_expression(name)
        return super()._work_out(name)

    def _as_expression(self, name: str) -> linopy.LinearExpression:
        """With 0 where the variable is masked, under both of linopy's semantics."""
        coords, matrix, _ = unpadded(self.model.variables[name])
        return self._expression(coords, matrix, 0.0)

    def _constant(self, coords: Coords, values: np.ndarray) -> linopy.LinearExpression:
        no_terms = scipy.sparse.csr_array((values.size, self._width))
        return self._expression(coords, no_terms, values.ravel())

    def _add_up(self, flow_sum: FlowSum) -> linopy.LinearExpression:
        coords, by_flow = flow_sum.of(self.flows)
        stand_ins = self.stand_ins.add(self.model, self.flows.case, flow_sum, coords)
        arrays = by_flow.data, self._flow_labels[by_flow.indices], by_flow.indptr
        matrix = scipy.sparse.csr_array(arrays, (len(stand_ins), self._width))
        return self._expression(coords, matrix + one_term_each(stand_ins, self._width), 0.0)

    def _regroup(self, quantity: Sum, grouping: Coefficients) -> linopy.LinearExpression:
        _, matrix, constant = unpadded(quantity)
        constants = grouping.matrix @ np.nan_to_num(constant)
        return self._expression(grouping.coords, grouping.matrix @ matrix, constants)

    def _expression(self, coords: Coords, matrix: scipy.sparse.csr_array, constant: Any) -> Sum:
        return guards.Expression(padded(coords, matrix, const=constant), self.model)

    def _add_flows(self) -> linopy.Variable:
        case = self.flows.case
        coords: dict[str, Any] = {FLOW: pd.RangeIndex(len(self.flows), name=FLOW)}
        for name, labels in self.flows.labels().items():
            coords[case.time if name == "period" else name] = FLOW, labels
        flow = self.model.add_variables(0, coords=xr.Coordinates(coords), name=FLOW)
        self.model.variables.add(guards.FlowVariable(flow.data, self.model, FLOW, True))
        return flow

    def _mask(self, exists: np.ndarray, coords: Coords) -> xr.DataArray | None:
        return None if exists.all() else labelled(self.flows.case, exists, coords)

    def _difference(
        self, left: Unpadded, limit: Value | Sum, name: str
    ) -> tuple[scipy.sparse.csr_array, np.ndarray]:
        """The terms of the left side less those of the limit, and the limit's constant."""
        matrix = widened(left.matrix, self._width)
        if not isinstance(limit, linopy.LinearExpression | linopy.Variable):
            return matrix, matched(limit, left.coords, name).ravel()
        right = unpadded(limit)
        numbers = labelled(self.flows.case, np.arange(len(right.constant)), right.coords)
        cells = matched(numbers, left.coords, name).ravel()
        cells = np.nan_to_num(cells, nan=-1).astype(int)
        terms = one_term_each(cells, len(right.constant)) @ right.matrix
        return matrix - terms, np.append(right.constant, np.nan)[cells]

    def _apart(
        self, matrix: scipy.sparse.csr_array, exists: np.ndarray
    ) -> tuple[scipy.sparse.csr_array, scipy.sparse.coo_array]:
        """The terms of the rows that exist: those of true variables, and those of stand-ins."""
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.data[~np.repeat(exists, np.diff(matrix.indptr))] = 0
        is_stand_in = self.stand_ins.is_stand_in(self._width)[matrix.indices]
        at = np.flatnonzero(is_stand_in & (matrix.data != 0))
        rows = np.searchsorted(matrix.indptr, at, side="right") - 1
        stand_ins = scipy.sparse.coo_array(
            (matrix.data[at], (rows, matrix.indices[at])), matrix.shape
        )
        matrix.data[at] = 0
        matrix.eliminate_zeros()
        return matrix, stand_ins

    def _without_constant(self, name: str, cost: Unpadded) -> Unpadded:
        """linopy's objective cannot hold a constant, so a variable that is fixed at 1 bears it."""
        constants = np.nan_to_num(cost.constant)
        if not constants.any():
            return cost
        one = self.model.add_variables(1, 1, name=f"{name}_constant_{self._goal_count}")
        ones = one_term_each(np.full(len(constants), one.labels.item()), self._width)
        terms = widened(cost.matrix, self._width) + ones * constants[:, None]
        return cost._replace(matrix=terms.tocsr())

    def _charge(
        self, goal: str, cost: Unpadded, weights: np.ndarray, priority: Any, deviation: str
    ) -> None:
        terms = cost.matrix.tocoo()
        factors = terms.data * weights[terms.row]
        charged = np.flatnonzero(factors)
        cells = terms.row[charged]
        classes = matched(priority if priority is not None else "", cost.coords, "priority", "")
        # The two sides of a grade, which are its last dimension, make one deviation.
        sides = 2 if priority is not None and dims_of(cost.coords)[-1:] == ("side",) else 1
        labels, term_classes = terms.col[charged], classes.ravel()[cells]
        charge = Charge(goal, labels, factors[charged], term_classes, deviation, cells // sides)
        self.charges.append(charge)
        self._goal_count += 1

    def _index(self, dim: str) -> pd.Index:
        case = self.flows.case
        if dim in case.dataset.dims and not case.axes.get(dim):
            return case.dataset.get_index(dim).rename(dim)
        if dim in case.axes:
            return case.index(dim)
        return Entries.of_flows(self.flows).along(dim).index

    def _is_built_in(self, name: str) -> bool:
        return name in (self.model.variables if self.built_in is None else self.built_in)

    @property
    def _width(self) -> int:
        """How many labels the model has given to variables."""
        return int(self.model.shape[1])


def named_limits(
    name: str, at_most: Any, at_least: Any, exactly: Any
) -> Iterator[tuple[str, str, Any]]:
    """A rule has a constraint for each of its limits: its name, its sense and that limit."""
    limits = {AT_MOST: at_most, AT_LEAST: at_least, EXACTLY: exactly}
    given = {sense: limit for sense, limit in limits.items() if limit is not None}
    if not given:
        raise bad_input(name, tr("the rule has no limit"), tr("Give at_most, at_least or exactly."))
    for number, (sense, limit) in enumerate(given.items(), start=1):
        yield name if number == 1 else f"{name}_{number}", sense, limit
