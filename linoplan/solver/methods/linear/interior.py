"""A primal-dual interior point method. Its point is only ever a start for HiGHS.

It solves the program that `standard` gives:

    minimise c·x,   with A·x = b and 0 ≤ x ≤ u                                       (1)

Where u is finite, s = u − x is the room left. With y the prices of the rows, z those of x ≥ 0 and
w those of s ≥ 0, the method follows the points at which

    r_p = b − A·x = 0                                                                (2)
    r_d = c − Aᵀ·y − z + w = 0                                                       (3)
    x·z = μ·ω,   s·w = μ,   entry by entry                                           (4)

as μ falls to 0. The weights ω are 1, but for the members of a wide block. To shorten what follows,
s is stored at the end of x, and w at the end of z. A Newton move that is to end the residuals, and
to change each product x·z by x·δ, is

    Θ⁻¹ = z/x + w/s + H,   g = r_d − δ_x + δ_s                                       (5)
    Δx = Θ·(Aᵀ·Δy − g),   A·Δx = r_p                                                 (6)
    Δs = −Δx,   Δz = δ − (z/x)·Δx                                                    (7)

where H is the curvature of any cones, and `normal` solves (6). Each step factors once, and solves
for up to four δ. With α and β the longest primal and dual steps along the move so far:

    predictor [1]:    δ = −z                                                         (8)
    target [1]:       t = μ·ω·((x + α·Δx)ᵀ(z + β·Δz) / xᵀz)³                         (9)
    corrector [1]:    δ = (t − Δx·Δz)/x − z                                          (10)
    centring [2]:     δ = max(clip(v, t/10, 10·t) − v, −10·t)/x                      (11)

In (11), v holds the products x·z after a step somewhat longer than α and β, and the residuals are
left alone. That move is added with one weight for the primal and another for the dual [3].

Every decision counts steps and not seconds, so a program always takes the same path.

References
----------
[1] S. Mehrotra, "On the implementation of a primal-dual interior point method",
    SIAM Journal on Optimization 2(4), 1992.
[2] J. Gondzio, "Multiple centrality corrections in a primal-dual method for linear programming",
    Computational Optimization and Applications 6, 1996.
[3] M. Colombo and J. Gondzio, "Further development of multiple centrality correctors for interior
    point methods", Computational Optimization and Applications 41(3), 2008.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from linoplan.solver.methods.blas import blas_threads
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.linear.blocks import NONE, NoShape, Shape, block_of_rows
from linoplan.solver.methods.linear.layout import Layout
from linoplan.solver.methods.linear.normal import LaneRunner, Normal
from linoplan.solver.methods.linear.standard import Standard
from linoplan.solver.methods.program import Program
from linoplan.text.language import tr

MOST_STEPS = 300
STALLED_STEPS = 12
"""The path is given up if so many steps lower the error by less than a tenth."""
AIMED_ERROR = 1e-6
"""The error is μ or a hundredth of the largest residual, whichever is greater."""
USABLE_ERROR = 1e-3
"""After a breakdown, a point with this error is still worth handing on."""

CENTRING_MOVES = 2
LOOK_AHEAD = 0.5
"""How much longer a step (11) hopes for."""
CENTRING_WEIGHTS = np.array([1.0, 0.8, 0.6, 0.45, 0.3])
"""Those with which the move of (11) is tried."""
TO_BOUNDARY = 0.98
"""The share of the way to the nearest bound that a step goes."""

MOST_BLOCK_WEIGHT = 20
"""The most that the ω of a block's members add up to.

Most members of a wide block end at 0. At full weight, their number alone would bend the path.
"""


class Point(NamedTuple):
    """Close to the optimum, but neither a vertex nor proven."""

    values: np.ndarray
    duals: np.ndarray


class _Move(NamedTuple):
    """Δx, Δy and Δz."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray


def interior_point(program: Program, shape: Shape, clock: Clock) -> Point | None:
    """A point close to the middle of the optimal ones, or None on any trouble."""
    # glibc reuses freed blocks only up to the largest that it has seen freed, so free a large one.
    np.empty(30 << 20, dtype=np.uint8)
    try:
        with (
            np.errstate(all="raise", under="ignore"),
            blas_threads(1),
            ThreadPoolExecutor(1) as pool,
        ):
            standard = Standard(program)
            if not standard.rows.size:
                return None
            end = _Path(standard, shape, partial(_run_lanes, pool, clock)).follow(clock)
    except (NoShape, FloatingPointError, np.linalg.LinAlgError, MemoryError):
        return None
    if end is None:
        return None
    return Point(*standard.postsolve(end.values, end.duals))


def _run_lanes(
    pool: ThreadPoolExecutor, clock: Clock, task: Callable[[int], Any], lane_count: int
) -> list[Any]:
    """Run the first lane on this thread and, if there is a core for it, the second in the pool."""
    if lane_count < 2 or clock.cores < 2:
        return [task(lane) for lane in range(lane_count)]
    second = pool.submit(task, 1)
    try:
        return [task(0), second.result()]
    finally:
        wait([second])


class _Path:
    """The present point. `x` has `n` columns and then s for the `capped` ones, and so has `z`."""

    def __init__(self, standard: Standard, shape: Shape, run_lanes: LaneRunner) -> None:
        self.standard = standard
        self.n = len(standard.cost)
        self.capped = np.flatnonzero(standard.top < np.inf)
        self.curvature: np.ndarray | float = 0.0

        # Columns that were added after the shape was made are in no block.
        block = np.append(shape.block, NONE)[standard.columns.clip(max=len(shape.block))]
        self._block_of_row = block_of_rows(standard.structural, block)
        self._series_length = shape.series_length
        self._run_lanes = run_lanes
        self.normal = self._normal_equations()

        self.weight = np.ones(self.n + len(self.capped))
        members = np.flatnonzero(block >= 0)
        width = np.bincount(block[members])[block[members]]
        self.weight[members] = np.minimum(1, MOST_BLOCK_WEIGHT / width)
        self.x, self.y, self.z = self._starting_point()

    def _normal_equations(self) -> Normal:
        layout = Layout(self.standard.matrix, self._block_of_row, self._series_length)
        return Normal(layout, self._run_lanes)

    def _starting_point(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """After [1]: the shortest x that meets (2) and z that meets (3), shifted to be positive."""
        self.normal.factor(np.ones(self.n), regularisation=1e-12, cores=1)
        _, x = self.normal.solve(self.standard.right, np.zeros(self.n))
        y, minus_z = self.normal.solve(None, self.standard.cost)
        z = -minus_z
        x = x + max(-1.5 * x.min(), 1.0)
        z = z + max(-1.5 * z.min(), 1.0)

        # A second shift evens out the products x·z.
        half_gap = 0.5 * (x @ z)
        x_shift = half_gap / z.sum()
        z_shift = half_gap / x.sum()
        x = (x + x_shift) * self.weight[: self.n]
        z = z + z_shift

        # A capped column starts at most halfway up. Adding w to its z leaves (3) as it was.
        top = self.standard.top[self.capped]
        x[self.capped] = np.minimum(x[self.capped], top / 2)
        s = top - x[self.capped]
        w = (x @ z) / self.n / s
        z[self.capped] += w
        return np.append(x, s), y, np.append(z, w)

    def follow(self, clock: Clock) -> Point | None:
        """Step until the error is small or stops falling. Returns the best point, if usable."""
        errors = [np.inf]
        best = None
        least_error = np.inf
        for step in range(MOST_STEPS):
            if not clock.remaining:
                return None
            if step % 10 == 0:
                clock.say(tr("Solving by the model's shape, step {step}", step=step + 1))
            if self.standard.cones:
                self.curvature = self.standard.move_tangents(self.x[: self.n], self.y)
                self.normal = self._normal_equations()

            r_p, r_d = self._residuals()
            mu = self.x @ self.z / self.weight.sum()  # (4)
            error = max(mu, 1e-2 * abs(r_p).max(), 1e-2 * abs(r_d).max())
            errors.append(error)
            if error < least_error:
                best = Point(self.x[: self.n], self.y)
                least_error = error

            has_stalled = error > 0.9 * max(errors[-STALLED_STEPS:-1])
            is_past_its_best = least_error < min(USABLE_ERROR, error)
            if error < AIMED_ERROR or has_stalled or is_past_its_best:
                break
            try:
                self.step(r_p, r_d, mu, clock.cores)
            except (FloatingPointError, np.linalg.LinAlgError):
                break
        return best if least_error <= USABLE_ERROR else None

    def _residuals(self) -> tuple[np.ndarray, np.ndarray]:
        """Equations (2) and (3)."""
        standard = self.standard
        r_p = standard.right - standard.matrix @ self.x[: self.n]
        r_d = standard.cost - standard.matrix.T @ self.y - self.z[: self.n]
        r_d[self.capped] += self.z[self.n :]
        return r_p, r_d

    def step(self, r_p: np.ndarray, r_d: np.ndarray, mu: float, cores: int) -> None:
        """Move to the next point."""
        x, z = self.x, self.z
        newton = _Newton(self, cores)

        # (8)
        move = newton.move(-z, r_p, r_d)
        alpha, beta = newton.longest_steps(move)

        # (9)
        gap_left = (x + min(1, alpha) * move.x) @ (z + min(1, beta) * move.z)
        target = self.weight * mu * (gap_left / (x @ z)) ** 3

        # (10)
        move = newton.move((target - move.x * move.z) * newton.per_x - z, r_p, r_d)
        alpha, beta = newton.longest_steps(move)

        for _ in range(CENTRING_MOVES):
            if min(alpha, beta) > 0.9:
                break
            before = alpha + beta
            move, alpha, beta = self._centred(newton, move, alpha, beta, target)
            if alpha + beta < before + 0.02:
                break

        self.x = x + TO_BOUNDARY * alpha * move.x
        self.y = self.y + TO_BOUNDARY * beta * move.y
        self.z = z + TO_BOUNDARY * beta * move.z

    def _centred(
        self, newton: _Newton, move: _Move, alpha: float, beta: float, target: np.ndarray
    ) -> tuple[_Move, float, float]:
        """The move with (11) added, and its new α and β."""
        hoped_alpha = min(1, alpha + LOOK_AHEAD)
        hoped_beta = min(1, beta + LOOK_AHEAD)
        v = (self.x + hoped_alpha * move.x) * (self.z + hoped_beta * move.z)
        change = np.maximum(v.clip(0.1 * target, 10 * target) - v, -10 * target)
        centring = newton.move(change * newton.per_x)

        alpha, primal_weight = _best_weight(move.x * newton.per_x, centring.x * newton.per_x, alpha)
        beta, dual_weight = _best_weight(move.z * newton.per_z, centring.z * newton.per_z, beta)
        centred = _Move(
            move.x + primal_weight * centring.x,
            move.y + dual_weight * centring.y,
            move.z + dual_weight * centring.z,
        )
        return centred, alpha, beta


class _Newton:
    """Equations (5) to (7), factored at the present point of a path."""

    def __init__(self, path: _Path, cores: int) -> None:
        self.n = path.n
        self.capped = path.capped
        self.normal = path.normal
        self.per_x = 1 / path.x
        self.per_z = 1 / path.z
        self.z_per_x = path.z * self.per_x

        # (5)
        inverse_theta = self.z_per_x[: self.n] + (path.curvature + 1e-10)
        inverse_theta[self.capped] += self.z_per_x[self.n :]
        theta = np.reciprocal(inverse_theta, out=inverse_theta)
        try:
            self.normal.factor(theta, regularisation=1e-14, cores=cores)
        except np.linalg.LinAlgError:
            self.normal.factor(theta, regularisation=1e-10, cores=cores)

    def move(
        self, delta: np.ndarray, r_p: np.ndarray | None = None, r_d: np.ndarray | None = None
    ) -> _Move:
        """The move for this δ. Without residuals, it leaves them as they are."""
        g = -delta[: self.n] if r_d is None else r_d - delta[: self.n]  # (5)
        g[self.capped] += delta[self.n :]
        dy, dx = self.normal.solve(r_p, g)  # (6)
        dx = np.append(dx, -dx[self.capped])  # (7)
        return _Move(dx, dy, delta - self.z_per_x * dx)

    def longest_steps(self, move: _Move) -> tuple[float, float]:
        """α and β: how far x and z can go before one is 0, up to 1 / `TO_BOUNDARY`."""
        alpha = 1 / max(TO_BOUNDARY, -(move.x * self.per_x).min())
        beta = 1 / max(TO_BOUNDARY, -(move.z * self.per_z).min())
        return alpha, beta


def _best_weight(move: np.ndarray, centring: np.ndarray, step: float) -> tuple[float, float]:
    """The longest step along move + weight·centring, and the weight that gives it [3].

    Both moves are as shares of the present point. `step` is the longest with a weight of 0.
    """
    could_block = np.flatnonzero(np.minimum(move, move + centring) < -TO_BOUNDARY)
    combined = move[could_block] + CENTRING_WEIGHTS[:, None] * centring[could_block]
    steps = -1 / combined.min(axis=1, initial=-TO_BOUNDARY)
    candidates = zip(steps.tolist(), CENTRING_WEIGHTS.tolist(), strict=True)
    return max((step, 0.0), *candidates)
