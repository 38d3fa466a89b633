"""How a flow that the model lacks would enter its rows: that of a forbidden pair, or of other ore.

Each sum of flows gets one more term in each cell, a stand-in that is fixed at 0. Whatever a rule
does to the sum, it does to the stand-in. So the stand-ins' coefficients tell what any further flow
would add to every row and to the objective, with no second pass through the rules.

`add_rule` and `add_goal` take the stand-ins out again, so a row reads as its mathematics does.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import linopy
import numpy as np
import scipy.sparse
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import Flows
from linoplan.model.expressions import NO_VARIABLE, one_term_each
from linoplan.model.matching import Coords, dims_of, matched, shape_of
from linoplan.model.sums import FlowSum


@dataclass
class StandIns:
    are_wanted: bool
    """Only a linear model with its goals has prices."""
    sums: list[tuple[FlowSum, np.ndarray]] = field(default_factory=list)
    """Each with the labels of its stand-ins, by cell."""
    variables: list[str] = field(default_factory=list)
    """The stand-ins that are still in the model."""
    terms: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = field(default_factory=list)
    """Those taken out of rows: the rows' labels, the stand-ins' labels, and the coefficients."""
    _unused: range = range(0)
    _at_once: int = 20_000
    """Each new variable costs linopy 5 ms, so those that will be retired are made in bulk."""

    def add(self, model: linopy.Model, case: Case, flow_sum: FlowSum, coords: Coords) -> np.ndarray:
        """By cell of a new sum: the label of its stand-in, or -1 if no price needs one."""
        is_needed = _cells_to_price(case, flow_sum, coords) & self.are_wanted
        if not is_needed.any():
            return np.full(len(is_needed), NO_VARIABLE)
        count = int(is_needed.sum())
        if len(self._unused) < count:
            self._unused = self._more(model, max(count, self._at_once))
        labels = np.full(len(is_needed), NO_VARIABLE)
        labels[is_needed], self._unused = self._unused[:count], self._unused[count:]
        self.sums.append((flow_sum, labels))
        return labels

    def is_stand_in(self, width: int) -> np.ndarray:
        """By label of a variable."""
        found = np.zeros(width + 1, dtype=bool)
        for _, labels in self.sums:
            found[labels] = True
        return found[:-1]

    def retire(self, model: linopy.Model) -> None:
        """Take those so far out of the model. No row of it may hold them."""
        for name in self.variables:
            model.variables.remove(name)
        self.variables.clear()
        self._unused, self._at_once = range(0), 0

    def _more(self, model: linopy.Model, count: int) -> range:
        name = f"absent_flows_{len(self.variables) + 1}"
        variable = model.add_variables(xr.DataArray(np.zeros(count), dims=name), 0, name=name)
        if model.status == "ok":  # linopy reads a solution only if every variable has one
            variable.solution = 0.0
        self.variables.append(name)
        return range(*variable.range)


@dataclass(frozen=True)
class AbsentFlows:
    sums: list[tuple[FlowSum, np.ndarray]]
    matrix: scipy.sparse.csr_array
    """By row of the program and label of a stand-in."""
    cost: np.ndarray
    """By label of a stand-in."""

    def columns(self, flows: Flows) -> tuple[scipy.sparse.csr_array, np.ndarray]:
        """The terms and the costs that these flows would have in the program."""
        width = len(self.cost)
        is_used = np.append(self.cost != 0, False)
        is_used[self.matrix.indices] = True
        in_sums = scipy.sparse.csr_array((width, len(flows)))
        for flow_sum, labels in self.sums:
            if is_used[labels].any():
                in_sums += one_term_each(labels, width).T.tocsr() @ flow_sum.of(flows).matrix
        return self.matrix @ in_sums, in_sums.T @ self.cost


def _cells_to_price(case: Case, flow_sum: FlowSum, coords: Coords) -> np.ndarray:
    """Forbidden pairs have a price and, in a case with money, so has each assay."""
    size = math.prod(shape_of(coords))
    if flow_sum.depends_on_assays and case.has_money:
        return np.ones(size, dtype=bool)
    is_forbidden = case.same_family & ~case.pairs
    if {"primary", "product"} <= set(dims_of(coords)) & set(filter(_is_name, flow_sum.dims)):
        return matched(case.array(is_forbidden, "primary", "product"), coords, "").ravel() > 0
    return np.full(size, is_forbidden.any())


def _is_name(dim: object) -> bool:
    return isinstance(dim, str)
