"""From a case to a plan: check, build, solve, verify."""

from __future__ import annotations

import json
import math
import os
import time
import warnings
from collections.abc import Callable
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

import linoplan
from linoplan.case.checks import checked
from linoplan.case.flows import check_size
from linoplan.errors import (
    Finding,
    InfeasibleError,
    LinoplanWarning,
    SolverError,
    TimeLimitError,
    bad_input,
)
from linoplan.io.atomic import replacing
from linoplan.model.rules import build_model
from linoplan.plan.blend import Blend
from linoplan.plan.plan import Plan
from linoplan.plan.results import results
from linoplan.plan.verify import broken_rules, empty_promises
from linoplan.schema import FORMAT_VERSION, MAX_FLOWS
from linoplan.solver import highs
from linoplan.solver.clock import Clock
from linoplan.solver.export import write_mps
from linoplan.solver.plain import solve_plain
from linoplan.solver.program import Answer, Scaling, Status
from linoplan.solver.translation import Translation
from linoplan.wording import count, listing

Progress = Callable[[str], None]


class Problem:
    """A case as a linopy model. Add to `model`, then call `solve`. Get one from `build`."""

    def __init__(self, case: xr.Dataset, *, max_flows: int = MAX_FLOWS) -> None:
        started = time.perf_counter()
        self._case = checked(case)
        check_size(self._case, max_flows)
        _warn(self._case.warnings)
        checked_at = time.perf_counter()
        self._builder = build_model(self._case)
        self._seconds = {"check": checked_at - started, "build": time.perf_counter() - checked_at}

    @property
    def model(self) -> linopy.Model:
        """The whole model. Its variable `flow` has one entry for each row of `flows`."""
        return self._builder.model

    @property
    def flows(self) -> pd.DataFrame:
        """The primary, origin, product and period of every possible flow."""
        return pd.DataFrame(self._builder.flows.labels()).rename_axis("flow")

    def solve(self, *, time_limit: float | None = None, progress: Progress | None = None) -> Plan:
        """Solve the model as it now stands. The options are those of `linoplan.solve`."""
        translation, answer, plan = self._solve(_clock(time_limit, progress))
        translation.hand_back(answer)
        return plan

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the model as an MPS file with readable names."""
        if not os.fspath(path).lower().endswith(".mps"):
            raise bad_input("", "is not named as an MPS file", "End the name in .mps.", str(path))
        with replacing(path) as scratch:
            write_mps(Translation(self._builder), scratch)

    def __repr__(self) -> str:
        flows, rules = count(len(self._builder.flows), "flow"), listing(self.model.constraints, 20)
        return f"<Problem: {flows}; constraints: {rules}>"

    def _solve(self, clock: Clock) -> tuple[Translation, Answer, Plan]:
        started = time.perf_counter()
        clock.say(f"Solving for {count(len(self._builder.flows), 'flow')}")
        translation = Translation(self._builder)
        scaling = Scaling.of(translation.program, self._case.typical_mass)
        answer = scaling.undo(solve_plain(scaling.apply(translation.program), clock))
        if not answer.has_values:
            raise self._failure(answer.status, clock)
        solved_at = time.perf_counter()

        clock.say("Checking the plan")
        plan = self._plan(translation, answer)
        seconds = self._seconds | {
            "solve": solved_at - started,
            "highs": clock.in_highs,
            "results": time.perf_counter() - solved_at,
        }
        options = {"time_limit": clock.limit if math.isfinite(clock.limit) else None}
        plan.dataset.attrs |= {f"seconds_{stage}": value for stage, value in seconds.items()}
        plan.dataset.attrs["options"] = json.dumps(options)
        return translation, answer, plan

    def _failure(self, status: Status, clock: Clock) -> Exception:
        if status is Status.INFEASIBLE:
            return InfeasibleError("No plan exists: the hard rules cannot all hold.")
        if status is Status.STOPPED:
            return TimeLimitError(
                f"No plan was found within the time limit of {clock.limit:g} s. Allow more time."
            )
        if status is Status.UNBOUNDED:
            fix = "Bound the variables that you added, or check the signs of their costs."
            return bad_input("model", "the objective can fall without end", fix)
        return SolverError(
            "HiGHS gave no answer that could be proven. Look for weights or masses that differ "
            "by many orders of magnitude."
        )

    def _plan(self, translation: Translation, answer: Answer) -> Plan:
        case = self._case
        mass = answer.values[translation.columns["flow"].positions]
        blend = Blend.without_dust(self._builder.flows, mass)
        if broken := broken_rules(blend):
            raise SolverError(f"The solver's plan was refused: {listing(broken, 5)}")

        objective = _objective(translation, answer, blend)
        notes = empty_promises(blend)
        _warn(notes)
        dataset = results(blend)
        dataset.attrs = _record(case.dataset, answer, objective, [*case.warnings, *notes])
        plan = Plan(dataset, case.dataset.drop_encoding().copy(deep=True))
        plan._blend = blend
        return plan


def build(case: xr.Dataset, *, max_flows: int = MAX_FLOWS) -> Problem:
    """Check a case and build its model, to look at or add to before solving."""
    return Problem(case, max_flows=max_flows)


def solve(
    case: xr.Dataset,
    *,
    time_limit: float | None = None,
    max_flows: int = MAX_FLOWS,
    progress: Progress | None = None,
) -> Plan:
    """Find the best plan for a case.

    `time_limit` is in seconds, and covers checking and building too. `progress` is called with a
    line of text at each stage. Raises `InputError`, `InfeasibleError` or `TimeLimitError`.
    """
    clock = _clock(time_limit, progress)
    clock.say("Checking the case and building its model")
    return Problem(case, max_flows=max_flows)._solve(clock)[-1]


def _objective(translation: Translation, answer: Answer, blend: Blend) -> float:
    """The objective from the flows, which must agree with the solver's."""
    cost, values = translation.program.cost, answer.values
    own = translation.cost_vector(translation.builder.costs)
    claimed, added = float(cost @ values), cost - own
    added[np.abs(added) <= 1e-12 * np.abs(own)] = 0
    helpers = own != 0
    helpers[translation.columns["flow"].positions] = False
    if added[helpers].any():
        return claimed  # the user has replaced or reweighted our goals
    objective = sum(float(p.sum()) for p in blend.penalties.values()) + float(added @ values)
    noise = (
        1e-6 * np.abs(cost) @ np.abs(values) + 1e-8 * np.abs(own).max() * blend.case.typical_mass
    )
    if objective > claimed + noise:
        raise SolverError(f"The solver's plan was refused: it costs {objective}, not {claimed}.")
    return objective


def _clock(time_limit: float | None, progress: Progress | None) -> Clock:
    if time_limit is not None and not time_limit >= 0:
        raise bad_input("time_limit", f"{time_limit} is not a time", "Give seconds, 0 or more.")
    return Clock(time_limit, progress)


def _warn(findings: list[Finding]) -> None:
    for finding in findings:
        warnings.warn(str(finding), LinoplanWarning, stacklevel=4)


def _record(
    case: xr.Dataset, answer: Answer, objective: float, notes: list[Finding]
) -> dict[str, Any]:
    """The attributes of a plan."""
    return {
        "title": str(case.attrs.get("title", "")),
        "status": answer.status.value,
        "objective": objective,
        "format_version": np.int64(FORMAT_VERSION),
        "warnings": "\n".join(" ".join(str(note).splitlines()) for note in notes),
        "linoplan_version": linoplan.__version__,
        "linopy_version": linopy.__version__,
        "highs_version": highs.version(),
    }
