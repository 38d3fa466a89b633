"""Finds the processes that would earn without limit, before a solver runs after them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from linoplan.case.findings import LOCATOR_KEY, Findings, Index
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.linear.plain import solve_plain
from linoplan.solver.methods.scaling import solve_scaled
from linoplan.solver.snapshot import Snapshot
from linoplan.text.language import tr


def check_processes_end(model: Snapshot, clock: Clock) -> None:
    """With every finite limit at 0, a plan that still earns could be repeated for ever."""
    case, program = model.case, model.program
    if not (case.has("process") and np.isnan(case["process_capacity"]).any()):
        return
    sides = ("row_lower", "row_upper", "lower", "upper")
    closed: dict[str, Any] = {
        s: np.where(np.isinf(getattr(program, s)), getattr(program, s), 0) for s in sides
    }
    feed = model.columns["feed"]
    closed["upper"][feed.positions] = closed["upper"][feed.positions].clip(max=1)
    ray = replace(program, integer=np.zeros_like(program.integer), cones=None, **closed)
    answer = solve_scaled(ray, lambda scaled, _: solve_plain(scaled, clock))
    if answer.duals is None or not answer.has_values:
        return
    if ray.cost @ answer.values >= -1e-9 * (np.abs(ray.cost) @ answer.values):
        return
    earns = feed.on_grid(ray.reduced_costs(answer.duals) * answer.values) < 0

    def describe(i: Index) -> tuple[str, str]:
        when = case.span(np.flatnonzero(earns[i]))
        problem = tr(
            "is not given in {when}, where the process would earn without limit", when=when
        )
        return problem, tr(
            "Give it, or check the process_cost and the stock_value of what it yields."
        )

    findings = Findings(case.dataset.encoding.get(LOCATOR_KEY), case.inputs)
    findings.flag("process_capacity", np.any(earns, axis=1), case.axes_of("process"), describe)
    findings.raise_errors()
