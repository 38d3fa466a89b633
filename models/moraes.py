"""Moraes et al. (2005), as stated in section 2.3.4 of Alves (2007). Synthetic data.

A yard is a row of bays, each with an upper and a lower pile of mass Q. x is the mass reclaimed
from a pile, y is 1 if it may be used, z is 1 if it is used, and D(v) = Σ (grade − v)·x.

    min  penalties on D beyond the guarantee, beyond the specification and off the target,
         + β⁻·P⁻ + β⁺·P⁺ + Σ left                                           (2.43 to 2.48)
    s.t. Σ x + P⁻ − P⁺ = goal                                               (2.49)
         x + left = Q·y                                                     (2.50)
         x = Q, or a given mass, for a pile that is to be cleared           (2.51, 2.52)
         Σ z over the piles that start a run ≤ most runs, in each yard      (2.53)
         x ÷ Q ≤ z ≤ x                                                      (2.54, 2.55)
         y[lower, bay] ≤ y[upper, bay + 1]                                  (2.56)
         y[lower, bay] ≤ x[upper, bay + 1] ÷ Q                              (2.57)
         y[bay] ≤ x[bay − 1] ÷ Q, at the same level                         (2.58)
         x ÷ Q ≤ y                                                          (2.59)

Our reading, where the print is garbled:
- (2.43) names its weights and deviations otherwise than the text. We give each of the three tiers
  its own pair of weights.
- (2.56) to (2.58) are for neighbours that hold ore. A pile with none to its left starts a run.
- (2.58) has lost the sign of its neighbour. It is stated for bay ≥ 2, so we take bay − 1.
- (2.57) implies (2.56), and (2.50) implies (2.59), so those two are left out.
"""

from __future__ import annotations

import pandas as pd
import xarray as xr

import linoplan

PILES = pd.DataFrame(
    [
        ("A", "upper", 1, 2, 67.0, None),
        ("A", "upper", 2, 3, 62.0, None),
        ("A", "lower", 1, 3, 68.0, None),
        ("A", "upper", 4, 3, 66.5, None),
        ("B", "upper", 1, 2, 61.0, 2),
        ("B", "upper", 2, 4, 66.0, None),
    ],
    columns=["yard", "level", "bay", "mass", "Fe", "clear"],
)
PILES.index = pd.Index([f"{p.yard}{p.bay} {p.level}" for p in PILES.itertuples()], name="primary")
# The limits of each tier, and the cost below and above them.
TIERS = {
    "target": (65.5, 65.5, 1, 0.5),
    "specification": (65.2, 66.0, 2, 1),
    "guarantee": (64.8, 66.5, 10, 5),
}
GOAL, UNDER, OVER, MOST_RUNS = 11, 6, 4, 2


def pile_at(yard: str, level: str, bay: int) -> str | None:
    name = f"{yard}{bay} {level}"
    return name if name in PILES.index else None


def solve() -> linoplan.Plan:
    piles = PILES.to_xarray()
    case = xr.Dataset(
        {
            "stock": piles.mass,
            "stock_grade": piles.Fe,
            "must_use": piles.clear,
            "demand": PILES.mass.sum(),
            "demand_weight": 0,
        },
        coords={"product": ["lot"], "parameter": ["Fe"], "period": ["now"]},
    )
    problem = linoplan.build(case)
    x = problem.total("primary")
    y = problem.add_variable("usable", "primary", upper=1, integer=True)
    z = problem.add_variable("used", "primary", upper=1, integer=True)

    for tier, (lower, upper, below, above) in TIERS.items():
        problem.add_goal(tier, problem.deviation(lower), at_least=0, weight=below)
        problem.add_goal(tier, problem.deviation(upper), at_most=0, weight=above)
    problem.add_goal("production", problem.total(), at_least=GOAL, weight=UNDER)
    problem.add_goal("production", problem.total(), at_most=GOAL, weight=OVER)
    problem.add_rule("only_usable", y * piles.mass - x, at_least=0)
    problem.add_goal("left in piles", y * piles.mass - x)

    problem.add_rule("used_if_reclaimed", z * piles.mass - x, at_least=0)
    problem.add_rule("reclaimed_if_used", x - z, at_least=0)
    starts = [not pile_at(p.yard, p.level, p.bay - 1) for p in PILES.itertuples()]
    runs = (z * piles.mass.copy(data=starts)).groupby(piles.yard).sum()
    problem.add_rule("runs", runs, at_most=MOST_RUNS)
    for p in PILES.itertuples():
        covering = pile_at(p.yard, "upper", p.bay + 1) if p.level == "lower" else None
        for first in filter(None, (pile_at(p.yard, p.level, p.bay - 1), covering)):
            ahead = problem.total(primary=first) - PILES.mass[first] * y.loc[[p.Index]].sum()
            problem.add_rule(f"{first} before {p.Index}", ahead, at_least=0)
    return problem.solve()


if __name__ == "__main__":
    plan = solve()
    print(plan.flows[["primary", "mass"]].to_string(index=False), f"\nCost {plan.objective:.2f}")
