"""Reads a linopy model as it stands into a `Snapshot`, and hands an answer back to it."""

from __future__ import annotations

import math
from dataclasses import replace

import linopy
import numpy as np
import scipy.sparse
from linopy.constants import Result, Solution
from linopy.constants import Status as LinopyStatus

from linoplan.case.case import Case
from linoplan.case.schema import Input, Kind
from linoplan.errors import InfeasibleError, LinoplanError, TimeLimitError
from linoplan.model.absent_flows import AbsentFlows
from linoplan.model.builder import Builder, Charge
from linoplan.model.building import built
from linoplan.model.declarations import AT_LEAST, AT_MOST, EXACTLY
from linoplan.model.grouping import Entries
from linoplan.model.matching import coords_of
from linoplan.solver.methods.cones import Cones
from linoplan.solver.methods.program import Answer, Program, Status, Units
from linoplan.solver.snapshot import Block, Snapshot, added_limit

FAILURES: dict[type, tuple[str, str]] = {
    InfeasibleError: ("warning", "infeasible"),
    TimeLimitError: ("aborted", "time_limit"),
}
"""In linopy's words: the model's status, and its termination condition."""


def snapshot_of(builder: Builder) -> Snapshot:
    model = builder.model
    model.constraints.label_index.invalidate()  # it misses rows that lose or gain their terms
    arrays = model.matrices
    whole = Program(
        arrays.A,
        np.where(arrays.sense == "<", -np.inf, arrays.b),
        np.where(arrays.sense == ">", np.inf, arrays.b),
        arrays.lb,
        arrays.ub,
        arrays.c,
        arrays.vtypes != "C",
    )
    rows = np.flatnonzero(_says_something(builder, whole, arrays.clabels))
    is_stand_in = np.zeros(model.shape[1], dtype=bool)
    for name in builder.stand_ins.variables:
        is_stand_in[slice(*model.variables[name].range)] = True
    columns = np.flatnonzero(~is_stand_in[arrays.vlabels])
    row_labels, column_labels = arrays.clabels[rows], arrays.vlabels[columns]
    column_of = _positions(column_labels, model.shape[1])

    row_blocks = {name: _rows(builder, name, row_labels) for name in model.constraints}
    column_blocks = {
        name: _block(variable, column_labels)
        for name, variable in model.variables.items()
        if name not in builder.stand_ins.variables
    }
    case, program = builder.flows.case, whole.part(rows, columns)
    column_units = np.where(program.integer, 1.0, _units(case, column_blocks, len(columns)))
    units = Units(_units(case, row_blocks, len(rows)), column_units)
    return Snapshot(
        builder.flows,
        replace(program, cones=_cones(builder, column_of), units=units),
        column_blocks,
        row_blocks,
        [_in_columns(charge, column_of) for charge in builder.charges],
        builder.bound_meanings,
        builder.built_in or frozenset(),
        row_labels,
        column_labels,
        _absent_flows(builder, whole, rows, row_labels, arrays.vlabels),
    )


def snapshot_of_case(case: Case, *, goals: bool = True) -> Snapshot:
    """With linoplan's own rules alone."""
    return snapshot_of(built(case, goals=goals))


def hand_back(model: linopy.Model, snapshot: Snapshot, answer: Answer) -> None:
    """Leave the status, the solution and the duals on the model, as its own `solve` would."""
    model.reset_solution()
    duals = np.empty(0)
    if answer.duals is not None:
        duals = np.full(model.shape[0], np.nan)
        duals[snapshot.row_labels] = answer.duals
    values = np.full(model.shape[1], np.nan)
    values[model.variables.label_index.vlabels] = 0  # the stand-ins
    values[snapshot.column_labels] = answer.values
    solution = Solution(values, duals, float(snapshot.program.cost @ answer.values))
    ending = "optimal" if answer.status is Status.OPTIMAL else "time_limit"
    model.assign_result(Result(LinopyStatus.from_termination_condition(ending), solution))


def hand_back_failure(model: linopy.Model, error: LinoplanError) -> None:
    """So that the model does not go on showing an earlier solve."""
    model.reset_solution()
    model.status, model.termination_condition = FAILURES.get(type(error), ("error", "error"))
    model.objective.set_value(math.nan)


def _says_something(builder: Builder, program: Program, labels: np.ndarray) -> np.ndarray:
    """By row. One with no limit, or one that asks a mass to be 0 or more, only slows a solve."""
    is_of_mass = np.zeros(builder.model.shape[0], dtype=bool)
    for name, constraint in builder.model.constraints.items():
        limits = builder.meanings[name].sources if name in builder.meanings else ()
        if any(limit.quantity and limit.input.default == 0 for limit in limits):
            is_of_mass[slice(*constraint.range)] = True
    least = np.where(is_of_mass[labels], 0, -np.inf)
    return np.asarray((program.row_upper < np.inf) | (program.row_lower > least))


def _block(item: linopy.Variable | linopy.Constraint, labels: np.ndarray) -> Block:
    start, end = item.range
    positions = np.flatnonzero((labels >= start) & (labels < end))
    return Block(coords_of(item), positions, labels[positions] - start)


def _rows(builder: Builder, name: str, labels: np.ndarray) -> Block:
    """A constraint that was written straight in linopy is a limit of its own name."""
    constraint = builder.model.constraints[name]
    block = _block(constraint, labels)
    size = math.prod(block.shape)
    meaning = builder.meanings.get(name)
    if meaning and all(len(cells) == size for cells in meaning.sources.values()):
        return replace(block, sources=meaning.sources, measures=meaning.measures)
    signs = set(np.unique(constraint.sign.values.ravel()[block.cells]))
    sense = signs.pop() if signs in ({AT_MOST}, {AT_LEAST}) else EXACTLY
    limit = added_limit(Input(name, (), Kind.NUMBER), str(sense))
    return replace(block, sources={limit: np.arange(size)})


def _units(case: Case, blocks: dict[str, Block], count: int) -> np.ndarray:
    """A row or column of a grade is in mass × points, and a point of P is not one of Fe."""
    units = np.ones(count)
    of_parameter = np.append(case.grade_spread / 4 * case.denominator, 1.0)
    for block in blocks.values():
        cells = Entries.of_grid(case, block.coords)
        if cells.has("parameter"):
            index, positions = cells.along("parameter")
            if index.equals(case.index("parameter")):
                units[block.positions] = of_parameter[positions[block.cells]]
    return units


def _in_columns(charge: Charge, column_of: np.ndarray) -> Charge:
    columns = column_of[charge.columns]
    kept = columns >= 0
    return replace(
        charge,
        columns=columns[kept],
        weights=charge.weights[kept],
        classes=charge.classes[kept],
        cells=charge.cells[kept],
    )


def _cones(builder: Builder, column_of: np.ndarray) -> Cones | None:
    squares, bounds = [], []
    width = np.count_nonzero(column_of >= 0)
    for name, norm in builder.norms.items():
        terms = norm.matrix.tocoo()
        bound = np.append(column_of, -1)[builder.model.variables[name].labels.values.ravel()]
        kept = (bound[terms.row] >= 0) & (column_of[terms.col] >= 0)
        cells, cone = np.unique(terms.row[kept], return_inverse=True)
        entries = terms.data[kept] ** 2, (cone, column_of[terms.col[kept]])
        squares.append(scipy.sparse.csr_array(entries, (len(cells), width)))
        bounds.append(bound[cells])
    count = sum(map(len, bounds))
    if not count:
        return None
    return Cones(scipy.sparse.vstack(squares, "csr"), np.concatenate(bounds), np.zeros(count))


def _absent_flows(
    builder: Builder, whole: Program, rows: np.ndarray, row_labels: np.ndarray, labels: np.ndarray
) -> AbsentFlows:
    """From the stand-ins that the building blocks took out, and those that are still in rows."""
    height, width = builder.model.shape
    is_stand_in = builder.stand_ins.is_stand_in(width)
    row_of = _positions(row_labels, height)
    terms = [(row_of[row], column, factor) for row, column, factor in builder.stand_ins.terms]
    in_model = np.flatnonzero(is_stand_in[labels])
    if in_model.size:
        still_in = whole.part(rows, in_model).matrix.tocoo()
        terms.append((still_in.row, labels[in_model][still_in.col], still_in.data))
    row, column, factor = map(np.concatenate, zip(*terms, strict=True))
    kept = row >= 0
    matrix = scipy.sparse.csr_array((factor[kept], (row[kept], column[kept])), (len(rows), width))

    cost = np.zeros(width)
    cost[labels] = whole.cost
    for charge in builder.charges:
        cost += np.bincount(charge.columns, charge.weights, width)
    return AbsentFlows(list(builder.stand_ins.sums), matrix, cost * is_stand_in)


def _positions(labels: np.ndarray, count: int) -> np.ndarray:
    """By label: where it is among `labels`, or -1."""
    positions = np.full(count, -1)
    positions[labels] = np.arange(len(labels))
    return positions
