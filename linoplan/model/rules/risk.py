"""The chance that a blend falls outside each limit, given the uncertainty of the assays.

Each lot's true grade is normal about its assay, and independent of every other lot's. A blend's
grade is then normal too, with variance Σ (share × assay_std_dev)² over its lots. That of a
ratio is taken to first order.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from linoplan.case.grading import ratio
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import Result, Rule

ASSAY_STD_DEV = Input(
    "assay_std_dev",
    ("primary", "parameter"),
    Kind.WEIGHT,
    "Uncertainty of each lot's grade; only with a `confidence` does it change the plan",
    default=0.0,
    unit="grade",
)
OFF_SPEC = "expected_off_spec"
LIMITS = {"lower": -1, "upper": 1, "hard_lower": -1, "hard_upper": 1}


def _spread(destination: int, blend: Blend) -> np.ndarray | None:
    case = blend.case
    if not case.gives("assay_std_dev") or destination >= len(blend.deliveries):
        return None
    deliveries = blend.deliveries[destination]
    variance = deliveries.variance.copy()
    for k, formula in case.grading.formulas.items():
        grade, bottom = deliveries.grade[..., k], formula.bottom or {}
        slopes = {n: formula.top.get(n, 0) - grade * bottom.get(n, 0) for n in formula.terms}
        variance[..., k] = sum(slope**2 * variance[..., n] for n, slope in slopes.items())
    return ratio(np.sqrt(variance), deliveries.carrier)


def _chance(destination: int, limit: str, blend: Blend) -> np.ndarray | None:
    if not blend.case.gives(limit) or (spread := _spread(destination, blend)) is None:
        return None
    from scipy.special import ndtr  # slow to import, and few plans need it

    deliveries = blend.deliveries[destination]
    beyond = LIMITS[limit] * (deliveries.grade - deliveries.destination[limit])
    certain = np.where(np.isnan(beyond), np.nan, beyond > 1e-6 * blend.case.grade_spread)
    return np.where(spread > 0, ndtr(ratio(beyond, spread)), certain)


def _off_spec(destination: int, blend: Blend) -> np.ndarray | None:
    """Mass × the chance that some limit is missed, with the parameters independent."""
    if (spread := _spread(destination, blend)) is None:
        return None
    beyond = {side: np.zeros(spread.shape) for side in (-1, 1)}
    for limit, side in LIMITS.items():
        # Beyond the outer limit of a side is beyond the inner one too.
        if (chance := _chance(destination, limit, blend)) is not None:
            beyond[side] = np.fmax(beyond[side], chance)
    within = (1 - beyond[-1] - beyond[1]).clip(min=0).prod(axis=-1)
    return np.asarray(blend.deliveries[destination].mass * (1 - within))


def _results() -> Iterator[Result]:
    for destination, (prefix, dim) in enumerate((("", "product"), ("ship_", "ship"))):
        dims, meaning = (dim, TIME, "parameter"), "From `assay_std_dev`, if that is given"
        yield Result(
            f"{prefix}grade_std_dev", dims, "grade", meaning, partial(_spread, destination)
        )
        for limit in LIMITS:
            meaning, chance = (
                f"Chance of a grade beyond `{limit}`",
                partial(_chance, destination, limit),
            )
            yield Result(f"{prefix}risk_{limit}", dims, "0 to 1", meaning, chance)
        meaning, mass = (
            "Mass × the chance that some limit is missed",
            partial(_off_spec, destination),
        )
        yield Result(prefix + OFF_SPEC, (dim, TIME), "mass", meaning, mass)


RULE = Rule(inputs=[ASSAY_STD_DEV], results=list(_results()))
