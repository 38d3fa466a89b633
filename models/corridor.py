"""A rule with a new dimension: rail corridors, each shared by several terminals. Synthetic data.

With load the mass railed through a corridor's terminals in a period:

    load ≤ corridor_capacity                        for each corridor and period
    cost: overtime·max(0, load − usual_load)
"""

from __future__ import annotations

import xarray as xr

import linoplan
from linoplan import Input

INPUTS = [
    Input("terminal_corridor", "terminal", "label", "Corridor that it loads on", names="corridor"),
    Input("corridor_capacity", ("corridor", "time"), "mass", "Most that a corridor carries"),
    Input("usual_load", ("corridor", "time"), "mass", "Most that it carries without overtime"),
    Input("overtime", ("corridor", "time"), "weight", "Cost of a unit beyond the usual load"),
]


def case() -> xr.Dataset:
    return xr.Dataset(
        {
            "primary_terminal": ("primary", ["TC1", "TC2", "TC3"]),
            "stock": 100,
            "stock_grade": ("primary", [68, 67, 62]),
            "demand": 100,
            "target": 66,
            "grade_weight": 1,
            "terminal_corridor": ("terminal", ["East", "East", "West"]),
            "corridor_capacity": ("corridor", [80, 50]),
            "usual_load": ("corridor", [60, 40]),
            "overtime": 2,
        },
        coords={
            "primary": ["Hematite", "Pellet fines", "Itabirite"],
            "product": ["Sinter feed"],
            "parameter": ["Fe"],
            "terminal": ["TC1", "TC2", "TC3"],
            "corridor": ["West", "East"],
            "quarter": ["Q1"],
        },
        attrs={"title": "A synthetic plan with rail corridors"},
    )


def add_rules(problem: linoplan.Problem, case: xr.Dataset) -> None:
    load = problem.total("corridor", "time", transport="rail")
    problem.add_rule("corridor_capacity", load, at_most=case.corridor_capacity)
    problem.add_goal("overtime", load, at_most=case.usual_load, weight=case.overtime)
    problem.add_result("corridor_load", load)


def build(case: xr.Dataset) -> linoplan.Problem:
    return linoplan.build(case, rules=add_rules)


def solve() -> linoplan.Plan:
    return build(case()).solve()


if __name__ == "__main__":
    print(solve().table("added").to_string(index=False))
