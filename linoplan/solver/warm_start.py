"""The end of one solve as the start of another, matched by label."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from linoplan.case.schema import RECORDS
from linoplan.solver.methods.engine import AT_LOWER, BASIC, Basis
from linoplan.solver.methods.linear.tuned import WorkingSet
from linoplan.solver.snapshot import Block, Snapshot

Remembered = dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]
"""By constraint or variable: the keys of its entries, which were in play, and their basis."""


@dataclass(frozen=True)
class WarmStart:
    labels: dict[str, list[str]]
    rows: Remembered
    columns: Remembered

    @classmethod
    def of(cls, model: Snapshot, work: WorkingSet) -> WarmStart:
        def remembered(
            blocks: dict[str, Block], in_play: np.ndarray, basis: np.ndarray
        ) -> Remembered:
            return {
                name: (_keys(model, name, block), in_play[block.positions], basis[block.positions])
                for name, block in blocks.items()
            }

        return cls(
            _labels(model),
            remembered(model.rows, work.basis.rows >= 0, work.basis.rows),
            remembered(model.columns, work.columns, work.basis.columns),
        )

    def working_set(self, model: Snapshot) -> WorkingSet | None:
        """New rows and columns come in as slack and as 0. None if the labels have changed."""
        if _labels(model) != self.labels:
            return None

        def recalled(
            blocks: dict[str, Block], memory: Remembered, fresh: int
        ) -> tuple[np.ndarray, ...]:
            size = sum(len(block.positions) for block in blocks.values())
            in_play, basis = np.ones(size, dtype=bool), np.full(size, fresh)
            for name in blocks.keys() & memory.keys():
                keys, played, status = memory[name]
                found = pd.Index(keys).get_indexer(_keys(model, name, blocks[name]))
                here, there = blocks[name].positions[found >= 0], found[found >= 0]
                in_play[here], basis[here] = played[there], status[there]
            return in_play, basis

        _, row_basis = recalled(model.rows, self.rows, BASIC)
        columns, column_basis = recalled(model.columns, self.columns, AT_LOWER)
        return WorkingSet(columns, Basis(row_basis, column_basis))


def _keys(model: Snapshot, name: str, block: Block) -> np.ndarray:
    return model.flows.key if name == "flow" else block.cells


def _labels(model: Snapshot) -> dict[str, list[str]]:
    return {dim: labels for dim, labels in model.case.axes.items() if dim not in RECORDS}
