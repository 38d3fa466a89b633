"""Checks a plan against every hard rule, with its stocks and penalties worked out again."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse

from linoplan.case.findings import Findings
from linoplan.case.labels import label_list
from linoplan.case.schema import TIME
from linoplan.errors import Finding, SolverError, bad_input
from linoplan.model.blend import Blend
from linoplan.model.declarations import AT_LEAST, AT_MOST, GradeLimit
from linoplan.model.matching import Coords, dims_of, shape_of
from linoplan.model.mine import FLOW
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.infeasibility import NoConflict, Undecided, minimal_conflict
from linoplan.solver.snapshot import Snapshot
from linoplan.text.language import tr
from linoplan.text.wording import listing, number

TOLERANCE = 1e-6
"""As a share of each rule's own size."""


def verify(model: Snapshot, solved: np.ndarray, values: np.ndarray) -> None:
    """`solved` are HiGHS's values of the columns, and `values` are those worked out again."""
    program, findings = model.program, Findings()
    is_broken = _is_broken(program.matrix, program.row_lower, program.row_upper, values)
    if model.added:
        _refuse_gains_from_overstating(model, is_broken, solved, values)
    for name, block in model.rows.items():
        if not block.measures:
            _flag(findings, name, block.coords, block.on_grid(is_broken, False))
    for name, rows in model.added.removed.items() if model.added else ():
        by_label = model.by_label(values)[: rows.matrix.shape[1]]
        lower = np.where(rows.sense == AT_MOST, -np.inf, rows.limit)
        upper = np.where(rows.sense == AT_LEAST, np.inf, rows.limit)
        _flag(findings, name, rows.coords, _is_broken(rows.matrix, lower, upper, by_label))
    if findings.errors:
        errors = listing(findings.errors, 5)
        raise SolverError(tr("The solver's plan was refused: {errors}", errors=errors))


def _is_broken(
    matrix: scipy.sparse.csr_array, lower: np.ndarray, upper: np.ndarray, values: np.ndarray
) -> np.ndarray:
    activity = matrix @ values
    slack = TOLERANCE * (abs(matrix) @ np.abs(values))
    return np.asarray((activity < lower - slack) | (activity > upper + slack))


def _flag(findings: Findings, name: str, coords: Coords, is_broken: np.ndarray) -> None:
    axes = dict(zip(dims_of(coords), map(label_list, coords), strict=True))
    findings.flag(name, is_broken.reshape(shape_of(coords)), axes, lambda _: (tr("is broken"), ""))


def _refuse_gains_from_overstating(
    model: Snapshot, is_broken: np.ndarray, solved: np.ndarray, values: np.ndarray
) -> None:
    """A penalty is a variable that is at least what is owed, so a rule must not reward it."""
    assert model.added
    overstated = np.where(solved - values > TOLERANCE * np.abs(solved), solved - values, 0)
    holds_some = model.program.magnitudes @ overstated > 0
    names = [
        name
        for name in model.added.constraints
        if (is_broken & holds_some)[model.rows[name].positions].any()
    ]
    cost = model.program.cost
    if cost @ overstated < -TOLERANCE * (np.abs(cost) @ np.abs(solved)):
        names.append("objective")
    if names:
        problem = tr(
            "gains from paying a penalty that is not owed, which a linear model cannot bar"
        )
        fix = tr("Ask for more margin and not for less, or leave the penalties out of it.")
        raise bad_input(listing(names), problem, fix)


def empty_promises(model: Snapshot, blend: Blend) -> list[Finding]:
    """Warnings of hard grades that no blend of the allowed ores meets, so that none is made."""
    case, flows, findings = model.case, model.flows, Findings()
    grades = np.flatnonzero(model.rows_where(lambda limit: isinstance(limit, GradeLimit)))
    starved: Any = np.argwhere((case["demand"] > 0) & (blend.delivered == 0))
    starved = starved[starved[:, 1] >= case.history.past].tolist()
    if not grades.size or not starved:
        return []
    program = model.program.part(grades, model.columns[FLOW].positions)
    terms, delivery = program.by_column, flows.delivery
    by_period = model.rows_where(lambda limit: TIME in limit.input.dims)[grades]
    unmet: dict[tuple[str, int, int], dict[int, float]] = {}
    for j, t in starved:
        columns = np.flatnonzero(delivery == j * len(case.periods) + t)
        rows = np.unique(terms[:, columns].indices)
        if blend.total("product")[j]:  # other periods can make up for this one in a mean
            rows = rows[by_period[rows]]
        alone = program.part(rows, columns)
        alone = alone.with_row(np.ones(len(columns)), 1, 1)
        with suppress(NoConflict, Undecided):
            for row in minimal_conflict(alone, Clock())[:-1] if rows.size else ():
                cell = model.cell(grades[rows[row]])
                unmet.setdefault((cell.variable, j, cell.index[-1]), {})[t] = cell.value
    for (name, j, k), values in unmet.items():
        value = number(next(iter(values.values())))
        problem = (
            tr(
                "{value} is met only by delivering nothing in {span}",
                value=value,
                span=case.span(np.array([*values])),
            )
            if case.time in case.dims(name)
            else tr("{value} is met only by delivering nothing at all", value=value)
        )
        labels = {"product": case.axes["product"][j], "parameter": case.axes["parameter"][k]}
        findings.add(
            Finding(name, problem, tr("Check that the allowed ores can reach it."), labels)
        )
    return findings.errors
