"""Solves a program with whole numbers, so that there is a good point whenever the time runs out.

1. *Relax.* The optimum with fractions allowed is the first bound.
2. *Round* that optimum all at once, for a first point.
3. *Dive:* fix the numbers that are nearest to whole, let the rest adapt, and repeat.
4. *Improve* the best point, a neighbourhood at a time.
5. *Branch:* HiGHS searches on from the best point, and raises the bound.

With cones, step 5 is outer approximation [1]: HiGHS sees only their tangents, and starts again with
more of them after each of its optima. The search ends as soon as the best point x meets

    c·x − bound ≤ 5·gap·|c·x| + 1e-6                                                 (1)

where gap is what HiGHS is asked for. The factor leaves room for HiGHS's own tolerances.

References
----------
[1] M. A. Duran and I. E. Grossmann, "An outer-approximation algorithm for a class of mixed-integer
    nonlinear programs", Mathematical Programming 36, 1986.
"""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from functools import partial

import numpy as np

from linoplan.solver.methods import conic
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.conic import LinearMethod, with_tangents
from linoplan.solver.methods.engine import Engine, unbounded_or_infeasible
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.proof import cleaned
from linoplan.solver.methods.threads import SECONDS_TO_STOP, on_threads
from linoplan.solver.methods.whole.local_search import improved
from linoplan.solver.methods.whole.neighbourhoods import Kinship, neighbourhood
from linoplan.solver.methods.whole.rounding import NOISE, Rounder
from linoplan.text.language import tr
from linoplan.text.wording import number

PROVEN_GAP = 1e-7
FEW_WHOLE_NUMBERS = 150
"""HiGHS can prove an optimum with so many, and needs no better start than the first point."""
ROUNDING_ATTEMPTS = 6
DIVING_STEPS = 10
SHARE_TO_DIVE = 0.35
"""Of the time that is left. Both are for choices of yes or no, and counts get twice as much."""
MOST_SHARE_TO_RESERVE = 0.2
SECONDS_BETWEEN_MESSAGES = 0.5


def solve_whole(
    program: Program,
    linear: LinearMethod,
    clock: Clock,
    *,
    kinship: Kinship | None,
    start: np.ndarray | None,
    unit: float,
) -> Answer:
    """The best point that is found before the time runs out or Ctrl-C is pressed.

    Without `kinship`, only step 5 is taken. `start` is a point that is known to be feasible, and
    `unit` is that of the objective, for messages.
    """
    search = _Search(program, linear, clock, unit)
    status = Status.STOPPED
    try:
        if start is not None:
            search.offer(start)
        if kinship:
            status = search.find_good_point(kinship)
        if status not in (Status.INFEASIBLE, Status.UNBOUNDED) and not search.is_proven:
            status = search.branch()
        if status is Status.UNBOUNDED:  # that is true of the relaxation: whole numbers may not fit
            return unbounded_or_infeasible(program, clock)
    except KeyboardInterrupt:
        clock.stop.set()
        if search.best is None:
            raise
    return search.answer(status)


class _Search:
    """The best point and the best bound so far, and the steps that better them."""

    def __init__(self, program: Program, linear: LinearMethod, clock: Clock, unit: float) -> None:
        self.program = program
        self.linear = linear
        self.clock = clock
        self.unit = unit
        self.relaxed = program.relaxed()
        self.rounder = Rounder(program, clock)
        self.whole = self.rounder.whole
        self.gap = conic.PROVEN_GAP / 5.5 if program.cones else PROVEN_GAP

        self.best: np.ndarray | None = None
        self.value = math.inf
        self.bound = -math.inf
        self.relaxed_value = math.nan
        self.best_of_highs: np.ndarray | None = None
        """It is whole and feasible only to HiGHS's tolerances."""
        self.seconds_per_solve = 0.0
        """What the relaxation took."""
        self.weight = np.ones(len(self.whole))
        """In rounding. It grows for a whole number that could not be moved."""
        self._last_message_at = -math.inf

    @property
    def is_proven(self) -> bool:
        """Equation (1)."""
        if self.best is None:
            return False
        return self.value - self.bound <= 5 * self.gap * abs(self.value) + 1e-6

    def answer(self, last_status: Status) -> Answer:
        """What the search has come to, given how its last step ended."""
        if self.best is not None:
            status = Status.OPTIMAL if self.is_proven else Status.FEASIBLE
            bound = min(self.bound, self.value)
            return Answer(status, self.best, bound=bound, relaxed=self.relaxed_value)
        if last_status is Status.OPTIMAL and self.best_of_highs is not None:
            # It failed our proof, and shows which rows need a finer scale.
            return Answer(Status.FAILED, self.best_of_highs)
        if last_status in (Status.INFEASIBLE, Status.FAILED):
            return Answer(last_status)
        return Answer(Status.STOPPED)

    def offer(self, values: np.ndarray, *, even_if_equal: bool = False) -> None:
        """Keep a point if it is feasible and the best so far."""
        point = cleaned(self.program, values)
        if point is None:
            return
        value = float(self.program.cost @ point)
        allowance = PROVEN_GAP * abs(value) + 1e-6 if even_if_equal else 0
        if value < self.value + allowance:
            self.best = point
            self.value = value
            self._report()

    def _report(self) -> None:
        if self.clock.elapsed <= self._last_message_at + SECONDS_BETWEEN_MESSAGES:
            return
        self._last_message_at = self.clock.elapsed
        cost = number(self.value * self.unit)
        gap = (self.value - self.bound) / max(abs(self.value), 1e-9)
        gap = max(round(gap, 9), 0.0)
        if math.isfinite(gap):
            message = tr(
                "Plan of {cost}, within {gap} % of the best. Ctrl-C keeps it",
                cost=cost,
                gap=number(100 * gap, 3),
            )
        else:
            message = tr("Plan of {cost}. Ctrl-C keeps it", cost=cost)
        self.clock.say(message)

    def solve_with(self, is_fixed: np.ndarray, counts: np.ndarray) -> Answer:
        """Solve the relaxation with some of the whole numbers at their `counts`."""
        lower = self.program.lower.copy()
        upper = self.program.upper.copy()
        lower[self.whole[is_fixed]] = counts[is_fixed]
        upper[self.whole[is_fixed]] = counts[is_fixed]
        return self.linear(replace(self.relaxed, lower=lower, upper=upper), None)

    def complete(self, counts: np.ndarray) -> Answer:
        """Find and offer the best point that has these whole numbers."""
        answer = self.solve_with(np.ones(len(counts), dtype=bool), counts)
        if answer.has_values:
            self.offer(answer.values, even_if_equal=True)
        return answer

    def find_good_point(self, kinship: Kinship) -> Status:
        """Steps 1 to 4."""
        started = self.clock.elapsed
        relaxation = self.linear(self.relaxed, None)
        if relaxation.status is not Status.OPTIMAL:
            return relaxation.status
        self.seconds_per_solve = self.clock.elapsed - started
        self.relaxed_value = relaxation.bound
        self.bound = relaxation.bound

        self.round(relaxation.values, np.zeros(len(self.whole), dtype=bool))
        if len(self.whole) > FEW_WHOLE_NUMBERS and not self.is_proven:
            self.dive(relaxation.values)
            if self.best is not None and relaxation.duals is not None and not self.program.cones:
                self.improve(kinship, self.program.reduced_costs(relaxation.duals))
        return Status.FEASIBLE

    def round(self, point: np.ndarray, is_fixed: np.ndarray) -> None:
        """Step 2. If the result is infeasible, the numbers to blame weigh more in the next try."""
        previous = None
        for _ in range(ROUNDING_ATTEMPTS):
            counts = self.rounder.nearest(point, is_fixed, self.weight)
            if counts is None or (counts == previous).all():
                return
            if self.complete(counts).status is not Status.INFEASIBLE:
                return
            closest = self._move_towards(point, counts)
            if not closest.has_values:
                return
            point = closest.values
            fell_short = abs(point[self.whole] - counts) > NOISE
            self.weight[fell_short] *= 1000
            previous = counts

    def _move_towards(self, point: np.ndarray, counts: np.ndarray) -> Answer:
        """From this point, the relaxation's point that gets closest to the counts."""
        low, high = self.rounder.spans(point)
        must_rise = counts > high
        must_fall = counts < low
        # None may pass its count, and one whose span holds its count is fixed there.
        lower = self.program.lower.copy()
        upper = self.program.upper.copy()
        lower[self.whole[~must_rise]] = counts[~must_rise]
        upper[self.whole[~must_fall]] = counts[~must_fall]
        cost = np.zeros(len(point))
        cost[self.whole[must_rise]] = -1
        cost[self.whole[must_fall]] = 1
        return self.linear(replace(self.relaxed, lower=lower, upper=upper, cost=cost), None)

    def dive(self, point: np.ndarray) -> None:
        """Step 3. It ends by rounding whatever is not yet fixed."""
        is_fixed = np.zeros(len(self.whole), dtype=bool)
        steps = self._diving_steps()
        for steps_left in range(steps, 1, -1):
            counts = self.rounder.nearest(point, is_fixed, self.weight)
            if counts is None:
                return
            low, high = self.rounder.spans(point)
            distance = np.maximum(low - counts, counts - high)
            must_move = np.flatnonzero((distance > NOISE) & ~is_fixed)
            if not must_move.size:
                break

            to_fix = is_fixed.copy()
            how_many = math.ceil(len(must_move) * min(1, 2 / steps_left) / 1.2)
            nearest_first = must_move[np.argsort(distance[must_move])]
            to_fix[nearest_first[:how_many]] = True
            if steps_left < steps / 2:  # late in the dive, also those that are whole already
                to_fix |= (high - low < NOISE) & (distance <= NOISE)

            answer = self.solve_with(to_fix, counts)
            if not answer.has_values:
                break
            point = answer.values
            is_fixed = to_fix
        if is_fixed.any():
            self.round(point, is_fixed)

    def _diving_steps(self) -> int:
        share_of_counts = (self.program.upper[self.whole] > 1).mean()
        effort = 1 + share_of_counts  # counts gain less from neighbourhoods than yes-or-no choices
        solves_left = self.clock.remaining / (self.seconds_per_solve + 1e-3)
        affordable = effort * min(DIVING_STEPS, SHARE_TO_DIVE * solves_left)
        # The first few steps gain more than anything else that the time could buy.
        return int(max(affordable, min(3, solves_left)))

    def improve(self, kinship: Kinship, reduced: np.ndarray) -> None:
        """Step 4, on every core, until time is up or many neighbourhoods in a row bring nothing."""
        blocks = np.unique(kinship.shape.block.clip(0))
        group = np.pad(kinship.group, (0, len(reduced) - len(kinship.group)))
        patience = 20 + len(blocks) // 2
        tries_in_vain = 0
        lock = threading.Lock()

        def work(seed: int) -> None:
            nonlocal tries_in_vain
            rng = np.random.default_rng(seed)
            while self.clock.remaining and tries_in_vain < patience and not self.is_proven:
                values = self.best
                assert values is not None
                centre = rng.choice(blocks)
                columns = neighbourhood(self.program, kinship, values, reduced, centre, rng)
                part, _ = self.program.around(values, columns)
                found = improved(part, values[columns], group[columns], self.clock, rng)
                with lock:
                    has_gained = self._offer_change(columns, found - values[columns])
                    tries_in_vain = 0 if has_gained else tries_in_vain + 1

        with self.clock.reserving(self._reserve(1.3 * self.seconds_per_solve)):
            on_threads(self.clock, *(partial(work, seed) for seed in range(self.clock.cores)))
        assert self.best is not None
        self.complete(self.best[self.whole])

    def _offer_change(self, columns: np.ndarray, change: np.ndarray) -> bool:
        """Apply a change to the best point, which another core may have moved. True if it gains."""
        before = self.value
        point = np.array(self.best)
        point[columns] += change
        self.offer(point)
        return self.value < before - 1e-6 * abs(before)

    def _reserve(self, seconds: float) -> float:
        return min(seconds, MOST_SHARE_TO_RESERVE * self.clock.remaining)

    def branch(self) -> Status:
        """Step 5. Without cones, it goes round only once."""
        outer = self.program
        completed: set[bytes] = set()
        while True:
            if self.best is not None:
                if self.clock.remaining < 2 * self.seconds_per_solve:
                    return Status.FEASIBLE
                if outer.cones:
                    outer = with_tangents(outer, self.best)

            answer = self._run_highs(outer)
            exact = self._complete_best_of_highs(completed)
            if not outer.cones or answer.status is not Status.OPTIMAL or self.is_proven:
                return answer.status
            if exact is not None:
                outer = with_tangents(outer, exact)
            outer = with_tangents(outer, answer.values)

    def _run_highs(self, outer: Program) -> Answer:
        # Some time is kept for HiGHS to stop, and to complete its point.
        with self.clock.reserving(self._reserve(self.seconds_per_solve + SECONDS_TO_STOP)):
            engine = Engine(replace(outer, cones=None), self.clock)
            answer = engine.branch(gap=self.gap, start=self.best, on_better=self._take_from_highs)
        if answer.has_values:
            self.bound = max(self.bound, answer.bound)
            self._take_from_highs(answer.values, answer.bound)
        return answer

    def _take_from_highs(self, values: np.ndarray, bound: float) -> None:
        """Take a point and a bound from a run under way. Only its end may prove an optimum."""
        value = float(self.program.cost @ values)
        if bound < value - 10 * self.gap * abs(value) - 1e-5:
            self.bound = max(self.bound, bound)
        if value < self.value:
            self.best_of_highs = values
            self.offer(values)

    def _complete_best_of_highs(self, completed: set[bytes]) -> np.ndarray | None:
        """The exact point with HiGHS's whole numbers, unless those are in `completed` already."""
        if self.best_of_highs is None:
            return None
        counts = self.best_of_highs[self.whole].round()
        if counts.tobytes() in completed:
            return None
        completed.add(counts.tobytes())
        answer = self.complete(counts)
        return answer.values if answer.has_values else None
