"""A program whose rows and columns know what they stand for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import Flows
from linoplan.errors import Finding
from linoplan.language import marked
from linoplan.model.amounts import Amount
from linoplan.model.blend import Blend
from linoplan.model.declarations import Limit
from linoplan.model.mine import FLOW, Mine
from linoplan.schema import Input
from linoplan.solver.program import Answer, Program

ADDED = marked("added rule")
NOTHING = "nothing"
"""A column fixed at 0. linopy drops a row with no terms, even 0 ≥ 5, so such rows hold this."""


@dataclass(frozen=True)
class Block:
    """The rows of one constraint, or the columns of one variable."""

    coords: list[pd.Index]
    positions: np.ndarray
    """In the program."""
    cells: np.ndarray
    """In the flattened grid of `coords`."""
    sources: Mapping[Limit, np.ndarray] = field(default_factory=dict)
    """By cell, as in `Rows`. So is the next."""
    carrier: Callable[[Mine], Amount] | None = None
    measures: bool = False
    """Whether the rows only measure a goal, and so hold for any flows."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coords))

    @cached_property
    def position_at(self) -> np.ndarray:
        """By cell; -1 where there is no row or column."""
        found = np.full(math.prod(self.shape), -1)
        found[self.cells] = self.positions
        return found

    def on_grid(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """This block's share of one value for each row, or column, of the program."""
        return np.where(self.position_at < 0, fill, values[self.position_at]).reshape(self.shape)

    def labels(self, cells: np.ndarray) -> dict[str, np.ndarray]:
        index = np.unravel_index(cells, self.shape) if self.coords else ()
        return {
            str(coord.name): coord.to_numpy()[i].astype(str)
            for coord, i in zip(self.coords, index, strict=True)
        }


@dataclass(frozen=True)
class Charge:
    """Part of one goal: a weight on each of some columns."""

    goal: str
    columns: np.ndarray
    weights: np.ndarray
    classes: np.ndarray | None = None
    """The priority class of each term, where it has one."""
    deviation: str = ""
    cells: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    """Terms with one `deviation` and cell make up one weighted deviation."""


@dataclass(frozen=True)
class Cell:
    """One cell of an input variable, or one row of a constraint that the user added."""

    variable: str
    labels: Mapping[str, str]
    value: float
    index: tuple[int, ...] = field(repr=False)
    is_input: bool = field(default=True, repr=False)


@dataclass(frozen=True)
class Added:
    """What the user has added to a model."""

    names: tuple[str, ...]
    """Of the rules and goals."""
    results: Callable[[Answer], dict[str, xr.DataArray]]
    forbidden: tuple[Flows, scipy.sparse.csc_array, np.ndarray] | None
    """The flows of forbidden pairs, with their terms in the added rows, and their added costs."""
    warnings: list[Finding]
    on_grades: bool
    """Whether some of it depends on the assays, in a way that is not known here."""


@dataclass(frozen=True)
class Snapshot:
    flows: Flows
    program: Program
    columns: dict[str, Block]
    rows: dict[str, Block]
    charges: list[Charge]
    bound_meanings: dict[str, str]
    """How a conflict is to speak of a variable's bounds."""
    added: Added | None = None

    @property
    def case(self) -> Case:
        return self.flows.case

    def blend(self, values: np.ndarray) -> Blend:
        """From a value for each column."""
        found = {name: block.on_grid(values, 0).ravel() for name, block in self.columns.items()}
        used = np.flatnonzero(found[FLOW])
        return Blend(self.flows.take(used), found.pop(FLOW)[used], found)

    def cost_of(self, charges: Iterable[Charge]) -> np.ndarray:
        """By column."""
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

    def stated(self) -> Iterator[tuple[Limit, Block, np.ndarray, np.ndarray]]:
        """Each limit with a block that states it, those rows, and their cells of its input."""
        for block in self.rows.values():
            for limit, source in block.sources.items():
                cells = source[block.cells]
                yield limit, block, block.positions[cells >= 0], cells[cells >= 0]

    @cached_property
    def limit_of(self) -> np.ndarray:
        """By row: the limit that it states, or None."""
        limits = np.full(len(self.program.row_lower), None)
        for limit, _, rows, _ in self.stated():
            limits[rows] = limit
        return limits

    def rows_where(self, test: Callable[[Limit], object]) -> np.ndarray:
        """By row: whether it states a limit that passes the test."""
        chosen = np.zeros(len(self.program.row_lower), dtype=bool)
        for limit, _, rows, _ in self.stated():
            chosen[rows] = bool(test(limit))
        return chosen

    def is_input(self, limit: Limit) -> bool:
        return self.case.inputs.get(limit.name) is limit.input

    def coords_of(self, limit: Limit, block: Block) -> list[pd.Index]:
        if self.is_input(limit):
            return [self.case.index(dim) for dim in self.case.dims(limit.name)]
        return block.coords

    def cell(self, row: int) -> Cell:
        """What a row with a limit stands for."""
        limit, block, rows, cells = next(found for found in self.stated() if row in found[2])
        coords, is_input = self.coords_of(limit, block), self.is_input(limit)
        index = tuple(map(int, np.unravel_index(cells[rows == row][0], [*map(len, coords)])))
        labels = {str(coord.name): str(coord[i]) for coord, i in zip(coords, index, strict=True)}
        sides = self.program.row_upper[row], self.program.row_lower[row]
        value = self.case[limit.name][index] if is_input else next(filter(math.isfinite, sides))
        return Cell(limit.name, labels, float(value), index, is_input)

    def per_unit(self, blend: Blend) -> np.ndarray:
        """By row: how far its bound moves with one unit of its input, at these flows."""
        moves = np.ones(len(self.program.row_lower))
        for block in self.rows.values():
            if block.carrier:
                moves[block.positions] = blend.of(block.carrier(blend.mine)).ravel()[block.cells]
        return moves


def added_limit(given: Input, sense: str, says: str = "") -> Limit:
    return Limit(given, sense, None, says, cause=ADDED)
