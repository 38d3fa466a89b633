"""A linopy model at one moment, as a program whose rows and columns know what they stand for."""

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


@dataclass(frozen=True)
class Block:
    """The rows of one constraint, or the columns of one variable."""

    coords: list[pd.Index]
    positions: np.ndarray
    """In the program."""
    cells: np.ndarray
    """In the flattened grid of `coords`."""
    sources: Mapping[Limit, np.ndarray] = field(default_factory=dict)
    """As in `Meaning`. So is the next."""
    measures: bool = False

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
class Cell:
    """One cell of an input variable, or one row of a constraint that the user added."""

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
    flows: Flows
    program: Program
    columns: dict[str, Block]
    rows: dict[str, Block]
    charges: list[Charge]
    bound_meanings: dict[str, str]
    """How a conflict is to speak of a variable's bounds."""
    built_in: frozenset[str]
    """The variables of linoplan's own rules."""
    row_labels: np.ndarray
    """linopy's, as are the next."""
    column_labels: np.ndarray
    absent_flows: AbsentFlows
    added: Added | None = None

    @property
    def case(self) -> Case:
        return self.flows.case

    def blend(self, values: np.ndarray) -> Blend:
        """From a value for each column."""
        found = {
            name: self.columns[name].on_grid(values, 0).ravel()
            for name in self.built_in & self.columns.keys()
        }
        used = np.flatnonzero(found[FLOW])
        return Blend(self.flows.take(used), found.pop(FLOW)[used], found)

    @cached_property
    def derived(self) -> list[str]:
        """The variables that follow from the others, such as stocks and penalties."""
        quantities = self.case.quantities
        ours = self.built_in & self.columns.keys() & quantities.keys()
        return sorted(name for name in ours if quantities[name].has_variable)

    def worked_out(self, values: np.ndarray, blend: Blend) -> np.ndarray:
        """The values, with those that follow from the blend taken from it and not from HiGHS."""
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
            for limit in block.sources:
                per_unit = limit.per_unit(blend, dims_of(block.coords))
                moves[block.positions] = matched(per_unit, block.coords, "").ravel()[block.cells]
        return moves


def added_limit(given: Input, sense: str, says: str = "") -> Limit:
    return Limit(given, sense, "", says, cause=ADDED)
