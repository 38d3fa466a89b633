"""A linopy model at one moment, as a program whose rows and columns know what they stand for.

The methods need only the arrays. The rest lets a result be put in the planner's terms: that row 812
is the capacity of terminal TC1 in Q2, or that column 40 is a flow of one ore to one product.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.case.flows import Flows
from linoplan.case.schema import Input
from linoplan.errors import Finding
from linoplan.model.absent_flows import AbsentFlows
from linoplan.model.blend import Blend
from linoplan.model.builder import NOTHING, Charge
from linoplan.model.declarations import Limit
from linoplan.model.expressions import Rows, Unpadded
from linoplan.model.matching import dims_of, matched
from linoplan.model.mine import FLOW
from linoplan.solver.methods.program import Program
from linoplan.text.language import translatable

ADDED = translatable("added rule")
"""The `cause` of every limit that the user has added."""


@dataclass(frozen=True)
class Block:
    """The rows of one constraint, or the columns of one variable."""

    coords: list[pd.Index]
    positions: np.ndarray
    """Where each is in the program."""
    cells: np.ndarray
    """Where each is in the flattened grid of `coords`."""
    sources: Mapping[Limit, np.ndarray] = field(default_factory=dict)
    """The limits that it states, each with its input's flat position for every cell, or -1."""
    measures: bool = False
    """Whether it only measures a goal, and so holds for any flows."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coords))

    @cached_property
    def position_at(self) -> np.ndarray:
        """By cell: its position in the program, or -1 if it has no row or column."""
        found = np.full(math.prod(self.shape), -1)
        found[self.cells] = self.positions
        return found

    def on_grid(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """Pick this block's values from those of the whole program, and lay them on its grid."""
        return np.where(self.position_at < 0, fill, values[self.position_at]).reshape(self.shape)

    def labels(self, cells: np.ndarray) -> dict[str, np.ndarray]:
        """By dimension: the label of each of these cells."""
        if not self.coords:
            return {}
        index = np.unravel_index(cells, self.shape)
        return {
            str(coord.name): coord.to_numpy()[along].astype(str)
            for coord, along in zip(self.coords, index, strict=True)
        }


@dataclass(frozen=True)
class Cell:
    """One cell of an input variable, or one row of a constraint that the user added.

    Attributes
    ----------
    variable : str
        The name of the input or of the constraint, such as `terminal_capacity`.
    labels : mapping of str to str
        Its label along each dimension, such as `{"terminal": "TC1", "quarter": "Q2"}`.
    value : float
        The input's value there, or the limit of the added row.
    index : tuple of int
        Its position along each dimension.
    is_input : bool
        False for a row that the user added.
    """

    variable: str
    labels: Mapping[str, str]
    value: float
    index: tuple[int, ...] = field(repr=False)
    is_input: bool = field(default=True, repr=False)


@dataclass(frozen=True)
class Added:
    """What the user has added to a model, or changed in it."""

    names: tuple[str, ...]
    """Of the rules and goals."""
    constraints: list[str]
    variables: list[str]
    """Those by period, which a plan stores so that a replan can keep their past."""
    results: dict[str, Unpadded]
    removed: dict[str, Rows]
    """The built-in constraints that are gone. A plan must keep them all the same."""
    changed_inputs: list[str]
    rewritten: list[str]
    """The built-in constraints that no longer say what the case says."""
    notes: list[Finding]
    """For the plan to record."""
    warnings: list[Finding]


@dataclass(frozen=True)
class Snapshot:
    """A model's program, with the meaning of its rows, its columns and its costs."""

    flows: Flows
    program: Program
    columns: dict[str, Block]
    """By the name of the variable."""
    rows: dict[str, Block]
    """By the name of the constraint."""
    charges: list[Charge]
    """The terms of the objective, goal by goal."""
    bound_meanings: dict[str, str]
    """By variable: the words for its bounds, should they be part of a conflict."""
    built_in: frozenset[str]
    """The variables of linoplan's own rules."""
    row_labels: np.ndarray
    """By row: its number in linopy."""
    column_labels: np.ndarray
    """By column: its number in linopy."""
    absent_flows: AbsentFlows
    added: Added | None = None

    @property
    def case(self) -> Case:
        return self.flows.case

    def blend(self, values: np.ndarray) -> Blend:
        """The flows in use and the other built-in variables, from a value for each column."""
        variables = {
            name: self.columns[name].on_grid(values, 0).ravel()
            for name in self.built_in & self.columns.keys()
        }
        mass = variables.pop(FLOW)
        used = np.flatnonzero(mass)
        return Blend(self.flows.take(used), mass[used], variables)

    @cached_property
    def derived(self) -> list[str]:
        """The variables that follow from the others, such as stocks and penalties."""
        quantities = self.case.quantities
        names = self.built_in & self.columns.keys() & quantities.keys()
        return sorted(name for name in names if quantities[name].has_variable)

    def with_derived_values(self, values: np.ndarray, blend: Blend) -> np.ndarray:
        """The values, with the `derived` ones computed from the blend and not taken from HiGHS."""
        values = values.copy()
        for name in self.derived:
            block = self.columns[name]
            figures = matched(blend.mine[name], block.coords, name)
            values[block.positions] = figures.ravel()[block.cells]
        return values

    def by_label(self, values: np.ndarray) -> np.ndarray:
        """From a value for each column to one for each of linopy's labels."""
        found = np.zeros(len(self.absent_flows.cost))
        found[self.column_labels] = values
        return found

    def cost_of(self, charges: Iterable[Charge]) -> np.ndarray:
        """By column: the sum of these charges."""
        cost = np.zeros(len(self.program.cost))
        for charge in charges:
            cost += np.bincount(charge.columns, charge.weights, len(cost))
        return cost

    @cached_property
    def other_cost(self) -> np.ndarray:
        """By column: what the user has put straight into the linopy objective."""
        named = self.cost_of(self.charges)
        other = self.program.cost - named
        other[self.columns[NOTHING].positions] = 0
        return np.where(np.abs(other) > 1e-12 * np.abs(named), other, 0.0)

    def limit_rows(self) -> Iterator[tuple[Limit, Block, np.ndarray, np.ndarray]]:
        """Yield each limit, a block that states it, the rows that do, and their input's cells."""
        for block in self.rows.values():
            for limit, source in block.sources.items():
                cells = source[block.cells]
                is_stated = cells >= 0
                yield limit, block, block.positions[is_stated], cells[is_stated]

    @cached_property
    def limit_of(self) -> np.ndarray:
        """By row: the limit that it states, or None."""
        limits = np.full(len(self.program.row_lower), None)
        for limit, _, rows, _ in self.limit_rows():
            limits[rows] = limit
        return limits

    def rows_where(self, test: Callable[[Limit], object]) -> np.ndarray:
        """By row: whether it states a limit that passes the test."""
        chosen = np.zeros(len(self.program.row_lower), dtype=bool)
        for limit, _, rows, _ in self.limit_rows():
            chosen[rows] = bool(test(limit))
        return chosen

    def is_input(self, limit: Limit) -> bool:
        """Whether a limit comes from the case, and is not one that the user added."""
        return self.case.inputs.get(limit.name) is limit.input

    def coords_of(self, limit: Limit, block: Block) -> list[pd.Index]:
        """The grid that a limit's cells are on: that of its input, or else that of its rows."""
        if self.is_input(limit):
            return [self.case.index(dim) for dim in self.case.dims(limit.name)]
        return block.coords

    def cell(self, row: int) -> Cell:
        """What a row with a limit stands for."""
        limit, block, flat_cell = self._source_of(row)
        coords = self.coords_of(limit, block)
        shape = [len(coord) for coord in coords]
        index = tuple(int(along) for along in np.unravel_index(flat_cell, shape))
        labels = {
            str(coord.name): str(coord[along]) for coord, along in zip(coords, index, strict=True)
        }
        is_input = self.is_input(limit)
        if is_input:
            value = self.case[limit.name][index]
        elif math.isfinite(self.program.row_upper[row]):
            value = self.program.row_upper[row]
        else:
            value = self.program.row_lower[row]
        return Cell(limit.name, labels, float(value), index, is_input)

    def _source_of(self, row: int) -> tuple[Limit, Block, int]:
        """The first limit that a row states, with the row's block and its cell of the input."""
        for limit, block, rows, cells in self.limit_rows():
            if row in rows:
                return limit, block, cells[rows == row][0]
        raise LookupError(f"Row {row} states no limit.")

    def per_unit(self, blend: Blend) -> np.ndarray:
        """By row: how far its bound moves with one unit of its input, at these flows."""
        moves = np.ones(len(self.program.row_lower))
        for block in self.rows.values():
            for limit in block.sources:
                per_unit = limit.per_unit(blend, dims_of(block.coords))
                moves[block.positions] = matched(per_unit, block.coords, "").ravel()[block.cells]
        return moves


def added_limit(declared: Input, sense: str, says: str = "") -> Limit:
    """The limit that stands for a rule of the user's, in conflicts and in marginal values."""
    return Limit(declared, sense, "", says, cause=ADDED)
