"""From a case to a plan: check, build, solve, verify."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Sequence

import linopy
import pandas as pd
import xarray as xr

from linoplan.analysis.diagnosis import infeasible
from linoplan.analysis.outcome import plan_from
from linoplan.case.checked import Case
from linoplan.case.checks import checked
from linoplan.case.flows import check_size
from linoplan.errors import Finding, LinoplanWarning, SolverError, TimeLimitError, bad_input
from linoplan.io.atomic import replacing
from linoplan.model.extension import Extensible
from linoplan.model.rules import build_model
from linoplan.plan.plan import Plan
from linoplan.schema import MAX_FLOWS
from linoplan.solver.clock import Clock
from linoplan.solver.export import write_mps
from linoplan.solver.options import Options, solve_model
from linoplan.solver.program import Answer, Status
from linoplan.solver.translation import Translation
from linoplan.solver.warm_start import WarmStart
from linoplan.wording import count, listing

Progress = Callable[[str], None]


class Problem(Extensible):
    """A case as a linopy model. Add to it, then call `solve`. Get one from `build`."""

    def __init__(self, case: xr.Dataset | Case, *, max_flows: int = MAX_FLOWS) -> None:
        started = time.perf_counter()
        self._case = case if isinstance(case, Case) else checked(case)
        self._relabelled = not isinstance(case, Case) and any(
            index.inferred_type != "string" and len(index) for index in case.indexes.values()
        )
        check_size(self._case, max_flows)
        _warn(self._case.warnings)
        checked_at = time.perf_counter()
        self._builder = build_model(self._case)
        self._built_in = set(self.model.constraints)
        self._seconds = {"check": checked_at - started, "build": time.perf_counter() - checked_at}

    @property
    def case(self) -> xr.Dataset:
        """The case with its labels as text, as the model has them."""
        return self._case.dataset.copy()

    @property
    def model(self) -> linopy.Model:
        """The whole model. Its variable `flow` has one entry for each row of `flows`."""
        return self._builder.model

    @property
    def flows(self) -> pd.DataFrame:
        """The primary, origin, product and period of every possible flow."""
        return pd.DataFrame(self._builder.flows.labels()).rename_axis("flow")

    def solve(
        self,
        *,
        ranking: str | None = None,
        order: str | Sequence[str] | None = None,
        tolerance: float = 0.0,
        method: str = "auto",
        time_limit: float | None = None,
        progress: Progress | None = None,
    ) -> Plan:
        """Solve the model as it now stands. The options are those of `linoplan.solve`."""
        options = Options.of(ranking, order, tolerance, method, time_limit)
        translation, answer, plan = self._solve(options, Clock(time_limit, progress))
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

    def _solve(
        self, options: Options, clock: Clock, start: WarmStart | None = None
    ) -> tuple[Translation, Answer, Plan]:
        started = time.perf_counter()
        clock.say(f"Solving for {count(len(self._builder.flows), 'flow')}")
        for name in set(self.model.constraints) - self._built_in:
            self._check_matched(self.model.constraints[name])
        translation = Translation(self._builder)
        answer = solve_model(translation, options, clock, start)
        if not answer.has_values:
            raise _failure(translation, answer.status, clock)
        solved_at = time.perf_counter()

        clock.say("Checking the plan")
        plan, notes = plan_from(translation, answer)
        _warn(notes)
        seconds = self._seconds | {
            "solve": solved_at - started,
            "highs": clock.in_highs,
            "results": time.perf_counter() - solved_at,
        }
        plan.dataset.attrs |= {f"seconds_{stage}": value for stage, value in seconds.items()}
        plan.dataset.attrs["options"] = options.as_json()
        return translation, answer, plan


def build(case: xr.Dataset, *, max_flows: int = MAX_FLOWS) -> Problem:
    """Check a case and build its model, to look at or add to before solving."""
    return Problem(case, max_flows=max_flows)


def solve(
    case: xr.Dataset,
    *,
    ranking: str | None = None,
    order: str | Sequence[str] | None = None,
    tolerance: float = 0.0,
    method: str = "auto",
    time_limit: float | None = None,
    max_flows: int = MAX_FLOWS,
    progress: Progress | None = None,
) -> Plan:
    """Find the best plan for a case.

    ranking: "weighted" (the default), "strict" or "balanced".
    order: for a strict ranking, goals or priority classes from first to last. "priority" is
        every class in turn, and "limits+targets" is one level.
    tolerance: the share by which a later level may worsen an earlier one.
    method: "tuned" and "plain" reach the same optimum; "auto" takes the quicker.
    time_limit: seconds for everything, checking and building too. With trains or ships the
        default is 30, or 1 for each 400 flows, and the best plan by then is "feasible".
    progress: called with a line of text at each stage.

    Raises `InputError`, `InfeasibleError` or `TimeLimitError`.
    """
    options = Options.of(ranking, order, tolerance, method, time_limit)
    clock = Clock(time_limit, progress)
    clock.say("Checking the case and building its model")
    return Problem(case, max_flows=max_flows)._solve(options, clock)[-1]


def _failure(translation: Translation, status: Status, clock: Clock) -> Exception:
    if status is Status.INFEASIBLE:
        return infeasible(translation, clock)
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


def _warn(findings: list[Finding]) -> None:
    for finding in findings:
        warnings.warn(str(finding), LinoplanWarning, stacklevel=4)
