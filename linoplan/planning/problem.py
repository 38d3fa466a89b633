"""From a case to a plan: check, build, solve, verify."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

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
from linoplan.model.rules import nonlinear_inputs
from linoplan.planning.export import write_mps
from linoplan.planning.extending.extension import Extensible, in_problem_language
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


class Solved(NamedTuple):
    """A plan, with the model and the solver's answer that it came from."""

    model: Snapshot
    answer: Answer
    plan: Plan


class Problem(Extensible):
    """A case as a linopy model, to look at or add to before solving. Get one from `build`.

    `problem["terminal_load"]` is what `plan["terminal_load"]` will hold, as an expression.
    Values are matched to an expression by label, never by position, and NaN means 'none'.

    Parameters
    ----------
    case : xarray.Dataset
        The inputs.
    max_flows : int, optional
        Refuse a case with more possible flows than this.
    rules : callable or path-like, optional
        Your own rules, as for `solve`.
    language : {"en", "pt"}, optional
        The language of errors and warnings. By default it is the case's setting.

    Raises
    ------
    InputError
        With every problem in the case, or the first in the rules.
    """

    def __init__(
        self,
        case: xr.Dataset | Case,
        *,
        max_flows: int = MAX_FLOWS,
        rules: Rules | OwnRules | None = None,
        language: str | None = None,
    ) -> None:
        self._language = language
        dataset = case.dataset if isinstance(case, Case) else case
        with using_language(language, getattr(dataset, "attrs", None)):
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
        """Solve the model as it now stands.

        Parameters
        ----------
        ranking, order, tolerance, method, time_limit, progress
            As for `linoplan.solve`.
        language : {"en", "pt"}, optional
            By default it is the one that the problem was built with.

        Returns
        -------
        Plan
            The best plan.

        Raises
        ------
        InputError, InfeasibleError, TimeLimitError, SolverError
            As for `linoplan.solve`.
        """
        with using_language(language or self._language, self._case.dataset.attrs):
            options = Options.of(ranking, order, tolerance, method, time_limit)
            return self._solve(options, Clock(time_limit, progress)).plan

    @in_problem_language
    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the model as an MPS file with readable names, for another solver to read.

        Parameters
        ----------
        path : str or path-like
            The file to write. Its name ends in .mps.

        Raises
        ------
        InputError
            If the name has another ending, the model is not linear, or the file cannot be written.
        """
        if not os.fspath(path).lower().endswith(".mps"):
            raise bad_input(
                "", tr("is not named as an MPS file"), tr("End the name in .mps."), str(path)
            )
        for name in nonlinear_inputs(self._case):
            problem = tr("is not linear, so an MPS file cannot hold it")
            raise bad_input(name, problem, tr("Export the case without it."))
        with replacing(path) as scratch:
            write_mps(self._snapshot(), scratch)

    def __repr__(self) -> str:
        flows = count(len(self._builder.flows), "flow")
        rules = listing(self._builder.model.constraints, 20)
        return f"<Problem: {flows}; constraints: {rules}>"

    def _solve(self, options: Options, clock: Clock, start: WarmStart | None = None) -> Solved:
        """Read the model into arrays, solve them, and check the answer to make a plan of it."""
        started_at = time.perf_counter()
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
            results, findings, checked_answer = results_of(model, answer)
        except LinoplanError as error:
            self._tell_linopy(partial(hand_back_failure, error=error))
            raise
        self._tell_linopy(partial(hand_back, snapshot=model, answer=checked_answer))
        _warn(findings)

        results.attrs |= {
            "seconds_check": self._seconds["check"],
            "seconds_build": self._seconds["build"] + read_at - started_at,
            "seconds_solve": solved_at - read_at,
            "seconds_highs": clock.in_highs,
            "seconds_results": time.perf_counter() - solved_at,
            "options": options.as_json(),
        }
        plan = Plan(results, self._case.dataset.drop_encoding().copy(deep=True))
        if model.added or model.case.history.change_weight:  # the case alone cannot rebuild it
            plan._model = model
        return Solved(model, answer, plan)


def build(
    case: xr.Dataset,
    *,
    max_flows: int = MAX_FLOWS,
    rules: Rules | None = None,
    language: str | None = None,
) -> Problem:
    """Check a case and build its model, to look at or add to before solving.

    Parameters
    ----------
    case : xarray.Dataset
        The inputs.
    max_flows : int, optional
        Refuse a case with more possible flows than this.
    rules : callable or path-like, optional
        Your own rules, as for `solve`.
    language : {"en", "pt"}, optional
        The language of errors and warnings. By default it is the case's setting.

    Returns
    -------
    Problem
        The model, with any `rules` added.

    Raises
    ------
    InputError
        With every problem in the case, or the first in the rules.

    Examples
    --------
    Deliver at most 400 kt in any quarter:

    >>> import linoplan
    >>> problem = linoplan.build(linoplan.examples.pfin4())
    >>> problem.add_rule("port", problem.total("quarter"), at_most=400)
    >>> plan = problem.solve()
    >>> round(float(plan["delivered"].max()))
    400
    """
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

    Parameters
    ----------
    case : xarray.Dataset
        The inputs, as `load` gives them.
    ranking : {"weighted", "strict", "balanced"}, optional
        How goals are traded against each other. "weighted", the default, seeks their least sum.
        "strict" takes one goal after another. "balanced" seeks the least worst deviation, and
        then the least sum.
    order : str or sequence of str, optional
        For a strict ranking, goals or priority classes from first to last. "priority" is every
        class in turn, and "limits+targets" is one level.
    tolerance : float, optional
        The share by which a later level may worsen an earlier one: 0.01 is 1 %.
    method : {"auto", "tuned", "plain"}, optional
        "tuned" and "plain" reach the same optimum, and "auto" takes the quicker.
    time_limit : float, optional
        Seconds for everything, checking and building too. With trains, ships, `max_ores` or
        `min_ore_mass` the default is 30, or 1 for each 400 flows, and the best plan by then has
        the status "feasible". Otherwise there is no limit by default.
    max_flows : int, optional
        Refuse a case with more possible flows than this.
    progress : callable, optional
        Called with a line of text at each stage.
    rules : callable or path-like, optional
        Your own rules: a function of `(problem, case)`, or a Python file that defines one as
        `add_rules`.
    language : {"en", "pt"}, optional
        The language of errors, warnings and progress. By default it is the case's setting.

    Returns
    -------
    Plan
        The best plan.

    Raises
    ------
    InputError
        If the case, an option or the rules have a problem.
    InfeasibleError
        If the hard rules cannot all hold.
    TimeLimitError
        If no plan was found in time.
    SolverError
        If the solver gave no answer that could be proven.

    Examples
    --------
    >>> import linoplan
    >>> case = linoplan.examples.pfin4()
    >>> plan = linoplan.solve(case)
    >>> plan.status
    'optimal'

    Meet demand first, whatever that does to the grades:

    >>> plan = linoplan.solve(case, order="demand,limits,targets")
    >>> round(float(plan["delivered"].sum()))
    1550
    """
    with using_language(language, getattr(case, "attrs", None)):
        options = Options.of(ranking, order, tolerance, method, time_limit)
        clock = Clock(time_limit, progress)
        clock.say(tr("Checking the case and building its model"))
        problem = Problem(case, max_flows=max_flows, rules=rules)
        return problem._solve(options, clock).plan


def _failure(model: Snapshot, status: Status, clock: Clock) -> Exception:
    """The error to raise for a solve that ended with no plan."""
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
