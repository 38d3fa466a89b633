"""Solves the normal equations of an interior point step, for a block-angular matrix.

Given a positive diagonal Θ, and vectors r and g, it finds the y and x for which

    x = Θ·(Aᵀ·y − g),   A·x = r                                                      (1)

that is,

    A·Θ·Aᵀ·y = r + A·Θ·g                                                             (2)

The rows of A are the block rows B and the tying rows T, as in `blocks`. No two blocks share a
column, so B·Θ·Bᵀ is block diagonal. Eliminating it leaves the Schur complement S:

    Bₖ·Θ·Bₖᵀ = Lₖ·Lₖᵀ,   for each block k                                            (3)
    Wₖ = T·Θ·Bₖᵀ·Lₖ⁻ᵀ                                                                (4)
    S = T·Θ·Tᵀ − Σ Wₖ·Wₖᵀ                                                            (5)

`fronts` factors S. A solve then passes through the blocks, the tying rows, and the blocks again:

    u = (B·Θ·Bᵀ)⁻¹·(r_B + B·Θ·g),   x₀ = Θ·(Bᵀ·u − g)                                (6)
    S·y_T = r_T − T·x₀                                                               (7)
    p = Θ·Tᵀ·y_T,   v = (B·Θ·Bᵀ)⁻¹·B·p                                               (8)
    y_B = u − v,   x = x₀ + p − Θ·Bᵀ·v                                               (9)

This is block Gaussian elimination. `layout` explains the lanes, batches and groups in which the
blocks are worked on.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
from scipy.linalg import lapack

from linoplan.solver.methods.blas import blas_threads
from linoplan.solver.methods.linear.fronts import subtract
from linoplan.solver.methods.linear.layout import Layout

THREADED_FLOPS = 5e8
"""From this much work on, S is factored on several threads."""
MOST_BLAS_THREADS = 4

LaneRunner = Callable[[Callable[[int], Any], int], list[Any]]
"""Given a task and a count of lanes, lists the task's result for each lane's number."""


class Normal:
    """The normal equations of one matrix. Call `factor` for each Θ, and then `solve`."""

    def __init__(self, layout: Layout, run_lanes: LaneRunner) -> None:
        self.layout = layout
        self._run_lanes = run_lanes
        self._inverses = [np.empty(0) for _ in layout.lanes]
        """By lane, then by block: L⁻¹."""
        self._schur_parts = [np.empty(layout.fronts.size) for _ in range(len(layout.lanes) or 1)]
        """By lane: its share of S. The first also takes T·Θ·Tᵀ, and in the end the sum."""

    def factor(self, theta: np.ndarray, regularisation: float, cores: int) -> None:
        """Factor A·Θ·Aᵀ, with its diagonal raised by about `regularisation` times itself.

        Raises `LinAlgError` if rounding still leaves it without Cholesky factors.
        """
        layout = self.layout
        self.theta = theta
        blocks = np.zeros((layout.block_count, layout.height, layout.height))
        layout.block_products.add_to(blocks.ravel(), theta)

        # (5): T·Θ·Tᵀ
        schur = self._schur_parts[0]
        schur.fill(0)
        layout.tying_products.add_to(schur, theta)
        schur[layout.schur_diagonal] += 10 * regularisation * (schur[layout.schur_diagonal] + 10)

        def eliminate(lane: int) -> None:
            self._factor_blocks(lane, blocks, regularisation)
            self._subtract_blocks(lane)

        self._run_lanes(eliminate, len(layout.lanes))
        for part in self._schur_parts[1:]:
            schur += part

        is_large = layout.fronts.flops > THREADED_FLOPS
        with blas_threads(min(cores, MOST_BLAS_THREADS)) if is_large else nullcontext():
            layout.fronts.factor(schur)

    def _factor_blocks(self, number: int, all_blocks: np.ndarray, regularisation: float) -> None:
        """Equation (3) for one lane, and the factor Θ·Bᵀ·L⁻ᵀ of (4).

        `all_blocks` holds B·Θ·Bᵀ so far, without the terms of the linking columns.
        """
        layout = self.layout
        lane = layout.lanes[number]
        blocks = all_blocks[lane.blocks]
        linked = slice(-layout.linked_height, None)

        weighted = []  # by batch: Θ·Bᵀ
        for batch in lane.batches:
            weighted.append(batch.entries * self.theta[batch.columns])
            blocks[batch.blocks, linked, linked] += batch.entries.mT @ weighted[-1]
        diagonal = np.einsum("bii->bi", blocks)  # a view
        diagonal += layout.is_padding[lane.blocks] + regularisation * (diagonal + 100)

        # (3). Each L is inverted in place: in LAPACK's column order it is the upper triangle Lᵀ.
        inverses = np.linalg.cholesky(blocks)
        self._inverses[number] = inverses
        for factor in inverses.mT:
            lapack.dtrtri(factor, lower=0, unitdiag=0, overwrite_c=1)

        for batch, terms in zip(lane.batches, weighted, strict=True):
            corner = inverses[batch.blocks, linked, linked].mT.copy()
            np.matmul(terms, corner, out=batch.eliminated)

    def _subtract_blocks(self, number: int) -> None:
        """Equations (4) and (5) for one lane: subtract Σ W·Wᵀ from its share of S."""
        schur = self._schur_parts[number]
        if number > 0:
            schur.fill(0)
        for group in self.layout.lanes[number].groups:
            w = (group.tying_entries @ self.layout.eliminated).reshape(group.height, -1)
            subtract(schur, group.triangle, (w @ w.T).T)  # symmetric: .T only spares a copy

    def solve(self, r: np.ndarray | None, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The y and x of (1). None stands for r = 0."""
        layout = self.layout
        theta = self.theta
        r_blocks = None
        r_tying: np.ndarray | int = 0
        if r is not None:
            r_blocks = np.zeros((layout.block_count, layout.height))
            r_blocks.ravel()[layout.padded_row] = r[layout.block_rows]
            r_tying = r[layout.tying_rows]

        # (6)
        u, x = self._solve_blocks(theta * g, r_blocks)
        x = (x - g) * theta
        # (7)
        y_tying = layout.fronts.solve(r_tying - layout.tying_matrix @ x)
        # (8)
        p = (layout.tying_transposed @ y_tying) * theta
        v, v_by_column = self._solve_blocks(p, None)
        # (9)
        x += p - theta * v_by_column
        y = np.empty(len(layout.block_rows) + len(layout.tying_rows))
        y[layout.block_rows] = (u - v)[layout.padded_row]
        y[layout.tying_rows] = y_tying
        return y, x

    def _solve_blocks(self, p: np.ndarray, r: np.ndarray | None) -> tuple[np.ndarray, Any]:
        """u = (B·Θ·Bᵀ)⁻¹·(r + B·p) by slot, and Bᵀ·u by column, which is 0 if there is no block."""

        def solve_lane(number: int) -> tuple[np.ndarray, np.ndarray]:
            lane = self.layout.lanes[number]
            inverses = self._inverses[number]
            right = (lane.matrix @ p).reshape(len(inverses), self.layout.height, 1)
            if r is not None:
                right += r[lane.blocks, :, None]
            u = ((inverses @ right).mT @ inverses).ravel()
            return u, lane.transposed @ u

        parts = self._run_lanes(solve_lane, len(self.layout.lanes))
        by_slot = np.concatenate([np.empty(0), *(u for u, _ in parts)])
        return by_slot, sum(by_column for _, by_column in parts)
