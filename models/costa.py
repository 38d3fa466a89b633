"""Costa (2005), as stated in section 2.3.3 of Alves (2007). Synthetic data.

x is the mass taken from each face, t its grade, and D(v) = Σ (t − v)·x.

    min  Σ (α⁻·d⁻ + α⁺·d⁺) + β⁻·P⁻ + β⁺·P⁺      (2.29)
    s.t. D(upper) ≤ 0,  D(lower) ≥ 0            (2.30, 2.31)
         D(target) + d⁻ − d⁺ = 0                (2.32)
         least ≤ Σ x ≤ most                     (2.33, 2.34)
         Σ x + P⁻ − P⁺ = goal                   (2.35)
         face's least ≤ x ≤ face's most         (2.36, 2.37)
         x = bucket·N, N whole                  (2.38, 2.39)

Our reading: (2.39) calls N positive. We allow 0 where a face's least is 0. A bucket load is to a
face what a train is to a primary, so `train_size` states (2.38).
"""

from __future__ import annotations

import pandas as pd
import xarray as xr

import linoplan

FACES = pd.DataFrame(
    [(10, 60, 67, 1.0), (0, 70, 63, 4.0), (14, 50, 64.5, 2.4)],
    index=pd.Index(["F1", "F2", "F3"], name="primary"),
    columns=["least", "most", "Fe", "SiO2"],
)
SPEC = pd.DataFrame(
    [(65.2, 64.0, 66.0, 3, 1), (2.0, 0.0, 2.6, 1, 2)],
    index=pd.Index(["Fe", "SiO2"], name="parameter"),
    columns=["target", "lower", "upper", "under", "over"],
)
BUCKET, GOAL, LEAST, MOST, UNDER, OVER = 7, 100, 80, 130, 8, 6


def solve() -> linoplan.Plan:
    faces, spec = FACES.to_xarray(), SPEC.to_xarray()
    case = xr.Dataset(
        {
            "stock": faces.most,
            "min_use": faces.least,
            "stock_grade": faces[list(SPEC.index)].to_dataarray("parameter"),
            "train_size": BUCKET,
            "demand": MOST,
            "min_delivery": LEAST,
            "demand_weight": 0,
            "hard_lower": spec.lower,
            "hard_upper": spec.upper,
        },
        coords={"product": ["blend"], "period": ["shift"]},
    )
    problem = linoplan.build(case)
    off_target = problem.deviation(spec.target)
    problem.add_goal("quality", off_target, at_least=0, weight=spec.under)
    problem.add_goal("quality", off_target, at_most=0, weight=spec.over)
    problem.add_goal("production", problem.total(), at_least=GOAL, weight=UNDER)
    problem.add_goal("production", problem.total(), at_most=GOAL, weight=OVER)
    return problem.solve()


if __name__ == "__main__":
    plan = solve()
    print(
        plan["trains"].squeeze().to_series().rename("bucket loads"), f"\nCost {plan.objective:.2f}"
    )
