"""Improves a plan a few whole numbers at a time, among some deliveries that compete for ore.

The rest of the plan is held, so each linear program is small and goes on from the last basis.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import Engine
from linoplan.solver.methods.linear.blocks import Shape, rank_within
from linoplan.solver.methods.program import Program, Status
from linoplan.solver.methods.whole.rounding import Rounder

DELIVERIES, FLOWS_EACH = 32, 40
GROUPS, MOST_AT_ONCE, NODES, NODES_IN_ALL = 12, 12, 24, 200


class Places(NamedTuple):
    shape: Shape
    family: np.ndarray
    """By delivery."""
    group: np.ndarray
    """By column: whole numbers of one group are tried anew together."""


def neighbourhood(
    program: Program,
    places: Places,
    values: np.ndarray,
    reduced: np.ndarray,
    centre: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """The columns of the deliveries nearest to one, and those that balance them."""
    (delivery, periods), family = places.shape, places.family
    destination, period = np.divmod(np.arange(len(family)), periods)
    away = 1e3 * (family != family[centre]) + abs(period - period[centre]) * (
        destination != destination[centre]
    )
    away = away + rng.uniform(0, rng.choice([1, 2, 4]), len(family))
    near = np.argsort(away)[:DELIVERIES]
    flows = np.flatnonzero(np.isin(delivery, near[away[near] < 1e3]))
    flows = flows[np.argsort(np.where(values[flows] > 0, -np.inf, reduced[flows]))]
    flows = flows[(rank_within(delivery[flows]) < FLOWS_EACH) | (values[flows] > 0)]
    is_flow = np.pad(delivery >= 0, (0, len(values) - len(delivery)))
    # An equation, or a short row, leads on to other columns. A long limit is shared with others.
    counts = np.diff(
        np.append(0, np.cumsum(~is_flow[program.matrix.indices]))[program.matrix.indptr]
    )
    return program.reached_from(
        flows, (program.row_lower == program.row_upper) | (counts <= 6), is_flow
    )


def improved(
    program: Program, values: np.ndarray, group: np.ndarray, clock: Clock, rng: np.random.Generator
) -> np.ndarray:
    """The point, or a better one."""
    rounder, relaxed = Rounder(program, clock), replace(program, integer=0 * program.integer)
    whole, engine = rounder.whole, Engine(relaxed, clock, on_a_thread=False)
    group, best, nodes = group[whole], values, 0
    engine.set_bounds(whole, best[whole], best[whole])

    def settle() -> np.ndarray | None:
        """The optimum within the present bounds, if it beats the best."""
        nonlocal nodes
        nodes += 1
        level = program.cost @ best - 1e-7 * (abs(program.cost) @ abs(best))
        answer = engine.simplex(cutoff=level)
        is_better = answer.status is Status.OPTIMAL and program.cost @ answer.values < level
        return answer.values if is_better else None

    def descend(
        free: np.ndarray, lower: np.ndarray, upper: np.ndarray, point: np.ndarray | None
    ) -> None:
        nonlocal best
        engine.set_bounds(whole[free], lower, upper)
        if nodes > end or (point := settle() if point is None else point) is None:
            return
        low, high = (side[free].clip(lower, upper) for side in rounder.spans(point))
        ceiling = np.ceil(low - 1e-7)
        counts = point[whole].round()
        counts[free] = ceiling
        activity = rounder.program.matrix @ counts
        fits = (activity <= rounder.program.row_upper + 1e-7) & (
            activity >= rounder.program.row_lower - 1e-7
        )
        if fits.all() and (ceiling <= high + 1e-7).all():
            best = point.copy()
            best[whole] = counts
            return
        # The one nearest to a whole number moves there first. Later it is tried the other way.
        down, up = low - (ceiling - 1), np.where(ceiling > high, ceiling - high, np.inf)
        move = np.where(ceiling - low > 1e-7, np.minimum(down, up), np.inf)
        if np.isinf(move).all():
            return
        n = move.argmin()
        below, above = upper.copy(), lower.copy()
        below[n], above[n] = ceiling[n] - 1, ceiling[n]
        sides = [(lower, below, None), (above, upper, point if np.isinf(up[n]) else None)]
        for low_side, high_side, known in sides if down[n] <= up[n] else sides[::-1]:
            if (rounder.program.row_upper >= least(free, low_side, high_side) - 1e-7).all():
                descend(free, low_side, high_side, known)

    def least(free: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        middle, half = best[whole], np.zeros(len(whole))
        middle[free], half[free] = (lower + upper) / 2, (upper - lower) / 2
        return rounder.program.matrix @ middle - rounder.program.magnitudes @ half

    if (first := settle()) is not None:
        best = first
    for one in rng.permutation(np.resize(rng.permutation(np.unique(group)), GROUPS)):
        if nodes > NODES_IN_ALL or not clock.remaining:
            break
        free, end = rng.permutation(np.flatnonzero(group == one))[:MOST_AT_ONCE], nodes + NODES
        now = best[whole[free]]
        lower, upper = (
            np.maximum(now - 2, program.lower[whole[free]]),
            np.minimum(now + 2, program.upper[whole[free]]),
        )
        descend(free, lower, upper, None)
        engine.set_bounds(whole[free], best[whole[free]], best[whole[free]])
    return best
