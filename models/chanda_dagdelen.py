"""Chanda and Dagdelen (1995), as stated in section 2.3.2 of Alves (2007). Synthetic data.

x is the mass mined from each block, t its grade, and D(v) = Σ (t − v)·x.

    max  Σ value·x − Σ (α⁻·d⁻ + α⁺·d⁺) − β⁻·P⁻ − β⁺·P⁺      (2.18)
    s.t. Σ x + P⁻ − P⁺ = goal                               (2.19)
         D(target) + d⁻ − d⁺ = 0                            (2.20)
         least ≤ Σ x ≤ most                                 (2.21, 2.22)
         D(upper) ≤ 0,  D(lower) ≥ 0                        (2.23, 2.24)
         x ≤ block mass                                     (2.25)

Our reading: the signs in (2.18) are scattered in print. We subtract all four penalties, as its text
describes. Two soft limits at the target give each side of it its own weight.
"""

from __future__ import annotations

import pandas as pd
import xarray as xr

import linoplan
from linoplan import Input

BLOCKS = pd.DataFrame(
    [(60, 67, 1.0, 4), (70, 63, 4.0, 9), (50, 65, 2.0, 5)],
    index=pd.Index(["B1", "B2", "B3"], name="primary"),
    columns=["mass", "Fe", "SiO2", "value"],
)
SPEC = pd.DataFrame(
    [(65.0, 64.0, 66.0, 3, 1), (2.0, 0.0, 2.6, 0, 2)],
    index=pd.Index(["Fe", "SiO2"], name="parameter"),
    columns=["target", "lower", "upper", "under", "over"],
)
GOAL = 100
LEAST, MOST = 80, 130  # mass in all
UNDER, OVER = 8, 6  # cost of a unit under and over the goal

INPUTS = [
    Input("mass_goal", (), "mass", "Mass wanted in all", required=True),
    Input("under_weight", (), "weight", "Cost of a unit under the mass goal", required=True),
    Input("over_weight", (), "weight", "Cost of a unit over the mass goal", required=True),
]


def case() -> xr.Dataset:
    blocks = BLOCKS.to_xarray()
    spec = SPEC.to_xarray()
    return xr.Dataset(
        {
            "production": blocks.mass,
            "production_grade": blocks[list(SPEC.index)].to_dataarray("parameter"),
            "production_cost": -blocks.value,
            "demand": MOST,
            "min_delivery": LEAST,
            "demand_weight": 0,
            "lower": spec.target,
            "upper": spec.target,
            "lower_weight": spec.under,
            "upper_weight": spec.over,
            "hard_lower": spec.lower,
            "hard_upper": spec.upper,
            "mass_goal": GOAL,
            "under_weight": UNDER,
            "over_weight": OVER,
        },
        coords={"product": ["blend"], "period": ["shift"]},
    )


def add_rules(problem: linoplan.Problem, case: xr.Dataset) -> None:
    # Σ x + P⁻ − P⁺ = goal (2.19)
    mined = problem.total()
    problem.add_goal("production", mined, at_least=case.mass_goal, weight=case.under_weight)
    problem.add_goal("production", mined, at_most=case.mass_goal, weight=case.over_weight)


def solve() -> linoplan.Plan:
    return linoplan.solve(case(), rules=add_rules)


if __name__ == "__main__":
    plan = solve()
    print(plan.flows[["primary", "mass"]].to_string(index=False), f"\nValue {-plan.objective:.2f}")
