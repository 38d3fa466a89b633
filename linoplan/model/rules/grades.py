"""Targets (3.4) and soft limits (3.2, 3.3), with D(v) = Σ (g − v)·x.

    cost: grade_weight·|D(target)| + upper_weight·max(0, D(upper)) + lower_weight·max(0, −D(lower))

for each product or ship, period and parameter. `band.py` makes it linear.
"""

from __future__ import annotations

import numpy as np

from linoplan.case.defaults import first_given
from linoplan.case.outlets import outlets
from linoplan.model.band import Band, add_band
from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    for spec in outlets(b.case):
        weight = spec["grade_weight"]
        limit_weight = np.stack([spec["lower_weight"], spec["upper_weight"]], axis=-1)
        # A pin replaces the target, and a goal that costs nothing needs no row.
        target = np.where(np.isnan(spec["pinned_grade"]) & (weight > 0), spec["target"], np.nan)
        limit = np.where(limit_weight > 0, np.stack([spec["lower"], spec["upper"]], -1), np.nan)
        lower, upper = limit[..., 0], limit[..., 1]

        stray = (target < lower) | (target > upper)
        inside = np.where(stray, np.nan, target)
        centre, pull = first_given(inside, lower, upper), np.where(np.isnan(inside), 0, weight)
        add_band(b, spec, "grade", Band(centre, pull, limit, limit_weight))
        # A target outside its limits cannot be their centre, so it gets a row of its own.
        alone = Band(np.where(stray, target, np.nan), weight, limit * np.nan, limit_weight)
        add_band(b, spec, "stray_target", alone)
