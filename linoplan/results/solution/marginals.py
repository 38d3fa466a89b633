"""Marginal values: how the objective changes with one more unit of an input."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr

from linoplan.case.flows import forbidden_flows
from linoplan.model.blend import Blend
from linoplan.solver.ranking import Ranking
from linoplan.solver.snapshot import ADDED, Snapshot
from linoplan.solver.trials import Trials

FLOWS_AT_ONCE = 100_000
MOST_FLOWS_TO_CONFIRM, MOST_PAIRS_TO_CONFIRM = 1000, 20


def marginal_values(model: Snapshot, duals: np.ndarray, blend: Blend) -> dict[str, xr.DataArray]:
    """By limit, on its dimensions. NaN where there is no such lot, demand or rule."""
    case, prices = model.case, duals * model.per_unit(blend)
    added = model.rows_where(lambda limit: limit.cause == ADDED)
    values: dict[str, xr.DataArray] = {}
    for limit, block, rows, cells in model.stated():
        coords, price = model.coords_of(limit, block), prices[rows]
        if limit.slack:  # the input also stands in the other rows that hold its slack
            through_rows = model.program.matrix.T @ (duals * ~added)
            price = through_rows[model.columns[limit.slack].position_at[cells]]
        size = math.prod(shape := tuple(map(len, coords)))
        stated = np.bincount(cells, minlength=size) > 0
        total = np.where(stated, np.bincount(cells, price, size), np.nan).reshape(shape)
        if limit.input.default == 0 and limit.cause != ADDED:
            total[case[limit.name] == 0] = np.nan
        if limit.name in values:  # as a product's limit is stated again for its ships
            earlier = values[limit.name].values
            total = np.where(np.isnan(total), earlier, total + np.nan_to_num(earlier))
        values[limit.name] = xr.DataArray(total + 0.0, coords)  # adding 0 turns -0.0 into 0.0
    if (case.same_family & ~case.pairs).any():
        coords = [case.index("primary"), case.index("product")]
        values["allowed"] = xr.DataArray(_forbidden_pairs(model, duals, blend), coords)
    return values


def _forbidden_pairs(model: Snapshot, duals: np.ndarray, blend: Blend) -> np.ndarray:
    """The least reduced cost among the flows that each pair would add, or 0 if none is negative.

    Where the duals are not unique that promises too much, so a small model tries the best pairs.
    """
    case = model.case
    best = np.where(case.same_family & ~case.pairs, 0.0, np.nan)
    is_quick = len(model.flows) <= MOST_FLOWS_TO_CONFIRM and not model.program.cones
    for flows in forbidden_flows(case, FLOWS_AT_ONCE):
        matrix, cost = model.absent_flows.columns(flows)
        reduced = cost - matrix.T @ duals
        pair, least = np.ravel_multi_index((flows.primary, flows.product), best.shape), 0 * best
        np.minimum.at(least.ravel(), pair, reduced)
        if is_quick and (least < 0).any():
            trials, matrix = Trials(model, blend, Ranking.of(None, None, 0)), matrix.tocsc()
            for n in np.argsort(least, axis=None)[: min((least < 0).sum(), MOST_PAIRS_TO_CONFIRM)]:
                gain = trials.gain_of_columns(matrix[:, pair == n], cost[pair == n])
                if gain is not None and gain <= -least.flat[n] * (1 - 1e-6):
                    least.flat[n] = -max(gain, 0)
        best = np.minimum(best, least)
    return best + 0.0
