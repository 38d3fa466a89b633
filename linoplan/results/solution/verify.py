"""Checks a plan against every hard rule, with its stocks and penalties worked out again."""

from __future__ import annotations

import numpy as np
import scipy.sparse

from linoplan.case.findings import Findings
from linoplan.case.labels import label_list
from linoplan.errors import SolverError, bad_input
from linoplan.model.declarations import AT_LEAST, AT_MOST
from linoplan.model.matching import Coords, dims_of, shape_of
from linoplan.solver.snapshot import Snapshot
from linoplan.text.language import tr
from linoplan.text.wording import listing

TOLERANCE = 1e-6
"""As a share of each rule's own size."""


def verify(model: Snapshot, solved: np.ndarray, values: np.ndarray) -> None:
    """Raise `SolverError` if the plan breaks a hard rule.

    `solved` are the solver's values of the columns. `values` are the same, with the stocks and
    penalties worked out again from the flows.
    """
    program = model.program
    is_broken = _is_broken(program.matrix, program.row_lower, program.row_upper, values)
    if model.added:
        _refuse_gains_from_overstating(model, is_broken, solved, values)

    findings = Findings()
    for name, block in model.rows.items():
        if not block.measures:
            _flag(findings, name, block.coords, block.on_grid(is_broken, False))
    if model.added:
        _check_removed_rules(model, values, findings)
    if findings.errors:
        errors = listing(findings.errors, 5)
        raise SolverError(tr("The solver's plan was refused: {errors}", errors=errors))


def _check_removed_rules(model: Snapshot, values: np.ndarray, findings: Findings) -> None:
    """A plan must keep even the built-in rules that the user took out of the linopy model."""
    assert model.added
    for name, rows in model.added.removed.items():
        by_label = model.by_label(values)[: rows.matrix.shape[1]]
        lower = np.where(rows.sense == AT_MOST, -np.inf, rows.limit)
        upper = np.where(rows.sense == AT_LEAST, np.inf, rows.limit)
        _flag(findings, name, rows.coords, _is_broken(rows.matrix, lower, upper, by_label))


def _is_broken(
    matrix: scipy.sparse.csr_array, lower: np.ndarray, upper: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """By row: whether `matrix @ values` is outside its bounds by more than the tolerance."""
    activity = matrix @ values
    slack = TOLERANCE * (abs(matrix) @ np.abs(values))
    return np.asarray((activity < lower - slack) | (activity > upper + slack))


def _flag(findings: Findings, name: str, coords: Coords, is_broken: np.ndarray) -> None:
    axes = dict(zip(dims_of(coords), map(label_list, coords), strict=True))
    findings.flag(name, is_broken.reshape(shape_of(coords)), axes, lambda _: (tr("is broken"), ""))


def _refuse_gains_from_overstating(
    model: Snapshot, is_broken: np.ndarray, solved: np.ndarray, values: np.ndarray
) -> None:
    """Refuse a user's rule or objective that the solver satisfied by paying too much penalty.

    A penalty is a variable that is at least what is owed. A rule such as "margin at most 100"
    can then be kept on paper by raising that variable, while the true margin breaks it.
    """
    assert model.added
    excess = solved - values
    overstated = np.where(excess > TOLERANCE * np.abs(solved), excess, 0)
    leans_on_overstated = is_broken & (model.program.magnitudes @ overstated > 0)
    names = [
        name
        for name in model.added.constraints
        if leans_on_overstated[model.rows[name].positions].any()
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
