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

(2.53) to (2.55) are linoplan's `max_ores` and `min_ore_mass`. The piles that start a run in one
yard go into a product of their own, which has the cap, and the goals sum over the products.
"""

from __future__ import annotations

import math

import pandas as pd
import xarray as xr

import linoplan
from linoplan import Input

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
PILES.index = pd.Index(
    [f"{pile.yard}{pile.bay} {pile.level}" for pile in PILES.itertuples()], name="primary"
)
# The limits of each tier, and the cost below and above them.
TIERS = {
    "target": (65.5, 65.5, 1, 0.5),
    "specification": (65.2, 66.0, 2, 1),
    "guarantee": (64.8, 66.5, 10, 5),
}
GOAL = 11
UNDER, OVER = 6, 4  # cost of a unit under and over the goal
MOST_RUNS = 2

INPUTS = [
    Input("pile_yard", "primary", "label", "Yard that the pile is in", required=True),
    Input("pile_on_top", "primary", "flag", "1 for an upper pile, 0 for a lower", required=True),
    Input("pile_bay", "primary", "number", "Its bay, counted from the left", required=True),
    Input("most_runs", (), "weight", "Most runs started in one yard, for a case with one product"),
    Input("tier_lower", ("tier", "parameter"), "grade", "Lower limit of a tier"),
    Input("tier_upper", ("tier", "parameter"), "grade", "Upper limit of a tier"),
    Input("below_weight", ("tier", "parameter"), "weight", "Cost of D below the lower limit"),
    Input("above_weight", ("tier", "parameter"), "weight", "Cost of D above the upper limit"),
    Input("mass_goal", (), "mass", "Mass wanted in all", required=True),
    Input("under_weight", (), "weight", "Cost of a unit under the mass goal", required=True),
    Input("over_weight", (), "weight", "Cost of a unit over the mass goal", required=True),
]


def pile_at(yard: str, level: str, bay: int) -> str | None:
    """The name of a pile in PILES, if there is one in that place."""
    name = f"{yard}{bay} {level}"
    return name if name in PILES.index else None


def product_of(yard: str, level: str, bay: int) -> str:
    """The product that a pile goes into: its yard's own if it starts a run, and else 'lot'."""
    starts_a_run = pile_at(yard, level, bay - 1) is None
    return f"runs in {yard}" if starts_a_run else "lot"


def case() -> xr.Dataset:
    piles = PILES.to_xarray()
    lower, upper, below, above = zip(*TIERS.values(), strict=True)
    goes_into = [product_of(pile.yard, pile.level, pile.bay) for pile in PILES.itertuples()]
    products = sorted(set(goes_into))
    allowed = [[product == its_own for product in products] for its_own in goes_into]
    max_ores = [math.nan if product == "lot" else MOST_RUNS for product in products]
    return xr.Dataset(
        {
            "stock": piles.mass,
            "stock_grade": piles.Fe,
            "must_use": piles.clear,
            "demand": PILES.mass.sum(),
            "demand_weight": 0,
            "pile_yard": piles.yard,
            "pile_on_top": piles.level == "upper",
            "pile_bay": piles.bay,
            "allowed": (("primary", "product"), allowed),
            "max_ores": ("product", max_ores),
            "min_ore_mass": 1,
            "tier_lower": ("tier", list(lower)),
            "tier_upper": ("tier", list(upper)),
            "below_weight": ("tier", list(below)),
            "above_weight": ("tier", list(above)),
            "mass_goal": GOAL,
            "under_weight": UNDER,
            "over_weight": OVER,
        },
        coords={"product": products, "parameter": ["Fe"], "period": ["now"], "tier": list(TIERS)},
    )


def add_rules(problem: linoplan.Problem, case: xr.Dataset) -> None:
    x = problem.total("primary")
    y = problem.add_variable("usable", "primary", upper=1, integer=True)
    mass = case.stock.broadcast_like(case.primary).fillna(0)

    # The penalties on D beyond each tier (2.43 to 2.48)
    for name in case.tier.values.tolist():
        tier = case.sel(tier=name, drop=True)
        from_lower = problem.deviation(tier.tier_lower).sum("product")
        from_upper = problem.deviation(tier.tier_upper).sum("product")
        problem.add_goal(name, from_lower, at_least=0, weight=tier.below_weight)
        problem.add_goal(name, from_upper, at_most=0, weight=tier.above_weight)

    # Σ x + P⁻ − P⁺ = goal (2.49)
    reclaimed = problem.total()
    problem.add_goal("production", reclaimed, at_least=case.mass_goal, weight=case.under_weight)
    problem.add_goal("production", reclaimed, at_most=case.mass_goal, weight=case.over_weight)

    # x + left = Q·y (2.50)
    left = y * mass - x
    problem.add_rule("only_usable", left, at_least=0)
    problem.add_goal("left in piles", left)

    piles = case[["pile_yard", "pile_on_top", "pile_bay"]].to_dataframe()
    places = list(piles.itertuples(name=None))
    pile_in = {(yard, on_top, bay): pile for pile, yard, on_top, bay in places}

    # With one product for all piles, max_ores cannot tell the runs apart (2.53 to 2.55)
    if "most_runs" in case:
        z = problem.add_variable("used", "primary", upper=1, integer=True)
        problem.add_rule("used_if_reclaimed", z * mass - x, at_least=0)
        problem.add_rule("reclaimed_if_used", x - z, at_least=0)
        starts_a_run = [(yard, on_top, bay - 1) not in pile_in for _, yard, on_top, bay in places]
        runs = (z * mass.copy(data=starts_a_run)).groupby(case.pile_yard.rename("yard")).sum()
        problem.add_rule("runs", runs, at_most=case.most_runs)

    # A pile may be used only when those in its way are cleared (2.57, 2.58)
    for pile, yard, on_top, bay in places:
        to_its_left = pile_in.get((yard, on_top, bay - 1))
        covering = None if on_top else pile_in.get((yard, 1, bay + 1))
        for first in filter(None, (to_its_left, covering)):
            to_clear = mass.loc[first].item() * y.loc[[pile]].sum()
            cleared = problem.total(primary=first)
            problem.add_rule(f"{first} before {pile}", cleared - to_clear, at_least=0)


def solve() -> linoplan.Plan:
    return linoplan.solve(case(), rules=add_rules)


if __name__ == "__main__":
    plan = solve()
    print(plan.flows[["primary", "mass"]].to_string(index=False), f"\nCost {plan.objective:.2f}")
