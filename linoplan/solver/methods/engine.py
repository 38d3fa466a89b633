"""The one door to HiGHS. Each run holds to the time limit, and hears Ctrl-C."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np

from linoplan.errors import SolverError
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.threads import on_threads

_Ending = highspy.HighsModelStatus
_STOPS = (
    "TimeLimit Interrupt HighsInterrupt IterationLimit SolutionLimit ObjectiveBound ObjectiveTarget"
)
_ENDINGS = {
    _Ending.kOptimal: Status.OPTIMAL,
    _Ending.kInfeasible: Status.INFEASIBLE,
    _Ending.kUnbounded: Status.UNBOUNDED,
} | {getattr(_Ending, f"k{name}"): Status.STOPPED for name in _STOPS.split()}
"""The endings that say something of the program. The others are errors, or 'unknown'."""

_STATUSES = np.array(sorted(highspy.HighsBasisStatus.__members__.values(), key=int), dtype=object)
AT_LOWER, BASIC, AT_UPPER = range(3)
CUTTING_ROUNDS, CONE_NOISE = 80, 1e-5
VERSION = ".".join(str(getattr(highspy, f"HIGHS_VERSION_{n}")) for n in ("MAJOR", "MINOR", "PATCH"))


class Basis(NamedTuple):
    """AT_LOWER, BASIC or AT_UPPER. One with too many or too few BASIC is completed."""

    rows: np.ndarray
    columns: np.ndarray


class Engine:
    """A program loaded into HiGHS. After a change, `simplex` goes on from the last basis."""

    def __init__(self, program: Program, clock: Clock, *, on_a_thread: bool = True) -> None:
        """A caller that makes many short runs, and is off the main thread, needs no other."""
        self.clock, self._program, self._on_a_thread = clock, program, on_a_thread
        self._is_integer, self._bound_so_far = bool(program.integer.any()), -math.inf
        self._highs = highs = highspy.Highs()
        # One thread for each run gives the same plan on every machine.
        self._set(output_flag=False, threads=1, small_matrix_value=1e-12)
        matrix = program.matrix
        with clock.highs_running():
            status = highs.passModel(
                *(*matrix.shape[::-1], matrix.nnz),
                *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
                *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
                *(index.astype(np.int32, copy=False) for index in (matrix.indptr, matrix.indices)),
                *(matrix.data, program.integer.astype(np.int32)),
            )
        self._refused = status == highspy.HighsStatus.kError
        self._abandoned = abandoned = threading.Event()

        def stop_if_asked(event: Any) -> None:
            if clock.remaining == 0 or abandoned.is_set():
                event.interrupt()

        for method in ("Simplex", "Ipm", "Mip") if on_a_thread else ():
            getattr(highs, f"cb{method}Interrupt").subscribe(stop_if_asked)

    def solve(self, seconds: float = math.inf) -> Answer:
        """By simplex or, with whole numbers, by branching."""
        return self.branch(seconds=seconds) if self._is_integer else self.simplex()

    def interior(self, *, presolve: bool = False) -> Answer:
        """By interior point, and from there to a vertex."""
        return self._run(solver="ipx", run_crossover="on", presolve="on" if presolve else "off")

    def simplex(
        self,
        start: Basis | None = None,
        *,
        kind: Literal["either", "dual", "primal"] = "either",
        pivots: int = 2**31 - 1,
        cutoff: float = math.inf,
    ) -> Answer:
        if start is not None:
            basis = highspy.HighsBasis()
            basis.row_status, basis.col_status = (_STATUSES[side].tolist() for side in start)
            basis.alien = bool(sum((side == BASIC).sum() for side in start) != len(start.rows))
            with self.clock.highs_running():
                self._highs.setBasis(basis)
            self._set(simplex_dual_edge_weight_strategy=1)  # exact weights are slow to set up
        strategy = {"either": 0, "dual": 1, "primal": 4}[kind]
        return self._run(
            solver="simplex",
            presolve="off",
            simplex_strategy=strategy,
            simplex_iteration_limit=pivots,
            objective_bound=cutoff,
        )

    def cross_over(self, values: np.ndarray, duals: np.ndarray, reduced: np.ndarray) -> bool:
        """From a complementary point of a program of equations to a basis. False if that fails."""
        start = highspy.HighsSolution()
        start.col_value, start.col_dual, start.row_dual = values, reduced, duals
        start.row_value, start.value_valid, start.dual_valid = self._program.row_lower, True, True
        self._set(time_limit=self.clock.remaining, simplex_dual_edge_weight_strategy=1)
        with self.clock.highs_running():
            ended = on_threads(self.clock, lambda: self._highs.crossover(start), patient=False)
        return ended[0] not in (None, highspy.HighsStatus.kError) and self._highs.getBasis().valid

    @property
    def pivots(self) -> int:
        return max(0, self._highs.getInfo().simplex_iteration_count)

    def branch(
        self,
        *,
        gap: float = 1e-4,
        seconds: float = math.inf,
        start: np.ndarray | None = None,
        on_better: Callable[[np.ndarray, float], None] | None = None,
    ) -> Answer:
        """`on_better` gets each better point and the bound, which a sudden stop would lose."""
        if start is not None:
            solution = highspy.HighsSolution()
            solution.col_value = start.tolist()
            self._highs.setSolution(solution)

        def hand_over(event: Any) -> None:
            self._bound_so_far = event.data_out.mip_dual_bound
            if on_better:
                on_better(np.array(event.data_out.mip_solution), self._bound_so_far)

        if on_better:
            self._highs.cbMipImprovingSolution.subscribe(hand_over)
        return self._run(seconds, mip_rel_gap=gap, mip_abs_gap=1e-7)

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_row_bounds(self, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def basis(self) -> Basis:
        basis = self._highs.getBasis()
        return Basis(*(np.fromiter(map(int, s), int) for s in (basis.row_status, basis.col_status)))

    def write(self, path: Path, columns: list[str], rows: list[str]) -> None:
        """Write the program, with these names, in the format of the file's extension."""
        lp = self._highs.getLp()
        lp.col_names_, lp.row_names_, lp.model_name_ = columns, rows, "linoplan"
        self._highs.passModel(lp)
        if self._refused or self._highs.writeModel(str(path)) == highspy.HighsStatus.kError:
            raise OSError("HiGHS could not write the file")

    def _set(self, **options: bool | float | str) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS {VERSION} does not take the option {name}={value}.")

    def _run(self, seconds: float = math.inf, **options: bool | float | str) -> Answer:
        """Cones are cut until they nearly hold. That answers a question, but proves no plan."""
        answer, cones = self._run_once(seconds, **options), self._program.cones
        for _ in range(CUTTING_ROUNDS):
            if not cones or not answer.has_values:
                break
            norms = cones.norms(answer.values)
            if not (broken := answer.values[cones.bound] < norms * (1 - CONE_NOISE) - 1e-7).any():
                break
            rows, upper = (part[broken] for part in cones.tangents(answer.values))
            index = (part.astype(np.int32) for part in (rows.indptr, rows.indices))
            self._highs.addRows(len(upper), upper - np.inf, upper, rows.nnz, *index, rows.data)
            answer = self._run_once(seconds, **options)
        height = len(self._program.row_lower)
        return answer if answer.duals is None else replace(answer, duals=answer.duals[:height])

    def _run_once(self, seconds: float, **options: bool | float | str) -> Answer:
        if (seconds := min(seconds, self.clock.remaining)) <= 0 or self._refused:
            return Answer(Status.FAILED if self._refused else Status.STOPPED)
        # HiGHS counts the time of earlier runs of this object against the limit.
        self._set(time_limit=self._highs.getRunTime() + seconds, **options)
        with self.clock.highs_running():
            run = self._highs.run
            ended = on_threads(self.clock, run, patient=False) if self._on_a_thread else [run()]
        if ended[0] is None:
            self._abandoned.set()
            return Answer(Status.STOPPED, bound=self._bound_so_far)
        return self._answer()

    def _answer(self) -> Answer:
        ending = self._highs.getModelStatus()
        if ending == _Ending.kMemoryLimit:
            raise MemoryError
        if ending == _Ending.kUnboundedOrInfeasible:
            return unbounded_or_infeasible(self._program, self.clock)
        info, solution = self._highs.getInfo(), self._highs.getSolution()
        status, values = _ENDINGS.get(ending, Status.FAILED), np.array(solution.col_value)
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if status is Status.STOPPED and feasible:
            status = Status.FEASIBLE
        if self._is_integer:
            return Answer(status, values, bound=info.mip_dual_bound)
        bound = info.objective_function_value if status is Status.OPTIMAL else -math.inf
        return Answer(status, values, np.array(solution.row_dual), bound)


def unbounded_or_infeasible(program: Program, clock: Clock) -> Answer:
    """With no cost it cannot be unbounded, which tells the two apart."""
    if not program.cost.any():
        return Answer(Status.INFEASIBLE)
    free = Engine(replace(program, cost=0 * program.cost), clock).solve()
    return Answer(Status.UNBOUNDED if free.has_values else free.status)
