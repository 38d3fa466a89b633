"""Runs HiGHS on a `Program`. No other module imports it.

Each run holds to the time limit and hears Ctrl-C. Its answer is HiGHS's own, and not yet proven.
"""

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
_STATUS_OF_ENDING = {
    _Ending.kOptimal: Status.OPTIMAL,
    _Ending.kInfeasible: Status.INFEASIBLE,
    _Ending.kUnbounded: Status.UNBOUNDED,
    _Ending.kTimeLimit: Status.STOPPED,
    _Ending.kInterrupt: Status.STOPPED,
    _Ending.kHighsInterrupt: Status.STOPPED,
    _Ending.kIterationLimit: Status.STOPPED,
    _Ending.kSolutionLimit: Status.STOPPED,
    _Ending.kObjectiveBound: Status.STOPPED,
    _Ending.kObjectiveTarget: Status.STOPPED,
}
"""The endings that say something of the program. The others are errors, or 'unknown'."""

AT_LOWER, BASIC, AT_UPPER = range(3)
_BASIS_STATUSES = np.array(
    sorted(highspy.HighsBasisStatus.__members__.values(), key=int), dtype=object
)
"""HiGHS's objects, by those numbers."""
_SIMPLEX_STRATEGIES = {"either": 0, "dual": 1, "primal": 4}
_DEVEX = 1
"""Approximate weights for the dual simplex. Exact ones are slow to set up for a given basis."""

CUTTING_ROUNDS = 80
CONE_NOISE = 1e-5
"""The share of its norm by which a cone may still be broken when the cutting stops."""
VERSION = (
    f"{highspy.HIGHS_VERSION_MAJOR}.{highspy.HIGHS_VERSION_MINOR}.{highspy.HIGHS_VERSION_PATCH}"
)


class Basis(NamedTuple):
    """`AT_LOWER`, `BASIC` or `AT_UPPER` for each. HiGHS mends a wrong count of basic ones."""

    rows: np.ndarray
    columns: np.ndarray

    def extended(self, row_count: int, column_count: int) -> Basis:
        """For a program that has grown. New rows are slack, and new columns at a lower bound."""
        return Basis(
            np.pad(self.rows, (0, row_count - len(self.rows)), constant_values=BASIC),
            np.pad(self.columns, (0, column_count - len(self.columns)), constant_values=AT_LOWER),
        )


class Engine:
    """A program loaded into HiGHS. After a change, `simplex` goes on from the last basis."""

    def __init__(self, program: Program, clock: Clock, *, on_a_thread: bool = True) -> None:
        """A caller that is off the main thread, and makes only short runs, needs no new thread."""
        self.clock = clock
        self._program = program
        self._on_a_thread = on_a_thread
        self._is_integer = bool(program.integer.any())
        self._bound_so_far = -math.inf
        self._abandoned = threading.Event()
        self._highs = highspy.Highs()
        # One thread for each run gives the same answer on every machine.
        self._set(output_flag=False, threads=1, small_matrix_value=1e-12)
        self._was_refused = self._load(program) == highspy.HighsStatus.kError
        if on_a_thread:
            self._listen_for_stop()

    def _load(self, program: Program) -> highspy.HighsStatus:
        matrix = program.matrix
        row_count, column_count = matrix.shape
        objective_offset = 0.0
        with self.clock.highs_running():
            return self._highs.passModel(
                column_count,
                row_count,
                matrix.nnz,
                int(highspy.MatrixFormat.kRowwise),
                int(highspy.ObjSense.kMinimize),
                objective_offset,
                program.cost,
                program.lower,
                program.upper,
                program.row_lower,
                program.row_upper,
                matrix.indptr.astype(np.int32, copy=False),
                matrix.indices.astype(np.int32, copy=False),
                matrix.data,
                program.integer.astype(np.int32),
            )

    def _listen_for_stop(self) -> None:
        # A callback that held `self` would make a cycle, and keep HiGHS's memory in use.
        clock = self.clock
        abandoned = self._abandoned

        def stop_if_asked(event: Any) -> None:
            if clock.remaining == 0 or abandoned.is_set():
                event.interrupt()

        self._highs.cbSimplexInterrupt.subscribe(stop_if_asked)
        self._highs.cbIpmInterrupt.subscribe(stop_if_asked)
        self._highs.cbMipInterrupt.subscribe(stop_if_asked)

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
        """By simplex. It stops after so many `pivots`, or once it cannot get below `cutoff`."""
        if start is not None:
            self._set_basis(start)
        return self._run(
            solver="simplex",
            presolve="off",
            simplex_strategy=_SIMPLEX_STRATEGIES[kind],
            simplex_iteration_limit=pivots,
            objective_bound=cutoff,
        )

    def _set_basis(self, start: Basis) -> None:
        basis = highspy.HighsBasis()
        basis.row_status = _BASIS_STATUSES[start.rows].tolist()
        basis.col_status = _BASIS_STATUSES[start.columns].tolist()
        basic_count = (start.rows == BASIC).sum() + (start.columns == BASIC).sum()
        basis.alien = bool(basic_count != len(start.rows))  # HiGHS's word for one to be mended
        with self.clock.highs_running():
            self._highs.setBasis(basis)
        self._set(simplex_dual_edge_weight_strategy=_DEVEX)

    def cross_over(self, values: np.ndarray, duals: np.ndarray, reduced: np.ndarray) -> bool:
        """From a complementary point of a program of equations to a basis. False if that fails."""
        start = highspy.HighsSolution()
        start.col_value = values
        start.col_dual = reduced
        start.row_value = self._program.row_lower
        start.row_dual = duals
        start.value_valid = True
        start.dual_valid = True
        self._set(time_limit=self.clock.remaining, simplex_dual_edge_weight_strategy=_DEVEX)
        with self.clock.highs_running():
            [ending] = on_threads(self.clock, lambda: self._highs.crossover(start), patient=False)
        if ending in (None, highspy.HighsStatus.kError):
            return False
        return self._highs.getBasis().valid

    @property
    def pivots(self) -> int:
        """How many the last run made."""
        return max(0, self._highs.getInfo().simplex_iteration_count)

    def branch(
        self,
        *,
        gap: float = 1e-4,
        seconds: float = math.inf,
        start: np.ndarray | None = None,
        on_better: Callable[[np.ndarray, float], None] | None = None,
    ) -> Answer:
        """By branch and bound, to a relative `gap`, from a feasible `start` if one is known.

        `on_better` gets each better point and the bound, which a sudden stop would lose.
        """
        if start is not None:
            solution = highspy.HighsSolution()
            solution.col_value = start.tolist()
            self._highs.setSolution(solution)

        if on_better:

            def hand_over(event: Any) -> None:
                self._bound_so_far = event.data_out.mip_dual_bound
                on_better(np.array(event.data_out.mip_solution), self._bound_so_far)

            self._highs.cbMipImprovingSolution.subscribe(hand_over)
        return self._run(seconds, mip_rel_gap=gap, mip_abs_gap=1e-7)

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_row_bounds(self, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def basis(self) -> Basis:
        basis = self._highs.getBasis()
        rows = np.fromiter(map(int, basis.row_status), int)
        columns = np.fromiter(map(int, basis.col_status), int)
        return Basis(rows, columns)

    def write(self, path: Path, columns: list[str], rows: list[str]) -> None:
        """Write the program, with these names, in the format of the file's extension."""
        lp = self._highs.getLp()
        lp.col_names_ = columns
        lp.row_names_ = rows
        lp.model_name_ = "linoplan"
        self._highs.passModel(lp)
        if self._was_refused or self._highs.writeModel(str(path)) == highspy.HighsStatus.kError:
            raise OSError("HiGHS could not write the file")

    def _set(self, **options: bool | float | str) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS {VERSION} does not take the option {name}={value}.")

    def _run(self, seconds: float = math.inf, **options: bool | float | str) -> Answer:
        """Run, and cut off the answer with tangents until any cones nearly hold.

        That is enough to answer a question about a program. Only `conic` proves an optimum.
        """
        answer = self._run_once(seconds, **options)
        for _ in range(CUTTING_ROUNDS):
            if not answer.has_values or not self._cut_off(answer.values):
                break
            answer = self._run_once(seconds, **options)
        if answer.duals is None:
            return answer
        return replace(answer, duals=answer.duals[: len(self._program.row_lower)])

    def _cut_off(self, values: np.ndarray) -> bool:
        """Add the tangent of each cone that the point breaks. False if it breaks none."""
        cones = self._program.cones
        if not cones:
            return False
        is_broken = values[cones.bound] < cones.norms(values) * (1 - CONE_NOISE) - 1e-7
        if not is_broken.any():
            return False
        rows, upper = cones.tangents(values)
        rows = rows[is_broken]
        upper = upper[is_broken]
        lower = np.full(len(upper), -np.inf)
        starts = rows.indptr.astype(np.int32)
        columns = rows.indices.astype(np.int32)
        self._highs.addRows(len(upper), lower, upper, rows.nnz, starts, columns, rows.data)
        return True

    def _run_once(self, seconds: float, **options: bool | float | str) -> Answer:
        if self._was_refused:
            return Answer(Status.FAILED)
        seconds = min(seconds, self.clock.remaining)
        if seconds <= 0:
            return Answer(Status.STOPPED)
        # HiGHS counts the time of earlier runs of this object against the limit.
        self._set(time_limit=self._highs.getRunTime() + seconds, **options)
        with self.clock.highs_running():
            if self._on_a_thread:
                [ending] = on_threads(self.clock, self._highs.run, patient=False)
            else:
                ending = self._highs.run()
        if ending is None:  # it overran the clock, and is still running
            self._abandoned.set()
            return Answer(Status.STOPPED, bound=self._bound_so_far)
        return self._answer()

    def _answer(self) -> Answer:
        ending = self._highs.getModelStatus()
        if ending == _Ending.kMemoryLimit:
            raise MemoryError
        if ending == _Ending.kUnboundedOrInfeasible:
            return unbounded_or_infeasible(self._program, self.clock)

        info = self._highs.getInfo()
        status = _STATUS_OF_ENDING.get(ending, Status.FAILED)
        is_feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if status is Status.STOPPED and is_feasible:
            status = Status.FEASIBLE

        solution = self._highs.getSolution()
        values = np.array(solution.col_value)
        if self._is_integer:
            return Answer(status, values, bound=info.mip_dual_bound)
        bound = info.objective_function_value if status is Status.OPTIMAL else -math.inf
        return Answer(status, values, np.array(solution.row_dual), bound)


def unbounded_or_infeasible(program: Program, clock: Clock) -> Answer:
    """Tell which of the two a program is, by solving it with no cost, which cannot be unbounded."""
    if not program.cost.any():
        return Answer(Status.INFEASIBLE)
    answer = Engine(program.without_cost(), clock).solve()
    return Answer(Status.UNBOUNDED if answer.has_values else answer.status)
