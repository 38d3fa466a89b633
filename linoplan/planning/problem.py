"""From a case to a plan: check, build, solve, verify."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial

import xarray as xr

from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.schema import MAX_FLOWS
from linoplan.errors import (
    Finding,
    LinoplanError,
    LinoplanWarning,
    SolverError,
    TimeLimitError,
    bad_input,
)
from linoplan.io.atomic import replacing
from linoplan.model.rules import curving
from linoplan.planning.export import write_mps
from linoplan.planning.extending.extension import Extensible, spoken
from linoplan.planning.extending.own_rules import OwnRules, Rules
from linoplan.planning.plan import Plan
from linoplan.results.analysis.diagnosis import infeasible
from linoplan.results.analysis.unlimited_profit import check_processes_end
from linoplan.results.solution.assembly import results_of
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.program import Answer, Status
from linoplan.solver.options import Options
from linoplan.solver.reading import hand_back, hand_back_failure
from linoplan.solver.snapshot import Snapshot
from linoplan.solver.solving import solve_model
from linoplan.solver.warm_start import WarmStart
from linoplan.text.language import tr
from linoplan.text.wording import count, listing, number

Progress = Callable[[str], None]


class Problem(Extensible):
    """A case as a linopy model. Add to it, then call `solve`. Get one from `build`."""

    def __init__(
        self,
        case: xr.Dataset | Case,
        *,
        max_flows: int = MAX_FLOWS,
        rules: Rules | OwnRules | None = None,
        language: str | None = None,
    ) -> None:
        self._language = language
        with using_language(
            language, getattr(case.dataset if isinstance(case, Case) else case, "attrs", None)
        ):
            super().__init__(case, max_flows, OwnRules.of(rules))
        _warn(self._case.warnings)

    def solve(
        self,
        *,
        ranking: str | None = None,
        order: str | Sequence[str] | None = None,
        tolerance: float = 0.0,
        method: str = "auto",
        time_limit: float | None = None,
        progress: Progress | None = None,
        language: str | None = None,
    ) -> Plan:
        """Solve the model as it now stands. The options are those of `linoplan.solve`."""
        with using_language(language or self._language, self._case.dataset.attrs):
            options = Options.of(ranking, order, tolerance, method, time_limit)
            return self._solve(options, Clock(time_limit, progress))[-1]

    @spoken
    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the model as an MPS file with readable names."""
        if not os.fspath(path).lower().endswith(".mps"):
            raise bad_input(
                "", tr("is not named as an MPS file"), tr("End the name in .mps."), str(path)
            )
        for name in curving(self._case):
            problem = tr("is not linear, so an MPS file cannot hold it")
            raise bad_input(name, problem, tr("Export the case without it."))
        with replacing(path) as scratch:
            write_mps(self._snapshot(), scratch)

    def __repr__(self) -> str:
        flows = count(len(self._builder.flows), "flow")
        rules = listing(self._builder.model.constraints, 20)
        return f"<Problem: {flows}; constraints: {rules}>"

    def _solve(
        self, options: Options, clock: Clock, start: WarmStart | None = None
    ) -> tuple[Snapshot, Answer, Plan]:
        started = time.perf_counter()
        try:
            model = self._snapshot()
            read_at = time.perf_counter()
            clock.say(tr("Solving for {flows}", flows=count(len(model.flows), "flow")))
            check_processes_end(model, clock)
            answer = solve_model(model, options, clock, start)
            if not answer.has_values:
                raise _failure(model, answer.status, clock)
            solved_at = time.perf_counter()
            clock.say(tr("Checking the plan"))
            dataset, notes, checked = results_of(model, answer)
        except LinoplanError as error:
            self._remember(partial(hand_back_failure, error=error))
            raise
        self._remember(partial(hand_back, snapshot=model, answer=checked))
        _warn(notes)
        seconds = self._seconds | {
            "build": self._seconds["build"] + read_at - started,
            "solve": solved_at - read_at,
            "highs": clock.in_highs,
            "results": time.perf_counter() - solved_at,
        }
        dataset.attrs |= {f"seconds_{stage}": value for stage, value in seconds.items()}
        dataset.attrs["options"] = options.as_json()
        plan = Plan(dataset, self._case.dataset.drop_encoding().copy(deep=True))
        if model.added or model.case.history.change_weight:  # the case alone cannot rebuild it
            plan._model = model
        return model, answer, plan


def build(
    case: xr.Dataset,
    *,
    max_flows: int = MAX_FLOWS,
    rules: Rules | None = None,
    language: str | None = None,
) -> Problem:
    """Check a case and build its model, with any `rules`, to look at or add to before solving."""
    return Problem(case, max_flows=max_flows, rules=rules, language=language)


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
    rules: Rules | None = None,
    language: str | None = None,
) -> Plan:
    """Find the best plan for a case.

    ranking: "weighted" (the default), "strict" or "balanced".
    order: for a strict ranking, goals or priority classes from first to last. "priority" is
        every class in turn, and "limits+targets" is one level.
    tolerance: the share by which a later level may worsen an earlier one.
    method: "tuned" and "plain" reach the same optimum; "auto" takes the quicker.
    time_limit: seconds for everything, checking and building too. With trains, ships, max_ores
        or min_ore_mass the default is 30, or 1 for each 400 flows, and the best plan by then is
        "feasible".
    progress: called with a line of text at each stage.
    rules: your own: a function (problem, case), or a Python file that defines it as `add_rules`.
    language: "en" or "pt", for errors, warnings and progress. By default the case's setting.

    Raises `InputError`, `InfeasibleError` or `TimeLimitError`.
    """
    with using_language(language, getattr(case, "attrs", None)):
        options = Options.of(ranking, order, tolerance, method, time_limit)
        clock = Clock(time_limit, progress)
        clock.say(tr("Checking the case and building its model"))
        return Problem(case, max_flows=max_flows, rules=rules)._solve(options, clock)[-1]


def _failure(model: Snapshot, status: Status, clock: Clock) -> Exception:
    if status is Status.INFEASIBLE:
        return infeasible(model, clock)
    if status is Status.STOPPED:
        return TimeLimitError(
            tr(
                "No plan was found within the time limit of {limit} s. Allow more time.",
                limit=number(clock.limit),
            )
        )
    if status is Status.UNBOUNDED:
        fix = tr("Bound the variables that you added, or check the signs of their costs.")
        return bad_input("model", tr("the objective can fall without end"), fix)
    return SolverError(
        tr(
            "HiGHS gave no answer that could be proven. Look for weights or "
            "masses that differ by many orders of magnitude."
        )
    )


def _warn(findings: list[Finding]) -> None:
    for finding in findings:
        warnings.warn(str(finding), LinoplanWarning, stacklevel=4)
