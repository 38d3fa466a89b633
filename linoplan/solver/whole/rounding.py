"""Rounds a relaxation's whole numbers without looking at the other columns."""

from __future__ import annotations

import numpy as np
import scipy.sparse

from linoplan.solver.clock import Clock
from linoplan.solver.engine import Engine
from linoplan.solver.program import Program

SECONDS_TO_ROUND = 2.0
STAY_TIGHT = 10.0
"""In rounding, a unit of slack in a tight row is as bad as moving this many whole numbers."""


class Rounder:
    """The nearest whole numbers that keep every row on whole numbers alone."""

    def __init__(self, program: Program, clock: Clock) -> None:
        alone = abs(program.matrix) @ (~program.integer).astype(float) == 0
        self.program = program.part(np.flatnonzero(alone), np.flatnonzero(program.integer))
        self.clock = clock

    def nearest(self, point: np.ndarray, fixed: np.ndarray) -> np.ndarray | None:
        program, size = self.program, len(point)
        floor = np.floor(point + 1e-6)
        activity = program.matrix @ point
        # A row that the relaxation fills is worth filling: most often it is a family's demand.
        tight = (program.row_upper - activity < 1e-6).astype(float) - (
            activity - program.row_lower < 1e-6
        )
        reward = STAY_TIGHT * (program.matrix.T @ tight)
        # From the floor: one step up to the ceiling, then further steps up, and steps down.
        base = program.matrix @ floor
        up, down = (
            np.where(fixed, 0, program.upper - floor),
            np.where(fixed, 0, floor - program.lower),
        )
        steps = Program(
            scipy.sparse.hstack([program.matrix, program.matrix, -program.matrix], format="csr"),
            program.row_lower - base,
            program.row_upper - base,
            np.zeros(3 * size),
            np.concatenate([np.clip(up, 0, 1), np.clip(up - 1, 0, 2), np.clip(down, 0, 2)]),
            np.concatenate([1 - 2 * (point - floor) - reward, 1.5 - reward, 1.5 + reward]),
            np.ones(3 * size, dtype=bool),
        )
        answer = Engine(steps, self.clock).solve(SECONDS_TO_ROUND)
        if not answer.has_values:
            return None
        return floor + answer.values.round().reshape(3, size).T @ np.array([1.0, 1.0, -1.0])
