"""Wilke and Reimer (1977), as stated in section 2.3.1 of Alves (2007). Synthetic data.

x is the mass mined from each block of ore or waste, and t its grade.

    max  Σ value·x                                              (2.8)
    s.t. Σ ore (t − upper)·x ≤ 0,  Σ ore (t − lower)·x ≥ 0      (2.9, 2.10)
         Σ ore x ≤ plant feed,  x ≤ block mass                  (2.11, 2.12)
         Σ waste x ≥ least waste                                (2.13)
         Σ waste x − ratio·Σ ore x = 0                          (2.14)
         Σ loading·x ≤ loading time,  Σ haulage·x ≤ haulage time    (2.15, 2.16)

Our reading: the subscripts of (2.14) are garbled in print. We take `rem` as the ratio of waste
to ore. A case needs the two products `ore` and `waste`.
"""

from __future__ import annotations

import pandas as pd
import xarray as xr

import linoplan
from linoplan import Input

BLOCKS = pd.DataFrame(
    [
        ("ore", 60, 66, 9, 1.0, 3.0),
        ("ore", 80, 60, 12, 1.5, 1.0),
        ("waste", 50, None, -2, 1.0, 2.0),
        ("waste", 40, None, -3, 0.5, 1.0),
    ],
    index=pd.Index(["O1", "O2", "W1", "W2"], name="primary"),
    columns=["kind", "mass", "Fe", "value", "loading", "haulage"],
)
LOWER, UPPER = 62, 65  # % Fe
PLANT_FEED = 100
LEAST_WASTE = 20
RATIO = 0.5  # of waste to ore
LOADING_TIME = 150
HAULAGE_TIME = 200

INPUTS = [
    Input("waste_ratio", (), "weight", "Waste mined for each unit of ore", required=True),
    Input("loading", "primary", "weight", "Time to load a unit of mass", required=True),
    Input("haulage", "primary", "weight", "Time to haul a unit of mass", required=True),
    Input("loading_time", (), "weight", "Loading time available"),
    Input("haulage_time", (), "weight", "Haulage time available"),
]


def case() -> xr.Dataset:
    blocks = BLOCKS.to_xarray()
    case = blocks[[]].assign_coords(
        primary=blocks.primary, product=["ore", "waste"], parameter=["Fe"], period=["shift"]
    )
    return case.assign(
        primary_family=blocks.kind,
        product_family=case["product"].copy(),
        production=blocks.mass,
        production_grade=blocks.Fe,
        production_cost=-blocks.value,
        demand=("product", [PLANT_FEED, BLOCKS.mass.sum()]),
        demand_weight=0,
        min_delivery=("product", [0, LEAST_WASTE]),
        hard_lower=("product", [LOWER, None]),
        hard_upper=("product", [UPPER, None]),
        waste_ratio=RATIO,
        loading=blocks.loading,
        haulage=blocks.haulage,
        loading_time=LOADING_TIME,
        haulage_time=HAULAGE_TIME,
    )


def add_rules(problem: linoplan.Problem, case: xr.Dataset) -> None:
    # Σ waste x − ratio·Σ ore x = 0 (2.14)
    ore = problem.total(product="ore")
    waste = problem.total(product="waste")
    problem.add_rule("stripping_ratio", waste - ore * case.waste_ratio, exactly=0)

    # Σ loading·x ≤ loading time, and the same for haulage (2.15, 2.16)
    problem.add_rule("loading_time", problem.total(weight=case.loading), at_most=case.loading_time)
    problem.add_rule("haulage_time", problem.total(weight=case.haulage), at_most=case.haulage_time)


def solve() -> linoplan.Plan:
    return linoplan.solve(case(), rules=add_rules)


if __name__ == "__main__":
    plan = solve()
    print(plan.flows[["primary", "mass"]].to_string(index=False), f"\nValue {-plan.objective:.2f}")
