"""The chance that a delivery falls outside each limit, given the uncertainty of the assays.

It adds results to a plan, and no row to the model. Each lot's true grade is normal about its assay,
and independent of every other lot's. A delivery's grade is then normal too:

    σ = √Σ (assay_std_dev·b·x)² ÷ Σ b·x                         grade_std_dev
    risk = Φ((grade − upper) ÷ σ), or Φ((lower − grade) ÷ σ)    risk_upper, risk_lower
    mass·(1 − Π (1 − risk under − risk over))                   expected_off_spec

Φ is the normal distribution function, and Π is over the parameters. A ratio's σ is to first order.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from linoplan.case.grading import ratio
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import Result, Rule
from linoplan.model.deliveries import Deliveries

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
"""Each limit, with the side that is beyond it: −1 for under, and 1 for over."""


def _deliveries(dim: str, blend: Blend) -> Deliveries | None:
    """Those by product or by ship, if the case has such, and has uncertain assays."""
    if blend.case.gives("assay_std_dev"):
        for deliveries in blend.deliveries:
            if deliveries.destination.dim == dim:
                return deliveries
    return None


def _std_dev(deliveries: Deliveries) -> np.ndarray:
    """σ, by delivery and parameter."""
    variance = deliveries.variance.copy()
    for parameter, formula in deliveries.destination.case.grading.formulas.items():
        grade = deliveries.grade[..., parameter]
        bottom = formula.bottom or {}
        variance[..., parameter] = 0
        for term in formula.terms:
            slope = formula.top.get(term, 0) - grade * bottom.get(term, 0)
            variance[..., parameter] += slope**2 * variance[..., term]
    return ratio(np.sqrt(variance), deliveries.carrier)


def _risk(limit: str, deliveries: Deliveries) -> np.ndarray | None:
    """By delivery and parameter: the chance of a grade beyond a limit, if the case gives that."""
    case = deliveries.destination.case
    if not case.gives(limit):
        return None
    from scipy.special import ndtr  # slow to import, and few plans need it

    std_dev = _std_dev(deliveries)
    beyond = LIMITS[limit] * (deliveries.grade - deliveries.destination[limit])
    if_certain = np.where(np.isnan(beyond), np.nan, beyond > 1e-6 * case.grade_spread)
    return np.where(std_dev > 0, ndtr(ratio(beyond, std_dev)), if_certain)


def _off_spec(deliveries: Deliveries) -> np.ndarray:
    """Mass × the chance that some limit is missed, with the parameters independent."""
    by_side = {side: np.zeros(deliveries.grade.shape) for side in (-1, 1)}
    for limit, side in LIMITS.items():
        risk = _risk(limit, deliveries)
        if risk is not None:
            # A grade beyond the outer limit of a side is beyond the inner one too.
            by_side[side] = np.fmax(by_side[side], risk)
    within_all = (1 - by_side[-1] - by_side[1]).clip(min=0).prod(axis=-1)
    return np.asarray(deliveries.mass * (1 - within_all))


def _results(dim: str, prefix: str) -> Iterator[Result]:
    """Those of the deliveries by product, or by ship."""

    def of_deliveries(
        figure: Callable[[Deliveries], np.ndarray | None], blend: Blend
    ) -> np.ndarray | None:
        deliveries = _deliveries(dim, blend)
        return None if deliveries is None else figure(deliveries)

    yield Result(
        f"{prefix}grade_std_dev",
        dims=(dim, TIME, "parameter"),
        unit="grade",
        meaning="From `assay_std_dev`, if that is given",
        value=partial(of_deliveries, _std_dev),
    )
    for limit in LIMITS:
        yield Result(
            f"{prefix}risk_{limit}",
            dims=(dim, TIME, "parameter"),
            unit="0 to 1",
            meaning=f"Chance of a grade beyond `{limit}`",
            value=partial(of_deliveries, partial(_risk, limit)),
        )
    yield Result(
        f"{prefix}{OFF_SPEC}",
        dims=(dim, TIME),
        unit="mass",
        meaning="Mass × the chance that some limit is missed",
        value=partial(of_deliveries, _off_spec),
    )


RULE = Rule(
    inputs=[ASSAY_STD_DEV],
    results=[*_results("product", prefix=""), *_results("ship", prefix="ship_")],
)
