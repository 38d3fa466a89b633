"""Marginal values: how the objective changes with one more unit of an input."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse
import xarray as xr

from linoplan.case.flows import forbidden_flows
from linoplan.model.blend import Blend
from linoplan.solver.ranking import Ranking
from linoplan.solver.snapshot import ADDED, Snapshot
from linoplan.solver.trials import Trials

FLOWS_AT_ONCE = 100_000
"""Forbidden flows are priced in batches of this size, to bound the memory."""
MOST_FLOWS_TO_CONFIRM = 1000
MOST_PAIRS_TO_CONFIRM = 20


def marginal_values(model: Snapshot, duals: np.ndarray, blend: Blend) -> dict[str, xr.DataArray]:
    """By the name of each limit, on its dimensions. NaN where there is no such lot or rule."""
    case = model.case
    row_prices = duals * model.per_unit(blend)
    is_added = model.rows_where(lambda limit: limit.cause == ADDED)
    values: dict[str, xr.DataArray] = {}
    for limit, block, rows, cells in model.limit_rows():
        if limit.slack:  # the input also stands in the other rows that hold its slack
            column_prices = model.program.matrix.T @ (duals * ~is_added)
            prices = column_prices[model.columns[limit.slack].position_at[cells]]
        else:
            prices = row_prices[rows]
        coords = model.coords_of(limit, block)
        total = _sum_by_cell(prices, cells, tuple(map(len, coords)))
        if limit.input.default == 0 and limit.cause != ADDED:  # 0 means that there is none
            total[case[limit.name] == 0] = np.nan
        if limit.name in values:  # a product's limit is stated again for its ships
            earlier = values[limit.name].values
            total = np.where(np.isnan(total), earlier, total + np.nan_to_num(earlier))
        values[limit.name] = xr.DataArray(total + 0.0, coords)  # adding 0 turns -0.0 into 0.0

    if (case.same_family & ~case.pairs).any():
        coords = [case.index("primary"), case.index("product")]
        values["allowed"] = xr.DataArray(_forbidden_pairs(model, duals, blend), coords)
    return values


def _sum_by_cell(prices: np.ndarray, cells: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The prices added up on a grid, in which `cells` are flat positions. NaN where none falls."""
    size = math.prod(shape)
    has_price = np.bincount(cells, minlength=size) > 0
    return np.where(has_price, np.bincount(cells, prices, size), np.nan).reshape(shape)


def _forbidden_pairs(model: Snapshot, duals: np.ndarray, blend: Blend) -> np.ndarray:
    """By primary and product: the least reduced cost among the flows that the pair would add.

    It is 0 if none is negative, and NaN for a pair that is not forbidden.
    """
    case = model.case
    best = np.where(case.same_family & ~case.pairs, 0.0, np.nan)
    can_confirm = len(model.flows) <= MOST_FLOWS_TO_CONFIRM and not model.program.cones
    for flows in forbidden_flows(case, FLOWS_AT_ONCE):
        matrix, cost = model.absent_flows.columns(flows)
        reduced_cost = cost - matrix.T @ duals
        pair_of_flow = np.ravel_multi_index((flows.primary, flows.product), best.shape)
        least = 0 * best  # keeps the NaNs
        np.minimum.at(least.ravel(), pair_of_flow, reduced_cost)
        if can_confirm and (least < 0).any():
            trials = Trials(model, blend, Ranking.of(None, None, 0))
            _confirm_best_pairs(least, trials, matrix.tocsc(), cost, pair_of_flow)
        best = np.minimum(best, least)
    return best + 0.0


def _confirm_best_pairs(
    least: np.ndarray,
    trials: Trials,
    matrix: scipy.sparse.csc_array,
    cost: np.ndarray,
    pair_of_flow: np.ndarray,
) -> None:
    """Correct `least` in place by solving: where the duals are not unique it promises too much."""
    count = min((least < 0).sum(), MOST_PAIRS_TO_CONFIRM)
    for pair in np.argsort(least, axis=None)[:count]:
        is_of_pair = pair_of_flow == pair
        promised = -least.flat[pair]
        gain = trials.gain_of_columns(matrix[:, is_of_pair], cost[is_of_pair])
        if gain is not None and gain <= promised * (1 - 1e-6):
            least.flat[pair] = -max(gain, 0)
