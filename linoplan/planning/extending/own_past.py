"""In a replan, a user's variables keep their values in the periods that have been shipped."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.labels import label_list
from linoplan.errors import Finding
from linoplan.model.matching import dims_of
from linoplan.planning.giving_way import in_shipped_period, widen_rules
from linoplan.solver.snapshot import Block, Snapshot
from linoplan.text.language import tr


def keep_past(model: Snapshot, variables: Iterable[str], rules: Iterable[str]) -> list[Finding]:
    """Fix the past of the user's variables, and let the user's rules give way to it.

    It changes the bounds of the snapshot's program, and returns the warnings.
    """
    if not model.case.history.past:
        return []
    warnings = _fix_past_values(model, variables)
    return warnings + widen_rules(model, rules)


def _fix_past_values(model: Snapshot, variables: Iterable[str]) -> list[Finding]:
    warnings = []
    for name in variables:
        block = model.columns[name]
        earlier = _by_cell(model.case.history.own_variables.get(name), block)[block.cells]
        is_past = in_shipped_period(model, block)
        is_kept = is_past & ~np.isnan(earlier)
        columns = block.positions[is_kept]
        model.program.lower[columns] = earlier[is_kept]
        model.program.upper[columns] = earlier[is_kept]
        if (is_past & ~is_kept).any():
            problem = tr("is decided again for shipped periods, since the earlier plan lacks it")
            fix = tr("Bound it there in your rules, to keep its past.")
            warnings.append(Finding(name, problem, fix))
    return warnings


def _by_cell(earlier: xr.DataArray | None, block: Block) -> np.ndarray:
    """The earlier values, for each cell of a variable. NaN where the earlier plan has none."""
    dims = dims_of(block.coords)
    if earlier is None or set(earlier.dims) != set(dims):
        return np.full(block.shape, np.nan).ravel()
    labels = {
        dim: pd.Index(label_list(index)) for dim, index in zip(dims, block.coords, strict=True)
    }
    return earlier.reindex(labels).transpose(*dims).values.ravel()
