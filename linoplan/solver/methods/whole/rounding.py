"""Rounds a point of the relaxation, so that it breaks its rows as little as it can."""

from __future__ import annotations

import numpy as np
import scipy.sparse

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import Engine
from linoplan.solver.methods.program import Program

SECONDS_TO_ROUND = 2.0
STAY_TIGHT = 10.0
"""In rounding, a unit of slack in a tight row is as bad as moving this many whole numbers."""


class Rounder:
    """Arrays are by whole-number column."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.whole, self.clock = np.flatnonzero(program.integer), clock
        alone = program.magnitudes @ (~program.integer).astype(float) == 0
        self.program = program.part(np.flatnonzero(alone), self.whole)
        holds_some = program.magnitudes @ program.integer.astype(float) > 0
        self.mixed = program.part(np.flatnonzero(holds_some & ~alone), np.arange(len(program.cost)))
        self.terms = self.mixed.matrix[:, self.whole].tocoo()
        self.terms.eliminate_zeros()

    def spans(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each can go with no change to the other columns. 'In the blend' often can."""
        mixed, terms, point = self.mixed, self.terms, values[self.whole]
        activity = mixed.matrix @ values
        moves = np.sort(
            [
                (side - activity)[terms.row] / terms.data
                for side in (mixed.row_lower, mixed.row_upper)
            ],
            0,
        )
        low, high = self.program.lower - point, self.program.upper - point
        np.maximum.at(low, terms.col, moves[0])
        np.minimum.at(high, terms.col, moves[1])
        is_priced = self.program.cost != 0
        return tuple(
            point + np.where(is_priced, 0, move) for move in (low.clip(max=0), high.clip(0))
        )

    def nearest(
        self, values: np.ndarray, fixed: np.ndarray, weight: np.ndarray
    ) -> np.ndarray | None:
        """The whole numbers that are least outside their spans, and keep the rows on them alone."""
        program, point, (low, high) = self.program, values[self.whole], self.spans(values)
        floor = np.floor(np.where(fixed | np.isinf(low), point, low) + 1e-6)
        activity = program.matrix @ point
        # A row that the relaxation fills is worth filling: most often it is a family's demand.
        tight = (program.row_upper - activity < 1e-6).astype(float) - (
            activity - program.row_lower < 1e-6
        )
        reward = STAY_TIGHT * (program.matrix.T @ tight) * (high - low < 1e-6) + 1e-4
        # From the floor: one step up to the ceiling, then further steps up, and steps down.
        first = weight * ((floor + 1 - high).clip(0) - (low - floor).clip(0))
        base = program.matrix @ floor
        up, down = (
            np.where(fixed, 0, room) for room in (program.upper - floor, floor - program.lower)
        )
        steps = Program(
            scipy.sparse.hstack([program.matrix, program.matrix, -program.matrix], format="csr"),
            program.row_lower - base,
            program.row_upper - base,
            np.zeros(3 * len(point)),
            np.concatenate([np.clip(up, 0, 1), np.clip(up - 1, 0, 2), np.clip(down, 0, 2)]),
            np.concatenate([first - reward, 1.5 * weight - reward, 1.5 * weight + reward]),
            np.ones(3 * len(point), dtype=bool),
        )
        answer = Engine(steps, self.clock).branch(gap=1e-3, seconds=SECONDS_TO_ROUND)
        if not answer.has_values:
            return None
        return floor + answer.values.round().reshape(3, -1).T @ np.array([1.0, 1.0, -1.0])
