"""Reads a linopy model as it stands into a `Snapshot`, and hands an answer back to it.

linopy gives each cell of a variable or a constraint a number, its *label*. The program leaves out
rows that say nothing, and the stand-ins of `absent_flows`, so its *positions* differ from those.
"""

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
from linoplan.model.building import build_model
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
    """Read the builder's model, with whatever the user has added to it or changed in it."""
    model = builder.model
    case = builder.flows.case
    model.constraints.label_index.invalidate()  # it misses rows that lose or gain their terms
    arrays = model.matrices
    everything = Program(
        arrays.A,
        row_lower=np.where(arrays.sense == "<", -np.inf, arrays.b),
        row_upper=np.where(arrays.sense == ">", np.inf, arrays.b),
        lower=arrays.lb,
        upper=arrays.ub,
        cost=arrays.c,
        integer=arrays.vtypes != "C",
    )

    rows = np.flatnonzero(_is_needed(builder, everything, arrays.clabels))
    row_labels = arrays.clabels[rows]
    row_blocks = {name: _row_block(builder, name, row_labels) for name in model.constraints}

    is_stand_in = np.zeros(model.shape[1], dtype=bool)
    for name in builder.stand_ins.variables:
        is_stand_in[slice(*model.variables[name].range)] = True
    columns = np.flatnonzero(~is_stand_in[arrays.vlabels])
    column_labels = arrays.vlabels[columns]
    column_of_label = _positions(column_labels, model.shape[1])
    column_blocks = {
        name: _block(variable, column_labels)
        for name, variable in model.variables.items()
        if name not in builder.stand_ins.variables
    }

    program = everything.part(rows, columns)
    units = Units(
        row=_units(case, row_blocks, len(rows)),
        column=np.where(program.integer, 1.0, _units(case, column_blocks, len(columns))),
    )
    return Snapshot(
        flows=builder.flows,
        program=replace(program, cones=_cones(builder, column_of_label), units=units),
        columns=column_blocks,
        rows=row_blocks,
        charges=[_by_position(charge, column_of_label) for charge in builder.charges],
        bound_meanings=builder.bound_meanings,
        built_in=builder.built_in or frozenset(),
        row_labels=row_labels,
        column_labels=column_labels,
        absent_flows=_absent_flows(builder, everything, rows, row_labels, arrays.vlabels),
    )


def snapshot_of_case(case: Case, *, goals: bool = True) -> Snapshot:
    """Build a case's model with linoplan's own rules alone, and read it."""
    return snapshot_of(build_model(case, goals=goals))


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
    """Leave a failed status on the model, so that it does not go on showing an earlier solve."""
    model.reset_solution()
    model.status, model.termination_condition = FAILURES.get(type(error), ("error", "error"))
    model.objective.set_value(math.nan)


def _is_needed(builder: Builder, program: Program, labels: np.ndarray) -> np.ndarray:
    """By row. One with no limit, or one that asks a mass to be 0 or more, only slows a solve."""
    is_of_mass = np.zeros(builder.model.shape[0], dtype=bool)
    for name, constraint in builder.model.constraints.items():
        limits = builder.meanings[name].sources if name in builder.meanings else ()
        if any(limit.quantity and limit.input.default == 0 for limit in limits):
            is_of_mass[slice(*constraint.range)] = True
    least_anyway = np.where(is_of_mass[labels], 0, -np.inf)
    return np.asarray((program.row_upper < np.inf) | (program.row_lower > least_anyway))


def _block(item: linopy.Variable | linopy.Constraint, labels: np.ndarray) -> Block:
    """Find a variable among the labels of the columns, or a constraint among the rows'."""
    start, end = item.range
    positions = np.flatnonzero((labels >= start) & (labels < end))
    return Block(coords_of(item), positions, cells=labels[positions] - start)


def _row_block(builder: Builder, name: str, labels: np.ndarray) -> Block:
    """A constraint's block, with the limits that it states."""
    constraint = builder.model.constraints[name]
    block = _block(constraint, labels)
    size = math.prod(block.shape)
    meaning = builder.meanings.get(name)
    if meaning and all(len(cells) == size for cells in meaning.sources.values()):
        return replace(block, sources=meaning.sources, measures=meaning.measures)

    # A constraint that was written straight in linopy is a limit of its own name.
    signs = set(np.unique(constraint.sign.values.ravel()[block.cells]))
    sense = signs.pop() if signs in ({AT_MOST}, {AT_LEAST}) else EXACTLY
    limit = added_limit(Input(name, (), Kind.NUMBER), str(sense))
    return replace(block, sources={limit: np.arange(size)})


def _units(case: Case, blocks: dict[str, Block], count: int) -> np.ndarray:
    """By row or column: how much of it is comparable to one unit of mass, as a hint for scaling.

    One that measures a grade is in mass × points, and a point of P is far more than one of Fe.
    """
    units = np.ones(count)
    of_parameter = np.append(case.grade_spread / 4 * case.denominator, 1.0)
    for block in blocks.values():
        cells = Entries.of_grid(case, block.coords)
        if cells.has("parameter"):
            index, positions = cells.along("parameter")
            if index.equals(case.index("parameter")):
                units[block.positions] = of_parameter[positions[block.cells]]
    return units


def _by_position(charge: Charge, column_of_label: np.ndarray) -> Charge:
    """The charge on the program's columns, without its terms on any that were left out."""
    columns = column_of_label[charge.columns]
    is_kept = columns >= 0
    return replace(
        charge,
        columns=columns[is_kept],
        weights=charge.weights[is_kept],
        classes=charge.classes[is_kept],
        cells=charge.cells[is_kept],
    )


def _cones(builder: Builder, column_of_label: np.ndarray) -> Cones | None:
    """A cone for each cell of a variable that the builder declares to be at least a norm."""
    squares = []
    bounds = []
    width = np.count_nonzero(column_of_label >= 0)
    column_or_none = np.append(column_of_label, -1)  # a masked cell has the label -1
    for name, norm in builder.norms.items():
        bound_of_cell = column_or_none[builder.model.variables[name].labels.values.ravel()]
        terms = norm.matrix.tocoo()
        columns = column_of_label[terms.col]
        is_kept = (bound_of_cell[terms.row] >= 0) & (columns >= 0)
        cells, cone = np.unique(terms.row[is_kept], return_inverse=True)
        entries = (terms.data[is_kept] ** 2, (cone, columns[is_kept]))
        squares.append(scipy.sparse.csr_array(entries, (len(cells), width)))
        bounds.append(bound_of_cell[cells])
    count = sum(map(len, bounds))
    if not count:
        return None
    return Cones(scipy.sparse.vstack(squares, "csr"), np.concatenate(bounds), np.zeros(count))


def _absent_flows(
    builder: Builder,
    everything: Program,
    rows: np.ndarray,
    row_labels: np.ndarray,
    column_labels: np.ndarray,
) -> AbsentFlows:
    """The coefficients of the stand-ins, in the program's rows and in the objective.

    `everything` is the program before anything was left out, and `column_labels` are its own.
    """
    height, width = builder.model.shape
    is_stand_in = builder.stand_ins.is_stand_in(width)

    # `add_rule` has taken most of them out of its rows. Rows written in linopy still hold theirs.
    row_of_label = _positions(row_labels, height)
    terms = [(row_of_label[row], label, factor) for row, label, factor in builder.stand_ins.terms]
    in_model = np.flatnonzero(is_stand_in[column_labels])
    if in_model.size:
        still_in = everything.part(rows, in_model).matrix.tocoo()
        terms.append((still_in.row, column_labels[in_model][still_in.col], still_in.data))
    row, label, factor = map(np.concatenate, zip(*terms, strict=True))
    is_kept = row >= 0
    entries = (factor[is_kept], (row[is_kept], label[is_kept]))
    matrix = scipy.sparse.csr_array(entries, (len(rows), width))

    cost = np.zeros(width)
    cost[column_labels] = everything.cost
    for charge in builder.charges:
        cost += np.bincount(charge.columns, charge.weights, width)
    return AbsentFlows(list(builder.stand_ins.sums), matrix, cost * is_stand_in)


def _positions(labels: np.ndarray, count: int) -> np.ndarray:
    """By label: where it is among `labels`, or -1."""
    positions = np.full(count, -1)
    positions[labels] = np.arange(len(labels))
    return positions
