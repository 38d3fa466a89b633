"""Whole numbers: round for a first plan, dive for a good one, improve it, and prove it."""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from functools import partial

import numpy as np

from linoplan.solver.methods import conic
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import Engine, unbounded_or_infeasible
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.proof import cleaned
from linoplan.solver.methods.threads import SECONDS_TO_STOP, on_threads
from linoplan.solver.methods.whole.neighbourhoods import Places, improved, neighbourhood
from linoplan.solver.methods.whole.rounding import Rounder
from linoplan.text.language import tr
from linoplan.text.wording import number

PROVEN_GAP = 1e-7
FEW_WHOLE_NUMBERS = 150
"""HiGHS can prove a plan with so many, and needs no better start than the first."""
MOST_ATTEMPTS = 6
DIVING_STEPS, SHARE_TO_DIVE = 10, 0.35
"""For choices of yes or no. Counts get twice as much: they gain less from neighbourhoods."""


def default_seconds(flows: int) -> float:
    """30 s for the full-size quarters, two minutes for the months."""
    return max(30.0, round(flows / 400))


def solve_whole(
    program: Program,
    linear: conic.Linear,
    clock: Clock,
    *,
    places: Places | None,
    start: np.ndarray | None,
    unit: float,
) -> Answer:
    """Without `places` it is all left to HiGHS.

    `start` is a point that is known to be feasible, and `unit` the objective's, for messages.
    """
    search, status = _Search(program, linear, clock, unit), Status.STOPPED
    try:
        if start is not None:
            search.offer(start)
        if places:
            status = search.look(places)
        if status not in (Status.INFEASIBLE, Status.UNBOUNDED) and not search.is_proven:
            status = search.branch()
        if status is Status.UNBOUNDED:  # which is the relaxation's word: whole numbers may not fit
            return unbounded_or_infeasible(program, clock)
    except KeyboardInterrupt:
        clock.stop.set()
        if search.best is None:
            raise
    if search.best is not None:
        status = Status.OPTIMAL if search.is_proven else Status.FEASIBLE
        return Answer(
            status, search.best, bound=min(search.bound, search.value), relaxed=search.relaxed_value
        )
    if status is Status.OPTIMAL and search.latest is not None:
        return Answer(Status.FAILED, search.latest)
    return Answer(status if status in (Status.INFEASIBLE, Status.FAILED) else Status.STOPPED)


class _Search:
    def __init__(self, program: Program, linear: conic.Linear, clock: Clock, unit: float) -> None:
        self.program, self.linear, self.clock, self.unit = program, linear, clock, unit
        self.relaxed = replace(program, integer=np.zeros_like(program.integer))
        self.whole, self.rounder = np.flatnonzero(program.integer), Rounder(program, clock)
        self.best: np.ndarray | None = None
        self.latest: np.ndarray | None = None
        """HiGHS's own best point, which is whole and feasible only to its tolerances."""
        self.value, self.bound, self.relaxed_value = math.inf, -math.inf, math.nan
        self.seconds_to_settle, self.said_at = 0.0, -math.inf
        self.weight = np.ones(len(self.whole))
        """In rounding. It grows for a whole number that could not be moved."""
        self.gap = conic.PROVEN_GAP / 5.5 if program.cones else PROVEN_GAP

    @property
    def is_proven(self) -> bool:
        return (
            self.best is not None
            and self.value - self.bound <= 5 * self.gap * abs(self.value) + 1e-6
        )

    def offer(self, values: np.ndarray, *, even_if_equal: bool = False) -> None:
        if (point := cleaned(self.program, values)) is None:
            return
        value = float(self.program.cost @ point)
        slack = PROVEN_GAP * abs(value) + 1e-6 if even_if_equal else 0
        if value < self.value + slack:
            self.best, self.value = point, value
            gap = max(round((value - self.bound) / max(abs(value), 1e-9), 9), 0.0)
            if self.clock.elapsed > self.said_at + 0.5:
                self.said_at, shown = self.clock.elapsed, number(value * self.unit)
                self.clock.say(
                    tr(
                        "Plan of {cost}, within {gap} % of the best. Ctrl-C keeps it",
                        cost=shown,
                        gap=number(100 * gap, 3),
                    )
                    if math.isfinite(gap)
                    else tr("Plan of {cost}. Ctrl-C keeps it", cost=shown)
                )

    def hear(self, values: np.ndarray, bound: float) -> None:
        """From a search under way. Only its end may prove a plan the best."""
        value = float(self.program.cost @ values)
        if bound < value - 10 * self.gap * abs(value) - 1e-5:
            self.bound = max(self.bound, bound)
        if value < self.value:
            self.latest = values
            self.offer(values)

    def solve_with(self, fixed: np.ndarray, counts: np.ndarray) -> Answer:
        """The relaxation with some of the whole numbers at their `counts`."""
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        lower[self.whole[fixed]] = upper[self.whole[fixed]] = counts[fixed]
        return self.linear(replace(self.relaxed, lower=lower, upper=upper), None)

    def settle(self, counts: np.ndarray) -> Answer:
        """The best plan with these whole numbers."""
        answer = self.solve_with(np.ones(len(counts), dtype=bool), counts)
        if answer.has_values:
            self.offer(answer.values, even_if_equal=True)
        return answer

    def look(self, places: Places) -> Status:
        started = self.clock.elapsed
        answer = self.linear(self.relaxed, None)
        if answer.status is not Status.OPTIMAL:
            return answer.status
        self.bound = self.relaxed_value = answer.bound
        self.seconds_to_settle = self.clock.elapsed - started
        self.round(answer.values, np.zeros(len(self.whole), dtype=bool))
        if len(self.whole) > FEW_WHOLE_NUMBERS and not self.is_proven:
            self.dive(answer.values)
            if self.best is not None and answer.duals is not None and not self.program.cones:
                self.improve(places, self.program.reduced_costs(answer.duals))
        return Status.FEASIBLE

    def round(self, point: np.ndarray, fixed: np.ndarray) -> None:
        """All at once. If that breaks a rule, a steep cost shows which cannot move so."""
        counts = None
        for _ in range(MOST_ATTEMPTS):
            last, counts = counts, self.rounder.nearest(point, fixed, self.weight)
            if counts is None or (counts == last).all():
                return
            if self.settle(counts).status is not Status.INFEASIBLE:
                return
            low, high = self.rounder.spans(point)
            rises, falls = counts > high, counts < low
            lower, upper = self.program.lower.copy(), self.program.upper.copy()
            lower[self.whole[~rises]], upper[self.whole[~falls]] = counts[~rises], counts[~falls]
            cost = np.zeros(len(point))
            cost[self.whole] = falls.astype(float) - rises
            answer = self.linear(replace(self.relaxed, lower=lower, upper=upper, cost=cost), None)
            if not answer.has_values:
                return
            point = answer.values
            self.weight[abs(point[self.whole] - counts) > 1e-7] *= 1000

    def dive(self, point: np.ndarray) -> None:
        """Those nearest to their rounded values go first, so that the rest can adapt."""
        fixed = np.zeros(len(self.whole), dtype=bool)
        effort = 1 + (self.program.upper[self.whole] > 1).mean()
        solves = self.clock.remaining / (self.seconds_to_settle + 1e-3)
        # Its first steps gain more than anything else that the time could buy.
        steps = int(max(effort * min(DIVING_STEPS, SHARE_TO_DIVE * solves), min(3, solves)))
        for left in range(steps, 1, -1):
            if (counts := self.rounder.nearest(point, fixed, self.weight)) is None:
                return
            low, high = self.rounder.spans(point)
            move = np.maximum(low - counts, counts - high)
            moving = np.flatnonzero((move > 1e-7) & ~fixed)
            if not moving.size:
                break
            now = fixed | ((high - low < 1e-7) & (move <= 1e-7) & (left < steps / 2))
            now[
                moving[np.argsort(move[moving])[: math.ceil(len(moving) * min(1, 2 / left) / 1.2)]]
            ] = True
            if not (answer := self.solve_with(now, counts)).has_values:
                break
            point, fixed = answer.values, now
        if fixed.any():
            self.round(point, fixed)

    def improve(self, places: Places, reduced: np.ndarray) -> None:
        """On every core, until time is up or several tours of the deliveries bring nothing."""
        lock, deliveries = threading.Lock(), np.unique(places.shape.delivery.clip(0))
        group = np.pad(places.group, (0, len(reduced) - len(places.group)))
        patience, in_vain = 20 + len(deliveries) // 2, 0

        def work(seed: int) -> None:
            nonlocal in_vain
            rng = np.random.default_rng(seed)
            while self.clock.remaining and in_vain < patience and not self.is_proven:
                values = self.best
                assert values is not None
                columns = neighbourhood(
                    self.program, places, values, reduced, rng.choice(deliveries), rng
                )
                part, start = self.program.around(values, columns)[0], values[columns]
                found = (
                    improved(part, start, group[columns], self.clock, rng)
                    if part.integer.any()
                    else start
                )
                with lock:
                    # Another core may have moved meanwhile. Both moves count if they fit.
                    before, point = self.value, np.array(self.best)
                    point[columns] += found - start
                    self.offer(point)
                    in_vain = 0 if self.value < before - 1e-6 * abs(before) else in_vain + 1

        reserve = min(1.3 * self.seconds_to_settle, 0.2 * self.clock.remaining)
        with self.clock.keeping(reserve):
            on_threads(self.clock, *(partial(work, seed) for seed in range(self.clock.cores)))
        assert self.best is not None
        self.settle(self.best[self.whole])

    def branch(self) -> Status:
        """With cones, their tangents at each plan found are added, and HiGHS starts again."""
        outer, tried = self.program, set()
        while True:
            if outer.cones and self.best is not None:
                outer = conic.with_tangents(outer, self.best, np.s_[:])
            # Some time is kept for HiGHS to stop, and for the last step below.
            reserve = min(self.seconds_to_settle + SECONDS_TO_STOP, 0.2 * self.clock.remaining)
            if self.best is not None and self.clock.remaining < 2 * self.seconds_to_settle:
                return Status.FEASIBLE
            with self.clock.keeping(reserve):
                engine = Engine(replace(outer, cones=None), self.clock)
                answer = engine.branch(gap=self.gap, start=self.best, on_better=self.hear)
            if answer.has_values:
                self.bound = max(self.bound, answer.bound)
                self.hear(answer.values, answer.bound)
            if (
                self.latest is not None
                and (key := self.latest[self.whole].round().tobytes()) not in tried
            ):
                tried.add(key)
                exact = self.settle(self.latest[self.whole].round())
                if outer.cones and exact.has_values:
                    outer = conic.with_tangents(outer, exact.values, np.s_[:])
            if not outer.cones or answer.status is not Status.OPTIMAL or self.is_proven:
                return answer.status
            outer = conic.with_tangents(outer, answer.values, np.s_[:])
