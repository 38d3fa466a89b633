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
from linoplan import Input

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
BUCKET = 7
GOAL = 100
LEAST, MOST = 80, 130  # mass in all
UNDER, OVER = 8, 6  # cost of a unit under and over the goal

INPUTS = [
    Input("grade_goal", "parameter", "grade", "Grade wanted in every blend"),
    Input("below_weight", "parameter", "weight", "Cost of D below the grade goal"),
    Input("above_weight", "parameter", "weight", "Cost of D above the grade goal"),
    Input("mass_goal", (), "mass", "Mass wanted in all", required=True),
    Input("under_weight", (), "weight", "Cost of a unit under the mass goal", required=True),
    Input("over_weight", (), "weight", "Cost of a unit over the mass goal", required=True),
]


def case() -> xr.Dataset:
    faces = FACES.to_xarray()
    spec = SPEC.to_xarray()
    return xr.Dataset(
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
            "grade_goal": spec.target,
            "below_weight": spec.under,
            "above_weight": spec.over,
            "mass_goal": GOAL,
            "under_weight": UNDER,
            "over_weight": OVER,
        },
        coords={"product": ["blend"], "period": ["shift"]},
    )


def add_rules(problem: linoplan.Problem, case: xr.Dataset) -> None:
    # D(target) + d⁻ − d⁺ = 0 (2.32)
    off_target = problem.deviation(case.grade_goal)
    problem.add_goal("quality", off_target, at_least=0, weight=case.below_weight)
    problem.add_goal("quality", off_target, at_most=0, weight=case.above_weight)

    # Σ x + P⁻ − P⁺ = goal (2.35)
    mined = problem.total()
    problem.add_goal("production", mined, at_least=case.mass_goal, weight=case.under_weight)
    problem.add_goal("production", mined, at_most=case.mass_goal, weight=case.over_weight)


def solve() -> linoplan.Plan:
    return linoplan.solve(case(), rules=add_rules)


if __name__ == "__main__":
    plan = solve()
    print(plan["trains"].squeeze().to_series().rename("bucket loads"))
    print(f"Cost {plan.objective:.2f}")
