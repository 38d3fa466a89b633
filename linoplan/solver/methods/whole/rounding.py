"""Rounds a point of the relaxation, all at once, so that it disturbs the other columns least.

A *mixed* row holds both whole numbers and other columns. A whole number's *span* [low, high] is how
far it could move by itself before it broke a bound or a mixed row. For example, with x ≤ 100·n and
x = 30, a yes-or-no n has the span [0.3, 1], so rounding it up disturbs nothing. One that has a cost
has no span beyond its value.

Rounding each to the nearest would break the rows on whole numbers alone. So HiGHS solves a small
program that has only those rows, with each whole number written in whole steps from ⌊low⌋:

    n = ⌊low⌋ + first + further − down,   first ≤ 1,   further ≤ 2,   down ≤ 2       (1)

With w a weight for each, the first step costs what it adds to the distance from the span, and each
other step a fixed amount:

    first:   w·(max(0, ⌊low⌋ + 1 − high) − (low − ⌊low⌋)),   others:   1.5·w         (2)

A row that is tight in the relaxation is likely to be worth keeping tight. So a step of a number
that has no room in its span also earns

    STAY_TIGHT·(how far it moves the tight rows towards their limits)                (3)
"""

from __future__ import annotations

import numpy as np
import scipy.sparse

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import Engine
from linoplan.solver.methods.program import Program

NOISE = 1e-7
"""Whole numbers, spans and their rows may be off by this much."""
SECONDS_TO_ROUND = 2.0
STAY_TIGHT = 10.0
"""A unit of slack in a tight row is as bad as moving this many whole numbers."""
UPWARD = 1e-4
"""A small reward for a step up, which settles ties."""


class Rounder:
    """Rounds points of one program. Its arrays are by whole number, but for a point's `values`."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.clock = clock
        self.whole = np.flatnonzero(program.integer)
        """The columns that are whole numbers."""
        holds_whole = program.rows_holding(program.integer)
        holds_others = program.rows_holding(~program.integer)
        self.whole_only = program.part(np.flatnonzero(~holds_others), self.whole)
        """The whole numbers, and the rows on them alone."""
        mixed_rows = np.flatnonzero(holds_whole & holds_others)
        self._mixed = program.part(mixed_rows, np.arange(len(program.cost)))
        self._mixed_entries = self._mixed.matrix[:, self.whole].tocoo()
        self._mixed_entries.eliminate_zeros()

    def spans(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The low and high end of each span, at this point."""
        entries = self._mixed_entries
        activity = self._mixed.matrix @ values
        to_lower_limit = (self._mixed.row_lower - activity)[entries.row] / entries.data
        to_upper_limit = (self._mixed.row_upper - activity)[entries.row] / entries.data

        point = values[self.whole]
        down = self.whole_only.lower - point
        up = self.whole_only.upper - point
        np.maximum.at(down, entries.col, np.minimum(to_lower_limit, to_upper_limit))
        np.minimum.at(up, entries.col, np.maximum(to_lower_limit, to_upper_limit))

        has_cost = self.whole_only.cost != 0
        low = point + np.where(has_cost, 0, down.clip(max=0))
        high = point + np.where(has_cost, 0, up.clip(min=0))
        return low, high

    def keeps_rows(self, counts: np.ndarray) -> bool:
        """Whether these whole numbers keep the rows on them alone."""
        rows = self.whole_only
        activity = rows.matrix @ counts
        is_kept = (activity <= rows.row_upper + NOISE) & (activity >= rows.row_lower - NOISE)
        return bool(is_kept.all())

    def nearest(
        self, values: np.ndarray, is_fixed: np.ndarray, weight: np.ndarray
    ) -> np.ndarray | None:
        """The whole numbers that are least outside their spans, or None if HiGHS finds none."""
        point = values[self.whole]
        low, high = self.spans(values)
        floor = np.floor(np.where(is_fixed | np.isinf(low), point, low) + 1e-6)

        # (2)
        first_cost = weight * ((floor + 1 - high).clip(0) - (low - floor).clip(0))
        other_cost = 1.5 * weight
        # (3)
        has_no_room = high - low < 1e-6
        reward = np.where(has_no_room, STAY_TIGHT * self._tightening(point), 0) + UPWARD

        cost = np.concatenate([first_cost - reward, other_cost - reward, other_cost + reward])
        steps = self._in_steps(floor, is_fixed, cost)
        answer = Engine(steps, self.clock).branch(gap=1e-3, seconds=SECONDS_TO_ROUND)
        if not answer.has_values:
            return None
        first, further, down = answer.values.round().reshape(3, -1)
        return floor + first + further - down  # (1)

    def _tightening(self, point: np.ndarray) -> np.ndarray:
        """How far a step up of each whole number moves the tight rows towards their limits."""
        rows = self.whole_only
        activity = rows.matrix @ point
        is_at_upper = rows.row_upper - activity < 1e-6
        is_at_lower = activity - rows.row_lower < 1e-6
        return rows.matrix.T @ (is_at_upper.astype(float) - is_at_lower.astype(float))

    def _in_steps(self, floor: np.ndarray, is_fixed: np.ndarray, cost: np.ndarray) -> Program:
        """The rows on whole numbers alone, with (1) put into them."""
        rows = self.whole_only
        at_floor = rows.matrix @ floor
        room_up = np.where(is_fixed, 0, rows.upper - floor)
        room_down = np.where(is_fixed, 0, floor - rows.lower)
        most_steps = [room_up.clip(0, 1), (room_up - 1).clip(0, 2), room_down.clip(0, 2)]
        return Program(
            scipy.sparse.hstack([rows.matrix, rows.matrix, -rows.matrix], format="csr"),
            row_lower=rows.row_lower - at_floor,
            row_upper=rows.row_upper - at_floor,
            lower=np.zeros(len(cost)),
            upper=np.concatenate(most_steps),
            cost=cost,
            integer=np.ones(len(cost), dtype=bool),
        )
