"""The price of a flow that the model lacks: one through a forbidden pair, or of other grades.

To price such a flow, the solver needs the column that it would have. Running the rules again for it
would be slow. So each sum of flows gets one more term in each cell, a *stand-in* that is fixed at
0. Whatever a rule does to the sum, it does to the stand-in. The stand-ins' coefficients then tell
what any further flow would add to every row and to the objective.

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
    """The stand-ins of a model that is being built."""

    are_wanted: bool
    """Only a linear model with its goals has prices."""
    sums: list[tuple[FlowSum, np.ndarray]] = field(default_factory=list)
    """Each sum, with the labels of its stand-ins by cell."""
    variables: list[str] = field(default_factory=list)
    """The names of the variables that hold stand-ins, while they are in the model."""
    terms: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = field(default_factory=list)
    """Those taken out of rows: the rows' labels, the stand-ins' labels, and the coefficients."""
    _unused: range = range(0)
    _at_once: int = 20_000
    """Each new variable costs linopy 5 ms, so those that will be retired are made in bulk."""

    def add(self, model: linopy.Model, case: Case, flow_sum: FlowSum, coords: Coords) -> np.ndarray:
        """By cell of a new sum: the label of its stand-in, or -1 if no price needs one."""
        is_needed = _cells_to_price(case, flow_sum, coords) & self.are_wanted
        labels = np.full(len(is_needed), NO_VARIABLE)
        count = int(is_needed.sum())
        if not count:
            return labels

        if len(self._unused) < count:
            self._unused = self._more(model, max(count, self._at_once))
        labels[is_needed] = self._unused[:count]
        self._unused = self._unused[count:]
        self.sums.append((flow_sum, labels))
        return labels

    def is_stand_in(self, width: int) -> np.ndarray:
        """By label, for a model with `width` labels of variables."""
        found = np.zeros(width + 1, dtype=bool)  # the last is for the label -1
        for _, labels in self.sums:
            found[labels] = True
        return found[:-1]

    def retire(self, model: linopy.Model) -> None:
        """Take those so far out of the model. No row of it may hold them."""
        for name in self.variables:
            model.variables.remove(name)
        self.variables.clear()
        self._unused = range(0)
        self._at_once = 0

    def _more(self, model: linopy.Model, count: int) -> range:
        """Add a variable of `count` stand-ins, and give their labels."""
        name = f"absent_flows_{len(self.variables) + 1}"
        zeros = xr.DataArray(np.zeros(count), dims=name)
        variable = model.add_variables(lower=zeros, upper=0, name=name)
        if model.status == "ok":  # linopy reads a solution only if every variable has one
            variable.solution = 0.0
        self.variables.append(name)
        return range(*variable.range)


@dataclass(frozen=True)
class AbsentFlows:
    """The stand-ins of a finished model, from which the column of any flow follows."""

    sums: list[tuple[FlowSum, np.ndarray]]
    matrix: scipy.sparse.csr_array
    """By row of the program and label of a stand-in."""
    cost: np.ndarray
    """By label of a stand-in."""

    def columns(self, flows: Flows) -> tuple[scipy.sparse.csr_array, np.ndarray]:
        """The terms and the costs that these flows would have in the program."""
        width = len(self.cost)
        is_used = np.append(self.cost != 0, False)  # the last is for the label -1
        is_used[self.matrix.indices] = True

        # By stand-in and flow: the flow's coefficient in the cell that the stand-in is in.
        in_sums = scipy.sparse.csr_array((width, len(flows)))
        for flow_sum, labels in self.sums:
            if is_used[labels].any():
                cell_of_stand_in = one_term_each(labels, width).T.tocsr()
                in_sums += cell_of_stand_in @ flow_sum.of(flows).matrix
        return self.matrix @ in_sums, in_sums.T @ self.cost


def _cells_to_price(case: Case, flow_sum: FlowSum, coords: Coords) -> np.ndarray:
    """By cell of a sum: whether it needs a stand-in.

    Forbidden pairs have a price and, in a case with money, so has each assay.
    """
    size = math.prod(shape_of(coords))
    if flow_sum.depends_on_assays and case.has_money:
        return np.ones(size, dtype=bool)

    is_forbidden = case.same_family & ~case.pairs
    named_dims = {dim for dim in flow_sum.dims if isinstance(dim, str)}
    is_by_pair = {"primary", "product"} <= named_dims & set(dims_of(coords))
    if is_by_pair:
        by_pair = case.array(is_forbidden, "primary", "product")
        return matched(by_pair, coords, "").ravel() > 0
    return np.full(size, is_forbidden.any())
