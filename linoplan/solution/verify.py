"""Checks a plan against every hard rule, from its own flows and apart from the solved model."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from linoplan.case.findings import Findings
from linoplan.errors import Finding, SolverError
from linoplan.language import tr
from linoplan.model.blend import Blend
from linoplan.model.declarations import GradeLimit, Rows
from linoplan.model.mine import FLOW
from linoplan.schema import TIME
from linoplan.solver.building import parts_of
from linoplan.solver.clock import Clock
from linoplan.solver.infeasibility import NoConflict, Undecided, minimal_conflict
from linoplan.solver.snapshot import Snapshot
from linoplan.wording import listing, number

TOLERANCE = 1e-6
"""As a share of each rule's own size."""


def verify(blend: Blend) -> None:
    findings = Findings()
    for rows, _ in parts_of(blend.mine, goals=False):
        if isinstance(rows, Rows):
            axes, broken = blend.case.axes_of(*rows.amount.dims), rows.broken(blend, TOLERANCE)
            findings.flag(rows.name, broken, axes, lambda _: (tr("is broken"), ""))
    if findings.errors:
        raise SolverError(
            tr("The solver's plan was refused: {errors}", errors=listing(findings.errors, 5))
        )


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
        if blend.merged.total("product")[j]:  # other periods can make up for this one in a mean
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
