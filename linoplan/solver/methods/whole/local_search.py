"""Improves a point of a small program by branch and bound on a few whole numbers at a time.

The other whole numbers stay as they are in the best point n*, and the free ones stay near it:

    n* − RADIUS ≤ n ≤ n* + RADIUS                                                    (1)

Each node is a linear program, which simplex solves from the last basis. It is dropped unless

    c·x < c·x* − 1e-7·|c|·|x*|                                                       (2)

At its optimum, each whole number has a span [low, high] within which it can move by itself (see
`rounding`). The node gives a better point if every span holds a whole number,

    ⌈low⌉ ≤ high                                                                     (3)

and those keep the rows on whole numbers alone. Otherwise it branches, depth first, on one of them:

    n ≤ ⌈low⌉ − 1   or   n ≥ ⌈low⌉                                                   (4)
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import Engine
from linoplan.solver.methods.program import Program, Status
from linoplan.solver.methods.whole.rounding import NOISE, Rounder

TURNS = 12
"""How many times a group is set free."""
MOST_FREE = 12
RADIUS = 2
NODES_PER_TURN = 24
NODES_IN_ALL = 200


class _Node(NamedTuple):
    """Bounds on the whole numbers that are free."""

    lower: np.ndarray
    upper: np.ndarray
    optimum: np.ndarray | None = None
    """The optimum within them, if it is known without a solve."""


def improved(
    program: Program, values: np.ndarray, group: np.ndarray, clock: Clock, rng: np.random.Generator
) -> np.ndarray:
    """The point, or a better one. `group` says by column which whole numbers are freed together."""
    if not program.integer.any():
        return values
    search = _LocalSearch(program, values, clock)
    search.solve_continuous()

    group = group[program.integer]
    turns = np.resize(rng.permutation(np.unique(group)), TURNS)  # which repeats them if need be
    for chosen in rng.permutation(turns):
        if search.node_count > NODES_IN_ALL or not clock.remaining:
            break
        members = np.flatnonzero(group == chosen)
        search.branch_on(rng.permutation(members)[:MOST_FREE])
    return search.best


class _LocalSearch:
    """The best point, and HiGHS with the whole numbers fixed there.

    `free` always lists positions among the whole numbers, and not columns.
    """

    def __init__(self, program: Program, values: np.ndarray, clock: Clock) -> None:
        self.program = program
        self.best = values
        self.node_count = 0
        self._rounder = Rounder(program, clock)
        self._whole = self._rounder.whole
        self._engine = Engine(program.relaxed(), clock, on_a_thread=False)
        self._fix_at_best(self._whole)

    def solve_continuous(self) -> None:
        """Improve the other columns, with every whole number as it is."""
        optimum = self._solve_node()
        if optimum is not None:
            self.best = optimum

    def branch_on(self, free: np.ndarray) -> None:
        """Search within (1) for these whole numbers, and fix them again."""
        columns = self._whole[free]
        lower = np.maximum(self.best[columns] - RADIUS, self.program.lower[columns])
        upper = np.minimum(self.best[columns] + RADIUS, self.program.upper[columns])
        self._descend(free, _Node(lower, upper), last_node=self.node_count + NODES_PER_TURN)
        self._fix_at_best(columns)

    def _fix_at_best(self, columns: np.ndarray) -> None:
        self._engine.set_bounds(columns, self.best[columns], self.best[columns])

    def _solve_node(self) -> np.ndarray | None:
        """The optimum within the present bounds, if it meets (2)."""
        self.node_count += 1
        cost = self.program.cost
        cutoff = cost @ self.best - 1e-7 * (abs(cost) @ abs(self.best))
        answer = self._engine.simplex(cutoff=cutoff)
        if answer.status is Status.OPTIMAL and cost @ answer.values < cutoff:
            return answer.values
        return None

    def _descend(self, free: np.ndarray, node: _Node, last_node: int) -> None:
        """Search a node and all below it."""
        self._engine.set_bounds(self._whole[free], node.lower, node.upper)
        if self.node_count > last_node:
            return
        point = self._solve_node() if node.optimum is None else node.optimum
        if point is None:
            return

        low, high = self._rounder.spans(point)
        low = low[free].clip(node.lower, node.upper)
        high = high[free].clip(node.lower, node.upper)
        ceiling = np.ceil(low - NOISE)
        counts = point[self._whole].round()
        counts[free] = ceiling
        if (ceiling <= high + NOISE).all() and self._rounder.keeps_rows(counts):  # (3)
            self.best = point.copy()
            self.best[self._whole] = counts
            return

        for child in _children(node, point, low, high, ceiling):
            if self._could_keep_rows(free, child):
                self._descend(free, child, last_node)

    def _could_keep_rows(self, free: np.ndarray, node: _Node) -> bool:
        """Whether each row on whole numbers alone can be under its upper limit within the node."""
        middle = self.best[self._whole]
        middle[free] = (node.lower + node.upper) / 2
        half_width = np.zeros(len(self._whole))
        half_width[free] = (node.upper - node.lower) / 2
        rows = self._rounder.whole_only
        least_activity = rows.matrix @ middle - rows.magnitudes @ half_width
        return bool((rows.row_upper >= least_activity - NOISE).all())


def _children(
    node: _Node, point: np.ndarray, low: np.ndarray, high: np.ndarray, ceiling: np.ndarray
) -> list[_Node]:
    """The two sides of (4) for the span nearest to a whole number, the nearer side first."""
    way_down = low - (ceiling - 1)
    holds_ceiling = ceiling <= high
    way_up = np.where(holds_ceiling, np.inf, ceiling - high)
    is_fractional = ceiling - low > NOISE
    if not is_fractional.any():
        return []
    chosen = np.where(is_fractional, np.minimum(way_down, way_up), np.inf).argmin()

    upper = node.upper.copy()
    upper[chosen] = ceiling[chosen] - 1
    below = _Node(node.lower, upper)
    lower = node.lower.copy()
    lower[chosen] = ceiling[chosen]
    # If the span holds the ceiling, going up costs nothing, and the point stays optimal.
    above = _Node(lower, node.upper, point if holds_ceiling[chosen] else None)
    return [below, above] if way_down[chosen] <= way_up[chosen] else [above, below]
