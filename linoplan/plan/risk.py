"""The chance that a blend falls outside each limit, given the uncertainty of the assays."""

from __future__ import annotations

import numpy as np

from linoplan.plan.blend import Blend, ratio

LIMITS = {"lower": -1, "upper": 1, "hard_lower": -1, "hard_upper": 1}


def risk(blend: Blend) -> dict[str, np.ndarray]:
    """Each lot's true grade is normal about its assay, and independent of every other lot's.

    A blend's grade is then normal too, with variance Σ (share × assay_std_dev)² over its lots.
    """
    from scipy.special import ndtr  # slow to import, and few plans need it

    case, flows, values = blend.case, blend.flows, {}
    error = case["assay_std_dev"][flows.primary] * blend.mass[:, None]
    for deliveries in blend.deliveries:
        outlet = deliveries.outlet
        spread = ratio(np.sqrt(flows.total(error**2, *outlet.dims)), deliveries.mass[..., None])
        values[f"{outlet.prefix}grade_std_dev"] = spread
        for name in filter(case.gives, LIMITS):
            beyond = LIMITS[name] * (deliveries.grade - outlet[name])
            certain = np.where(np.isnan(beyond), np.nan, beyond > 1e-6 * case.grade_spread)
            chance = np.where(spread > 0, ndtr(ratio(beyond, spread)), certain)
            values[f"{outlet.prefix}risk_{name}"] = chance
    return values
