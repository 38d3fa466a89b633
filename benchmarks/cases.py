"""The synthetic cases of the benchmarks."""

from __future__ import annotations

import numpy as np
import xarray as xr

import linoplan

SIZES = {
    "quarterly": {},
    "monthly": {"periods": 12},
    "scale10": {"scale": 10},
    "weekly": {"periods": 52},
}


def make_case(name: str) -> xr.Dataset:
    """From a name such as `monthly-2` (seed 2), or `monthly-2-tight`."""
    size, seed, *kind = name.split("-")
    case = linoplan.examples.synthetic(seed=int(seed), **SIZES[size])
    return tightened(case, int(seed)) if kind == ["tight"] else case


def tightened(case: xr.Dataset, seed: int) -> xr.Dataset:
    """A third more demand than the base, pins on 1 % of the grades, and three rejection limits."""
    rng = np.random.default_rng(seed)
    target = case.target.broadcast_like(case.demand)
    room = 0.75 * (case.upper - case.lower)
    chemical = case.parameter.isin(["Fe", "SiO2", "P"])
    return case.assign(
        demand=(case.demand * 4 / 3).round(1),
        pinned_grade=target.where(rng.random(target.shape) < 0.01),
        hard_lower=(case.target - room).where(case.parameter == "Fe"),
        hard_upper=(case.target + room).where(chemical & (case.parameter != "Fe")),
    )
