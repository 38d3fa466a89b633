"""Carries the basis of one solve over to another, as from the base of a sweep to its scenarios.

A changed case may have other rows and columns, so they are matched by what they stand for and not
by their positions.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from linoplan.case.schema import RECORDS
from linoplan.model.mine import FLOW
from linoplan.solver.methods.engine import AT_LOWER, BASIC, Basis
from linoplan.solver.methods.linear.tuned import WorkingSet
from linoplan.solver.snapshot import Block, Snapshot


class _Saved(NamedTuple):
    """A value for each row of one constraint, or each column of one variable, under its key."""

    keys: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class WarmStart:
    """A working set and its basis, by the name of each constraint or variable."""

    labels: dict[str, list[str]]
    row_statuses: dict[str, _Saved]
    column_statuses: dict[str, _Saved]
    is_working: dict[str, _Saved]

    @classmethod
    def of(cls, model: Snapshot, work: WorkingSet) -> WarmStart:
        """From the working set with which a solve of this model ended."""
        return cls(
            _labels(model),
            row_statuses=_saved(model, model.rows, work.basis.rows),
            column_statuses=_saved(model, model.columns, work.basis.columns),
            is_working=_saved(model, model.columns, work.columns),
        )

    def working_set(self, model: Snapshot) -> WorkingSet | None:
        """For another model; None if its labels differ. New rows are slack, and new columns 0."""
        if _labels(model) != self.labels:
            return None
        rows = _restored(model, model.rows, self.row_statuses, default=BASIC)
        columns = _restored(model, model.columns, self.column_statuses, default=AT_LOWER)
        is_working = _restored(model, model.columns, self.is_working, default=True)
        return WorkingSet(is_working, Basis(rows, columns))


def _saved(model: Snapshot, blocks: dict[str, Block], values: np.ndarray) -> dict[str, _Saved]:
    return {
        name: _Saved(_keys(model, name, block), values[block.positions])
        for name, block in blocks.items()
    }


def _restored(
    model: Snapshot, blocks: dict[str, Block], saved: dict[str, _Saved], default: int | bool
) -> np.ndarray:
    """By row or column of the model: the value that was saved for it, or the default."""
    values = np.full(sum(len(block.positions) for block in blocks.values()), default)
    for name in blocks.keys() & saved.keys():
        block = blocks[name]
        in_saved = pd.Index(saved[name].keys).get_indexer(_keys(model, name, block))
        is_found = in_saved >= 0
        values[block.positions[is_found]] = saved[name].values[in_saved[is_found]]
    return values


def _keys(model: Snapshot, name: str, block: Block) -> np.ndarray:
    """Numbers that mean the same in any case with these labels. A flow's own number does not."""
    return model.flows.key if name == FLOW else block.cells


def _labels(model: Snapshot) -> dict[str, list[str]]:
    return {dim: labels for dim, labels in model.case.axes.items() if dim not in RECORDS}
