"""In a replan, a user's variables keep their past, and a user's rules give way to it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.labels import label_list
from linoplan.errors import Finding
from linoplan.model.matching import dims_of
from linoplan.model.mine import FLOW
from linoplan.solver.snapshot import Block, Snapshot
from linoplan.text.language import tr, translatable
from linoplan.text.wording import count


def keep_past(model: Snapshot, variables: Iterable[str], rules: Iterable[str]) -> list[Finding]:
    """Changes the bounds of the snapshot's program, and says where that goes against the rules."""
    if not model.case.history.past:
        return []
    return [*_fix(model, variables), *_give_way(model, rules)]


def _fix(model: Snapshot, variables: Iterable[str]) -> Iterator[Finding]:
    program = model.program
    for name in variables:
        block = model.columns[name]
        earlier = _on_grid(model.case.history.own_variables.get(name), block)[block.cells]
        is_past = _is_past(model, block)
        is_kept = is_past & ~np.isnan(earlier)
        program.lower[block.positions[is_kept]] = earlier[is_kept]
        program.upper[block.positions[is_kept]] = earlier[is_kept]
        if (is_past & ~is_kept).any():
            problem = tr("is decided again for shipped periods, since the earlier plan lacks it")
            yield Finding(name, problem, tr("Bound it there in your rules, to keep its past."))


def _give_way(model: Snapshot, rules: Iterable[str]) -> Iterator[Finding]:
    """Widens the rows that hold only the past, since that cannot change."""
    program = model.program
    is_settled = program.lower == program.upper
    is_past = np.zeros(len(program.cost), dtype=bool)
    is_past[model.columns[FLOW].positions] = model.flows.period < model.case.history.past
    for name, block in model.columns.items():
        in_past = block.positions[_is_past(model, block)]
        is_past[in_past] = True
        is_settled[in_past] |= name in model.derived

    fixed = np.where(program.lower == program.upper, program.lower, 0)
    done = program.matrix @ model.worked_out(fixed, model.blend(fixed))
    holds_past = program.magnitudes @ is_past > 0
    holds_open = program.magnitudes @ ~is_settled > 0
    for name in rules:
        rows = model.rows[name].positions
        rows = rows[holds_past[rows] & ~holds_open[rows]]
        lower, upper = program.row_lower[rows], program.row_upper[rows]
        program.row_lower[rows] = np.fmin(lower, done[rows])
        program.row_upper[rows] = np.fmax(upper, done[rows])
        broken = np.sum(~np.isclose(done[rows], done[rows].clip(lower, upper), 1e-7, 1e-6))
        if broken:
            places = count(int(broken), translatable("place"), translatable("places"))
            problem = tr("gives way to what was shipped, in {places}", places=places)
            yield Finding(name, problem, tr("It holds for the rest."))


def _is_past(model: Snapshot, block: Block) -> np.ndarray:
    """By column of a variable: whether its period has been shipped."""
    case = model.case
    if case.time not in dims_of(block.coords):
        return np.zeros(len(block.cells), dtype=bool)
    return np.isin(block.labels(block.cells)[case.time], case.periods[: case.history.past])


def _on_grid(earlier: xr.DataArray | None, block: Block) -> np.ndarray:
    """By cell; NaN where the earlier plan has no such label."""
    dims = dims_of(block.coords)
    if earlier is None or set(earlier.dims) != set(dims):
        return np.full(block.shape, np.nan).ravel()
    labels = {
        dim: pd.Index(label_list(index)) for dim, index in zip(dims, block.coords, strict=True)
    }
    return earlier.reindex(labels).transpose(*dims).values.ravel()
