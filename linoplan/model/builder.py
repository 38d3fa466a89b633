"""Writes the linopy model: the variables, rules and goals of linoplan and of its users alike.

A linopy operation costs about 10 ms, however small its arrays. So the methods here take an
expression apart into a sparse matrix (`expressions.py`), work on that, and call linopy once.
"""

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
    """What a constraint stands for, so that a conflict or a marginal value can name its input."""

    sources: Mapping[Limit, np.ndarray] = field(default_factory=dict)
    """For each limit that it states: by row, the flat position of the input's cell, or -1."""
    measures: bool = False
    """Whether it only measures a goal, and so holds for any flows."""


@dataclass(frozen=True)
class Charge:
    """Part of one goal: a weight on each of some variables."""

    goal: str
    columns: np.ndarray
    """The variables: linopy's labels or, in a snapshot, positions in its program."""
    weights: np.ndarray
    classes: np.ndarray
    """The priority class of each term, or ''."""
    deviation: str
    """For a balanced ranking: the kind of deviation that the terms measure, or ''."""
    cells: np.ndarray
    """By term. Terms with the same `deviation` and cell make up one deviation."""


class Builder(Mine):
    """A linopy model in the making, with the variable `flow` and the sums of `Mine` over it.

    Beside `model` it keeps what linopy has no place for: what each constraint stands for
    (`meanings`), the objective goal by goal (`charges`), and the square roots (`norms`).
    """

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
        """A decision by `dims`, where `mask` is true. A bound of NaN is no bound."""
        case = self.flows.case
        coords = [dim if isinstance(dim, pd.Index) else self._index(dim) for dim in dims]
        least = np.fmax(matched(lower, coords, "lower"), -np.inf)
        most = np.fmin(matched(upper, coords, "upper"), np.inf)
        exists = matched(1 if mask is None else mask, coords, "mask") > 0
        return self.model.add_variables(
            labelled(case, least, coords),
            labelled(case, most, coords),
            name=name,
            mask=self._mask(exists, coords),
            integer=integer,
        )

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
        """Hard limits on an expression, where `mask` is true. Each may be values or a sum."""
        for row_name, sense, limit in named_limits(name, at_most, at_least, exactly):
            self.add_rows(row_name, unpadded(expression), sense, limit, mask)

    def add_rows(
        self, name: str, left: Unpadded, sense: str, limit: Value | Sum, mask: Value | None = None
    ) -> None:
        """One constraint. It has no row where either side is absent, or outside the mask."""
        terms, right = self._terms_and_limit(left, limit, name)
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
        right = np.where(exists, right, 0.0) + 0.0  # adding 0 turns -0.0 into 0.0

        terms, stand_ins = self._without_stand_ins(terms, exists)
        is_empty = exists & (np.diff(terms.indptr) == 0)
        terms += one_term_each(np.where(is_empty, self._nothing, NO_VARIABLE), self._width)

        data = padded(left.coords, terms, sign=sense, rhs=right, scaling=1.0)
        rows = linopy.Constraint(data, self.model, skip_broadcast=True)
        added = self.model.add_constraints(rows, name=name, mask=self._mask(exists, left.coords))
        first_label, _ = added.range
        self.stand_ins.terms.append((first_label + stand_ins.row, stand_ins.col, stand_ins.data))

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
        """A cost in the objective, under the goal `name`.

        With no limit, the cost is weight·expression. With one, it is weight times how far the
        expression is over `at_most`, under `at_least`, or off `target`. `priority` gives the class
        of each cell, for a ranking by class.
        """
        measured = unpadded(expression)
        weights = np.nan_to_num(matched(weight, measured.coords, "weight")).ravel()
        limits = [(AT_MOST, target), (AT_LEAST, target), (AT_MOST, at_most), (AT_LEAST, at_least)]
        limits = [(sense, limit) for sense, limit in limits if limit is not None]

        if not limits:
            dims = [dim for dim in dims_of(measured.coords) if dim != "side"]
            deviation = "" if priority is None else " ".join(dims)
            cost = self._without_constant(name, measured)
            self._charge(name, cost, weights, priority, deviation)
            return

        if (weights < 0).any():
            problem = tr("{value} is negative", value=float(weights.min()))
            raise bad_input("weight", problem, tr("Give 0 or more."))
        for sense, limit in limits:
            side = "over" if sense == AT_MOST else "under"
            excess_name = f"{name}_{side}_{self._goal_count}"
            excess = self._add_excess(excess_name, measured, sense, limit)
            self._charge(name, excess, weights, priority, deviation=excess_name)

    def add_norm(self, variable: linopy.Variable, terms: Sum) -> None:
        """variable ≥ √Σ term². That is not linear, so only linoplan's own solve knows of it."""
        self.norms[variable.name] = unpadded(terms)

    def link_to_inputs(self, name: str, sources: Mapping[Limit, xr.DataArray]) -> None:
        """Say which cell of which input each row stands for, so that it can be named and priced."""
        coords = coords_of(self.model.constraints[name])
        cells = {limit: _positions_on(coords, source, name) for limit, source in sources.items()}
        self.meanings[name] = Meaning(cells)

    def add_to_objective(self, charges: list[Charge]) -> None:
        """Add many charges at once, since each change of linopy's objective copies all of it."""
        cost = np.zeros(self._width)
        for charge in charges:
            cost += np.bincount(charge.columns, charge.weights, self._width)
        cost[self.stand_ins.is_stand_in(self._width)] = 0
        if not cost.any():
            cost[self._nothing] = 1  # linopy cannot solve a model with no objective

        terms = padded([], scipy.sparse.csr_array(cost[None]), const=0.0)
        added = linopy.LinearExpression(terms, self.model)
        so_far = self.model.objective.expression
        self.model.objective.expression = added if so_far.empty else so_far + added

    def complete(self) -> None:
        """linoplan's own rules are all in. What is added from now on is the user's."""
        self.stand_ins.retire(self.model)
        self.use(self.flows)  # the quantities so far hold those stand-ins
        self.add_to_objective(self.charges)
        self.built_in = frozenset(self.model.variables)
        if len(self.model.integers):
            self.stand_ins.are_wanted = False
        self._goal_count = 0

    def variable(self, name: str, *dims: str) -> linopy.LinearExpression:
        if self._is_built_in(name):
            return self._as_expression(name)
        return self.constant(0, *dims)

    def balance(self, gains: Sum, losses: Sum) -> linopy.LinearExpression:
        change = gains - losses
        coords = coords_of(change)
        # A matrix that adds up the periods so far, and leaves the other dimensions as they are.
        so_far = scipy.sparse.eye_array(1)
        for index in coords:
            is_time = index.name == self.flows.case.time
            along_index = np.tri(len(index)) if is_time else scipy.sparse.eye_array(len(index))
            so_far = scipy.sparse.kron(so_far, along_index, format="csr")
        return self._regroup(change, Coefficients(coords, scipy.sparse.csr_array(so_far)))

    def _work_out(self, name: str) -> Sum:
        """A quantity is the model's variable of its name, if it has one; else its definition."""
        quantity = self.flows.case.quantities.get(name)
        if quantity is None or (quantity.has_variable and self._is_built_in(name)):
            return self._as_expression(name)
        return super()._work_out(name)

    def _as_expression(self, name: str) -> linopy.LinearExpression:
        """A variable as an expression. It is 0 where masked, under both of linopy's semantics."""
        coords, matrix, _ = unpadded(self.model.variables[name])
        return self._expression(coords, matrix, 0.0)

    def _constant(self, coords: Coords, values: np.ndarray) -> linopy.LinearExpression:
        no_terms = scipy.sparse.csr_array((values.size, self._width))
        return self._expression(coords, no_terms, values.ravel())

    def _add_up(self, flow_sum: FlowSum) -> linopy.LinearExpression:
        coords, by_flow = flow_sum.of(self.flows)
        stand_ins = self.stand_ins.add(self.model, self.flows.case, flow_sum, coords)
        labels = self._flow_labels[by_flow.indices]
        shape = (len(stand_ins), self._width)
        terms = scipy.sparse.csr_array((by_flow.data, labels, by_flow.indptr), shape)
        return self._expression(coords, terms + one_term_each(stand_ins, self._width), 0.0)

    def _regroup(self, quantity: Sum, grouping: Coefficients) -> linopy.LinearExpression:
        _, matrix, constant = unpadded(quantity)
        constants = grouping.matrix @ np.nan_to_num(constant)
        return self._expression(grouping.coords, grouping.matrix @ matrix, constants)

    def _expression(self, coords: Coords, matrix: scipy.sparse.csr_array, constant: Any) -> Sum:
        return guards.Expression(padded(coords, matrix, const=constant), self.model)

    def _add_flows(self) -> linopy.Variable:
        """The variable `flow`, numbered from 0, with the flows' labels as further coordinates."""
        case = self.flows.case
        coords: dict[str, Any] = {FLOW: pd.RangeIndex(len(self.flows), name=FLOW)}
        for name, labels in self.flows.labels().items():
            dim = case.time if name == "period" else name
            coords[dim] = (FLOW, labels)
        flow = self.model.add_variables(0, coords=xr.Coordinates(coords), name=FLOW)
        guarded = guards.FlowVariable(flow.data, self.model, FLOW, skip_broadcast=True)
        self.model.variables.add(guarded)
        return flow

    def _mask(self, exists: np.ndarray, coords: Coords) -> xr.DataArray | None:
        """As linopy takes it. None is quicker than a mask that is true everywhere."""
        return None if exists.all() else labelled(self.flows.case, exists, coords)

    def _add_excess(self, name: str, measured: Unpadded, sense: str, limit: Value) -> Unpadded:
        """A variable that is at least how far `measured` is beyond a limit.

        Its row is measured − excess ≤ limit, or measured + excess ≥ limit.
        """
        excess = unpadded(self.add_variable(name, *measured.coords))
        sign = 1 if sense == AT_MOST else -1
        terms = widened(measured.matrix, self._width) - sign * excess.matrix
        self.add_rows(name, measured._replace(matrix=terms), sense, limit)
        self.meanings[name] = Meaning(measures=True)
        return excess

    def _terms_and_limit(
        self, left: Unpadded, limit: Value | Sum, name: str
    ) -> tuple[scipy.sparse.csr_array, np.ndarray]:
        """The terms of the left side less those of the limit, and the limit's constant."""
        left_terms = widened(left.matrix, self._width)
        if not isinstance(limit, linopy.LinearExpression | linopy.Variable):
            return left_terms, matched(limit, left.coords, name).ravel()

        # The two sides may have different grids, so find each row's cell on the right.
        right = unpadded(limit)
        size = len(right.constant)
        numbered = labelled(self.flows.case, np.arange(size), right.coords)
        cells = _positions_on(left.coords, numbered, name)
        right_terms = one_term_each(cells, size) @ right.matrix
        constant = np.append(right.constant, np.nan)[cells]
        return left_terms - right_terms, constant

    def _without_stand_ins(
        self, terms: scipy.sparse.csr_array, exists: np.ndarray
    ) -> tuple[scipy.sparse.csr_array, scipy.sparse.coo_array]:
        """The terms of the rows that exist: those of true variables, and those of stand-ins."""
        terms = terms.copy()
        terms.sum_duplicates()
        row_exists = np.repeat(exists, np.diff(terms.indptr))
        terms.data[~row_exists] = 0

        is_stand_in = self.stand_ins.is_stand_in(self._width)[terms.indices]
        taken_out = np.flatnonzero(is_stand_in & (terms.data != 0))
        rows = np.searchsorted(terms.indptr, taken_out, side="right") - 1
        columns = terms.indices[taken_out]
        stand_ins = scipy.sparse.coo_array((terms.data[taken_out], (rows, columns)), terms.shape)

        terms.data[taken_out] = 0
        terms.eliminate_zeros()
        return terms, stand_ins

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
        """Note weights·cost as part of a goal. `add_to_objective` puts it into the model."""
        terms = cost.matrix.tocoo()
        factors = terms.data * weights[terms.row]
        charged = np.flatnonzero(factors)
        cells = terms.row[charged]
        classes = matched("" if priority is None else priority, cost.coords, "priority", fill="")

        # The two sides of a grade, which are its last dimension, make one deviation.
        has_sides = priority is not None and dims_of(cost.coords)[-1:] == ("side",)
        charge = Charge(
            goal,
            columns=terms.col[charged],
            weights=factors[charged],
            classes=classes.ravel()[cells],
            deviation=deviation,
            cells=cells // 2 if has_sides else cells,
        )
        self.charges.append(charge)
        self._goal_count += 1

    def _index(self, dim: str) -> pd.Index:
        """The labels of a dimension: one of the user's, of linoplan's, or such as 'family'."""
        case = self.flows.case
        if dim in case.dataset.dims and not case.axes.get(dim):
            return case.dataset.get_index(dim).rename(dim)
        if dim in case.axes:
            return case.index(dim)
        return Entries.of_flows(self.flows).along(dim).index

    def _is_built_in(self, name: str) -> bool:
        """Whether linoplan's own rules have made a variable of this name."""
        return name in (self.model.variables if self.built_in is None else self.built_in)

    @property
    def _width(self) -> int:
        """How many labels the model has given to variables."""
        return int(self.model.shape[1])


def named_limits(
    name: str, at_most: Any, at_least: Any, exactly: Any
) -> Iterator[tuple[str, str, Any]]:
    """The name, the sense and the limit of each constraint of a rule.

    A rule called `quota` with two limits has the constraints `quota` and `quota_2`.
    """
    by_sense = {AT_MOST: at_most, AT_LEAST: at_least, EXACTLY: exactly}
    limits = {sense: limit for sense, limit in by_sense.items() if limit is not None}
    if not limits:
        raise bad_input(name, tr("the rule has no limit"), tr("Give at_most, at_least or exactly."))
    for number, (sense, limit) in enumerate(limits.items(), start=1):
        constraint_name = name if number == 1 else f"{name}_{number}"
        yield constraint_name, sense, limit


def _positions_on(coords: Coords, positions: xr.DataArray, name: str) -> np.ndarray:
    """An array of positions, matched to a grid and flattened. It is -1 where it has none."""
    on_grid = matched(positions, coords, name).ravel()
    return np.nan_to_num(on_grid, nan=-1).astype(int)
