"""A linopy model as a `Program`, and the way back from rows and columns to names and labels."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import linopy
import numpy as np
import pandas as pd
from linopy.constants import Result, Solution
from linopy.constants import Status as LinopyStatus

from linoplan.errors import InfeasibleError, bad_input
from linoplan.model.builder import Builder, Cost
from linoplan.solver.program import Answer, Program, Status


@dataclass(frozen=True)
class Block:
    """The rows of one constraint, or the columns of one variable."""

    name: str
    coords: list[pd.Index]
    positions: np.ndarray
    """In the program."""
    cells: np.ndarray
    """In the flattened grid of `coords`."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coords))

    def on_grid(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """This block's share of one value for each row, or column, of the program."""
        grid = np.full(self.shape, fill).ravel()
        grid[self.cells] = values[self.positions]
        return grid.reshape(self.shape)

    def labels(self, cells: np.ndarray) -> dict[str, np.ndarray]:
        index = np.unravel_index(cells, self.shape) if self.coords else ()
        return {
            str(coord.name): coord.to_numpy()[i].astype(str)
            for coord, i in zip(self.coords, index, strict=True)
        }


class Translation:
    """A snapshot of the model, with whatever its user has added to it."""

    def __init__(self, builder: Builder) -> None:
        self.builder, model = builder, builder.model
        _check_linear(model)
        matrices = model.matrices
        self._column_labels, self._row_labels = matrices.vlabels, matrices.clabels
        self._column_of = model.variables.label_index.label_to_pos
        self.program = Program(
            matrices.A,
            np.where(matrices.sense == "<", -np.inf, matrices.b),
            np.where(matrices.sense == ">", np.inf, matrices.b),
            matrices.lb,
            matrices.ub,
            matrices.c,
            matrices.vtypes != "C",
        )
        _check_none_vanished(model)
        self.columns = _blocks(model.variables, self._column_labels)
        self.rows = _blocks(model.constraints, self._row_labels)

    def cost_vector(self, costs: list[Cost]) -> np.ndarray:
        """By column: the sum of these parts of the objective."""
        vector = np.zeros(len(self._column_labels))
        for cost in costs:
            np.add.at(vector, self.columns_of(cost), cost.weights)
        return vector

    def columns_of(self, cost: Cost) -> np.ndarray:
        return np.asarray(self._column_of[cost.labels])

    @cached_property
    def other_cost(self) -> np.ndarray:
        """By column: what the user has put straight into the linopy objective."""
        named = self.cost_vector(self.builder.costs)
        other = self.program.cost - named
        other[self.columns["nothing"].positions] = 0
        return np.where(np.abs(other) > 1e-12 * np.abs(named), other, 0.0)

    def rows_of(self, names: Iterable[str]) -> np.ndarray:
        """By row: whether it belongs to one of these constraints."""
        chosen = np.zeros(len(self._row_labels), dtype=bool)
        for name in self.rows.keys() & set(names):
            chosen[self.rows[name].positions] = True
        return chosen

    def hand_back(self, answer: Answer) -> None:
        """Give the linopy model its solution and duals, as `Model.solve` would."""
        model = self.builder.model
        primal = np.full(max(v.range[1] for _, v in model.variables.items()), np.nan)
        primal[self._column_labels] = answer.values
        dual = np.empty(0)
        if answer.duals is not None:
            dual = np.full(max(c.range[1] for _, c in model.constraints.items()), np.nan)
            dual[self._row_labels] = answer.duals
        ending = "optimal" if answer.status is Status.OPTIMAL else "time_limit"
        solution = Solution(primal, dual, float(self.program.cost @ answer.values))
        model.reset_solution()
        model.assign_result(Result(LinopyStatus.from_termination_condition(ending), solution))


def _blocks(items: linopy.Variables | linopy.Constraints, labels: np.ndarray) -> dict[str, Block]:
    blocks = {}
    for name, item in items.items():
        start, end = item.range
        positions = np.flatnonzero((labels >= start) & (labels < end))
        dims = item.coord_dims if hasattr(item, "coord_dims") else item.dims
        indexes, sizes = item.indexes, item.sizes
        coords = [
            indexes[dim] if dim in indexes else pd.RangeIndex(sizes[dim], name=dim) for dim in dims
        ]
        blocks[name] = Block(name, coords, positions, labels[positions] - start)
    return blocks


def _check_none_vanished(model: linopy.Model) -> None:
    """linopy leaves out a row with no terms, even if it says 0 ≥ 5."""
    for name, constraint in model.constraints.items():
        if isinstance(constraint, linopy.Constraint):
            sign, limit = constraint.sign, constraint.rhs
            has_terms = ((constraint.vars != -1) & (constraint.coeffs != 0)).any(
                constraint.term_dim
            )
            broken = ((sign != "<=") & (limit > 0)) | ((sign != ">=") & (limit < 0))
            if (broken & ~has_terms & (constraint.labels != -1)).any():
                raise InfeasibleError(
                    f"No plan exists. Your added rule {name} has a row with no variable in it, "
                    "which 0 does not satisfy. Check the labels that it selects."
                )


def _check_linear(model: linopy.Model) -> None:
    """Refuse what a `Program` cannot hold. Leaving it out would give a wrong plan."""
    scaled = any((v.solver_scaling.values != 1).any() for _, v in model.variables.items())
    unsupported = {
        "a quadratic objective": model.is_quadratic,
        "an objective to maximise": model.objective.sense != "min",
        "SOS constraints": len(model.variables.sos),
        "indicator constraints": any(c.is_indicator for _, c in model.constraints.items()),
        "semi-continuous variables": len(model.variables.semi_continuous),
        "scaled variables or a scaled objective": scaled or model.objective.scaling != 1,
    }
    for feature, present in unsupported.items():
        if present:
            fix = (
                "Write it with linear constraints on continuous or integer variables, to minimise."
            )
            raise bad_input("model", f"linoplan cannot solve a model with {feature}", fix)
