"""Finds the processes that would earn without limit, before a solver runs after them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linoplan.case.findings import LOCATOR_KEY, Findings, Index
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.linear.plain import solve_plain
from linoplan.solver.methods.program import Program
from linoplan.solver.methods.scaling import solve_scaled
from linoplan.solver.snapshot import Snapshot
from linoplan.text.language import tr


def check_processes_end(model: Snapshot, clock: Clock) -> None:
    """Raise `InputError` for a process that has no capacity and earns on every unit it is fed."""
    case = model.case
    if not case.has("process") or not np.isnan(case["process_capacity"]).any():
        return
    rays = _rays(model)
    answer = solve_scaled(rays, lambda scaled, _: solve_plain(scaled, clock))
    if answer.duals is None or not answer.has_values:
        return
    noise = 1e-9 * (np.abs(rays.cost) @ answer.values)
    if rays.cost @ answer.values >= -noise:
        return
    earns = model.columns["feed"].on_grid(rays.reduced_costs(answer.duals) * answer.values) < 0

    def describe(process: Index) -> tuple[str, str]:
        when = case.span(np.flatnonzero(earns[process]))
        problem = tr(
            "is not given in {when}, where the process would earn without limit", when=when
        )
        fix = tr("Give it, or check the process_cost and the stock_value of what it yields.")
        return problem, fix

    findings = Findings(case.dataset.encoding.get(LOCATOR_KEY), case.inputs)
    findings.flag("process_capacity", np.any(earns, axis=1), case.axes_of("process"), describe)
    findings.raise_errors()


def _rays(model: Snapshot) -> Program:
    """The model with every finite limit at 0: any plan of it could be repeated for ever.

    Each feed is at most 1, so that this program has an optimum.
    """
    program = model.program
    upper = _zero_where_finite(program.upper)
    feeds = model.columns["feed"].positions
    upper[feeds] = upper[feeds].clip(max=1)
    return replace(
        program,
        row_lower=_zero_where_finite(program.row_lower),
        row_upper=_zero_where_finite(program.row_upper),
        lower=_zero_where_finite(program.lower),
        upper=upper,
        integer=np.zeros_like(program.integer),
        cones=None,
    )


def _zero_where_finite(bounds: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(bounds), bounds, 0)
