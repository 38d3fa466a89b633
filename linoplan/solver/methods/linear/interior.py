"""An interior point method on the model's shape. Its point is only ever a start for HiGHS.

It is Mehrotra's predictor and corrector, with Gondzio's correctors weighted apart for the primal
and the dual. Every decision in it counts steps and not seconds, so a case always takes one path.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.linear.blocks import NoShape, Shape, block_of_rows
from linoplan.solver.methods.linear.normal import Map, Normal
from linoplan.solver.methods.linear.standard import Standard
from linoplan.solver.methods.program import Program
from linoplan.solver.methods.threads import blas_threads
from linoplan.text.language import tr

MOST_STEPS, STALLED_STEPS = 300, 12
CORRECTORS, REACH, TO_BOUNDARY = 2, 0.5, 0.98
MEAN_GAP, ROUGH_GAP = 1e-6, 1e-3
"""Of x·z for a column, at the end and where a breakdown still leaves a usable point."""
FLOWS_IN_FULL = 20
"""A delivery with more flows weighs no more in the barrier, so that they do not bend the path."""


class _Move(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray


def interior_point(program: Program, shape: Shape, clock: Clock) -> tuple[np.ndarray, ...] | None:
    """Values and duals close to the middle of the optimal ones; None on any trouble."""
    # glibc keeps freed blocks for reuse only up to the largest that it has seen freed.
    np.empty(30 << 20, dtype=np.uint8)
    try:
        with (
            np.errstate(all="raise", under="ignore"),
            blas_threads(1),
            ThreadPoolExecutor(1) as pool,
        ):

            def each(task: Callable[[Any], Any], lanes: list[Any]) -> list[Any]:
                if len(lanes) < 2 or clock.cores < 2:
                    return [*map(task, lanes)]
                second = pool.submit(task, lanes[1])
                try:
                    return [task(lanes[0]), second.result()]
                finally:
                    wait([second])

            standard = Standard(program)
            found = _Path(standard, shape, each).follow(clock) if standard.rows.size else None
    except (NoShape, FloatingPointError, np.linalg.LinAlgError, MemoryError):
        return None
    return found and standard.back(*found)


class _Path:
    """`x` holds the columns, then the room of those with a top. `z` holds their prices."""

    def __init__(self, standard: Standard, shape: Shape, each: Map) -> None:
        self.standard, self.n = standard, len(standard.cost)
        known = np.append(shape.delivery, -1)  # a ranking may have added columns
        delivery = known[standard.columns.clip(max=len(known) - 1)]
        block = block_of_rows(standard.structural, delivery)
        self.arrange = lambda: Normal(standard.matrix, block, shape.periods, each)
        self.normal = self.arrange()
        self.curvature: np.ndarray | float = 0.0
        self.capped = np.flatnonzero(standard.top < np.inf)
        top, flows = standard.top[self.capped], np.flatnonzero(delivery >= 0)
        self.weight, delivery = np.ones(self.n + len(top)), delivery[flows]
        self.weight[flows] = np.minimum(1, FLOWS_IN_FULL / np.bincount(delivery)[delivery])

        self.normal.factor(np.ones(self.n), 1e-12, 1)
        _, x = self.normal.solve(standard.right, np.zeros(self.n))
        self.y, z = self.normal.solve(None, standard.cost)
        x, z = (v + max(-1.5 * v.min(), 1.0) for v in (x, -z))
        x, z = x + 0.5 * (x @ z) / z.sum(), z + 0.5 * (x @ z) / x.sum()
        x *= self.weight[: self.n]
        x[self.capped] = np.minimum(x[self.capped], top / 2)
        room = top - x[self.capped]
        price = (x @ z) / self.n / room
        z[self.capped] += price
        self.x, self.z = np.append(x, room), np.append(z, price)

    def follow(self, clock: Clock) -> tuple[np.ndarray, np.ndarray] | None:
        errors, standard = [np.inf], self.standard
        best: tuple[float, np.ndarray, np.ndarray] | None = None
        for step in range(MOST_STEPS):
            if not clock.remaining:
                return None
            if step % 10 == 0:
                clock.say(tr("Solving by the model's shape, step {step}", step=step + 1))
            mean = self.x @ self.z / self.weight.sum()
            if standard.cones:
                self.curvature = standard.turn_tangents(self.x[: self.n], self.y)
                self.normal = self.arrange()
            rows = standard.right - standard.matrix @ self.x[: self.n]
            columns = standard.cost - standard.matrix.T @ self.y - self.z[: self.n]
            columns[self.capped] += self.z[self.n :]
            errors.append(error := max(mean, 1e-2 * abs(rows).max(), 1e-2 * abs(columns).max()))
            if best is None or error < best[0]:
                best = error, self.x[: self.n], self.y
            is_stalled = error > 0.9 * max(errors[-STALLED_STEPS:-1])
            if error < MEAN_GAP or is_stalled or best[0] < min(ROUGH_GAP, error):
                break
            try:
                self.step(rows, columns, mean, clock.cores)
            except (FloatingPointError, np.linalg.LinAlgError):
                break
        return best[1:] if best and best[0] <= ROUGH_GAP else None

    def step(self, rows: np.ndarray, columns: np.ndarray, mean: float, cores: int) -> None:
        x, z, n, capped = self.x, self.z, self.n, self.capped
        per_x, per_z = 1 / x, 1 / z
        slope = z * per_x
        theta = slope[:n] + (self.curvature + 1e-10)
        theta[capped] += slope[n:]
        try:
            self.normal.factor(np.reciprocal(theta, out=theta), 1e-14, cores)
        except np.linalg.LinAlgError:
            self.normal.factor(theta, 1e-10, cores)

        def newton(change: np.ndarray, is_whole: bool = True) -> _Move:
            """The move that changes each x·z by x·change and, if whole, ends the residuals."""
            right = columns - change[:n] if is_whole else -change[:n]
            right[capped] += change[n:]
            dy, dx = self.normal.solve(rows if is_whole else None, right)
            dx = np.append(dx, -dx[capped])
            return _Move(dx, dy, change - slope * dx)

        def length(move: np.ndarray, per: np.ndarray) -> float:
            return 1 / max(TO_BOUNDARY, -(move * per).min())

        move = newton(-z)
        p, q = min(1, length(move.x, per_x)), min(1, length(move.z, per_z))
        aim = self.weight * mean * ((x + p * move.x) @ (z + q * move.z) / (x @ z)) ** 3
        move = newton((aim - move.x * move.z) * per_x - z)
        p, q = length(move.x, per_x), length(move.z, per_z)
        for _ in range(CORRECTORS):
            if min(p, q) > 0.9:
                break
            ahead = (x + min(1, p + REACH) * move.x) * (z + min(1, q + REACH) * move.z)
            fix = np.maximum(ahead.clip(0.1 * aim, 10 * aim) - ahead, -10 * aim)
            more, before = newton(fix * per_x, False), p + q
            p, along_x = _best_share(move.x * per_x, more.x * per_x, p)
            q, along_z = _best_share(move.z * per_z, more.z * per_z, q)
            move = _Move(
                move.x + along_x * more.x, move.y + along_z * more.y, move.z + along_z * more.z
            )
            if p + q < before + 0.02:
                break
        p, q = TO_BOUNDARY * p, TO_BOUNDARY * q
        self.x, self.y, self.z = x + p * move.x, self.y + q * move.y, z + q * move.z


def _best_share(move: np.ndarray, more: np.ndarray, length: float) -> tuple[float, float]:
    """The longest step along move + share·more, both relative to the point, and that share."""
    near = np.flatnonzero(np.minimum(move, move + more) < -TO_BOUNDARY)
    shares = np.array([1.0, 0.8, 0.6, 0.45, 0.3])
    lengths = -1 / (move[near] + shares[:, None] * more[near]).min(axis=1, initial=-TO_BOUNDARY)
    return max((length, 0.0), *zip(lengths.tolist(), shares.tolist(), strict=True))
