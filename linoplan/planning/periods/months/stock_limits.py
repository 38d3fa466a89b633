"""Limits on stock, which are for a quarter's end, in each of its months.

Spread over its months, a quarter's plan moves each stock from its start to its end in step with the
months' shares. A limit that tightens closes in at that pace, so the plan still keeps it.
"""

from __future__ import annotations

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.io.checks.editing import spread, store

UPPER_LIMITS = ("max_stock", "yard_capacity", "port_stock_capacity")
STOCK_LIMITS = ("min_stock", *UPPER_LIMITS)


def close_in_stock_limits(monthly: xr.Dataset, quarterly: Case, progress: np.ndarray) -> None:
    """Ease the repeated limits in the months before a quarter's end, wherever they tighten.

    `progress`, by quarter and month, is the share of the quarter that is done by the month's end.
    """
    for name in STOCK_LIMITS:
        limit = _limit(quarterly, name)
        start = np.concatenate([opening_level(quarterly, name), limit[..., :-1]], axis=-1)
        is_tighter = limit < start if name in UPPER_LIMITS else limit > start
        if not is_tighter.any():
            continue
        # After a quarter with no limit the gap is NaN, so that the early months have none.
        gap = np.where(np.isfinite(start) & is_tighter, start, np.nan) - limit
        closing_in = limit[..., None] + gap[..., None] * (1 - progress)
        is_eased = is_tighter[..., None] & (np.arange(3) < 2)

        repeated = spread(monthly, name, [*quarterly.dims(name)[:-1], "month"])
        values = np.where(is_eased, closing_in, repeated.values.reshape(closing_in.shape))
        store(monthly, name, repeated.copy(data=values.reshape(repeated.shape)))


def opening_level(case: Case, name: str) -> np.ndarray:
    """The opening stock that a limit is about, on its dimensions and with one period."""
    at_port = case.opening.port_mass.sum(axis=1, keepdims=True)
    if name == "port_stock_capacity":
        return np.asarray(at_port.sum(axis=0))
    at_mine = case.opening.mass.sum(axis=1, keepdims=True) - at_port
    if name == "yard_capacity":
        yards = np.arange(len(case.axes["yard"]))
        is_kept_there = case.codes["primary_yard"] == yards[:, None]
        return np.asarray(is_kept_there @ at_mine)
    return np.asarray(at_mine)


def _limit(case: Case, name: str) -> np.ndarray:
    """Its values, infinite where there is no limit. A `min_stock` of 0 is none."""
    values = case[name]
    if name in UPPER_LIMITS:
        return np.where(np.isnan(values), np.inf, values)
    return np.where(values > 0, values, -np.inf)
