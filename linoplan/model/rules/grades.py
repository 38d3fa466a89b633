"""Targets (3.4) and soft limits (3.2, 3.3), with D(v) = Σ (g − v)·x.

    cost: grade_weight·|D(target)| + upper_weight·max(0, D(upper)) + lower_weight·max(0, −D(lower))

for each product, period and parameter. `band.py` makes it linear.
"""

from __future__ import annotations

import numpy as np

from linoplan.case.defaults import first_given
from linoplan.model.band import Band, add_band
from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    case = b.case
    weight = case["grade_weight"]
    limit_weight = np.stack([case["lower_weight"], case["upper_weight"]], axis=-1)
    # A pin replaces the target, and a goal that costs nothing needs no row.
    target = np.where(np.isnan(case["pinned_grade"]) & (weight > 0), case["target"], np.nan)
    limit = np.where(limit_weight > 0, np.stack([case["lower"], case["upper"]], axis=-1), np.nan)
    lower, upper = limit[..., 0], limit[..., 1]

    stray = (target < lower) | (target > upper)
    inside = np.where(stray, np.nan, target)
    centre = first_given(inside, lower, upper)
    add_band(b, "grade", Band(centre, np.where(np.isnan(inside), 0, weight), limit, limit_weight))
    # A target outside its limits cannot be their centre, so it gets a row of its own.
    no_limit = np.full_like(limit, np.nan)
    add_band(
        b, "stray_target", Band(np.where(stray, target, np.nan), weight, no_limit, limit_weight)
    )
