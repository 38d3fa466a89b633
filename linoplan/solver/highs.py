"""One HiGHS object, run so that the time limit holds and Ctrl-C is heard."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from linoplan.errors import SolverError
from linoplan.solver.clock import Clock
from linoplan.solver.program import Answer, Program, Status
from linoplan.solver.threads import on_threads

_Model = highspy.HighsModelStatus
_ENDINGS = {
    _Model.kOptimal: Status.OPTIMAL,
    _Model.kInfeasible: Status.INFEASIBLE,
    _Model.kUnbounded: Status.UNBOUNDED,
    _Model.kTimeLimit: Status.STOPPED,
    _Model.kInterrupt: Status.STOPPED,
    _Model.kHighsInterrupt: Status.STOPPED,
    _Model.kIterationLimit: Status.STOPPED,
    _Model.kSolutionLimit: Status.STOPPED,
    _Model.kObjectiveBound: Status.STOPPED,
    _Model.kObjectiveTarget: Status.STOPPED,
}
"""The endings that say something of the program. The others are errors, or 'unknown'."""

_BASIS = sorted(highspy.HighsBasisStatus.__members__.values(), key=int)
AT_LOWER, BASIC = int(highspy.HighsBasisStatus.kLower), int(highspy.HighsBasisStatus.kBasic)


def version() -> str:
    parts = highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR, highspy.HIGHS_VERSION_PATCH
    return ".".join(map(str, parts))


class Highs:
    """A program loaded into HiGHS. After a change, `run` goes on from the last basis."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.clock, self._program = clock, program
        self._is_integer = bool(program.integer.any())
        self._bound_so_far = -math.inf
        self._highs = highs = highspy.Highs()
        # One thread for each run gives the same plan on every machine.
        self.set(output_flag=False, threads=1, small_matrix_value=1e-12)
        matrix = program.matrix
        with clock.highs_running():
            status = highs.passModel(
                *matrix.shape[::-1],
                matrix.nnz,
                int(highspy.MatrixFormat.kRowwise),
                int(highspy.ObjSense.kMinimize),
                0.0,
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
        self._refused = status == highspy.HighsStatus.kError

        self._abandoned = abandoned = threading.Event()

        def stop_if_asked(event: Any) -> None:
            if clock.remaining == 0 or abandoned.is_set():
                event.interrupt()

        for hook in (
            highs.cbSimplexInterrupt,
            highs.cbIpmInterrupt,
            highs.cbPdlpInterrupt,
            highs.cbMipInterrupt,
        ):
            hook.subscribe(stop_if_asked)

    def set(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS {version()} does not take the option {name}={value}.")

    def set_row_bounds(self, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def start_from(self, values: np.ndarray) -> None:
        solution = highspy.HighsSolution()
        solution.col_value = values.tolist()
        self._highs.setSolution(solution)

    def on_improvement(self, keep: Callable[[np.ndarray, float], None]) -> None:
        """Hand over each better point with the bound so far, which a sudden stop would lose."""

        def hand_over(event: Any) -> None:
            self._bound_so_far = event.data_out.mip_dual_bound
            keep(np.array(event.data_out.mip_solution), self._bound_so_far)

        self._highs.cbMipImprovingSolution.subscribe(hand_over)

    def basis(self) -> tuple[np.ndarray, np.ndarray]:
        """The status of each row, and of each column."""
        basis = self._highs.getBasis()
        rows, columns = (
            np.fromiter(map(int, s), int) for s in (basis.row_status, basis.col_status)
        )
        return rows, columns

    def set_basis(self, rows: np.ndarray, columns: np.ndarray) -> None:
        basis = highspy.HighsBasis()
        basis.row_status, basis.col_status = (
            [_BASIS[n] for n in s.tolist()] for s in (rows, columns)
        )
        # HiGHS completes an 'alien' basis that has too many or too few basic entries.
        basis.alien = bool((rows == BASIC).sum() + (columns == BASIC).sum() != len(rows))
        with self.clock.highs_running():
            self._highs.setBasis(basis)

    def run(self, seconds: float = math.inf, **options: bool | int | float | str) -> Answer:
        seconds = min(seconds, self.clock.remaining)
        if seconds <= 0:
            return Answer(Status.STOPPED)
        if self._refused:
            return Answer(Status.FAILED)
        if self._is_integer:
            options.pop("solver", None)  # it names a method for programs with no whole numbers
        # HiGHS counts the time of earlier runs of this object against the limit.
        self.set(time_limit=self._highs.getRunTime() + seconds, **options)
        with self.clock.highs_running():
            ended = on_threads(self.clock, self._highs.run, patient=False)
        if ended[0] is None:
            self._abandoned.set()
            return Answer(Status.STOPPED, bound=self._bound_so_far)
        return self._answer()

    def _answer(self) -> Answer:
        info, solution = self._highs.getInfo(), self._highs.getSolution()
        ending = self._highs.getModelStatus()
        if ending == _Model.kMemoryLimit:
            raise MemoryError
        if ending == _Model.kUnboundedOrInfeasible:
            return self._unbounded_or_infeasible()
        status = _ENDINGS.get(ending, Status.FAILED)
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if status is Status.STOPPED and feasible:
            status = Status.FEASIBLE
        values = np.array(solution.col_value)
        if self._is_integer:
            return Answer(status, values, bound=info.mip_dual_bound)
        bound = info.objective_function_value if status is Status.OPTIMAL else -math.inf
        return Answer(status, values, np.array(solution.row_dual), bound)

    def _unbounded_or_infeasible(self) -> Answer:
        """With no cost it cannot be unbounded, which tells the two apart."""
        if not self._program.cost.any():
            return Answer(Status.INFEASIBLE)
        free = Highs(replace(self._program, cost=0 * self._program.cost), self.clock).run()
        return Answer(Status.UNBOUNDED if free.has_values else free.status)

    def write(self, path: Path, columns: list[str], rows: list[str]) -> None:
        """Write the program, with these names, in the format of the file's extension."""
        lp = self._highs.getLp()
        lp.col_names_, lp.row_names_, lp.model_name_ = columns, rows, "linoplan"
        self._highs.passModel(lp)
        if self._refused or self._highs.writeModel(str(path)) == highspy.HighsStatus.kError:
            raise OSError("HiGHS could not write the file")
