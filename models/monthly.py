"""A monthly plan with whole trains, a rail contract and two ships, on small synthetic data.

To the quarterly model it adds, with trains a whole number and loaded 0 or 1:

    Σ x by rail = train_size·trains         for each primary and month
    rail_min ≤ Σ x by rail ≤ rail_max       for each month
    Σ x = cargo·loaded,  Σ loaded = 1       for each ship, over the months of its window
    Σ x into ships ≤ port_capacity          for each month
    cost: demurrage·months waited, and each ship's own grade penalties
"""

from __future__ import annotations

import xarray as xr

import linoplan
from linoplan import edit


def case() -> xr.Dataset:
    quarter = xr.Dataset(
        {
            "production": ("primary", [90, 150]),
            "production_grade": ("primary", [68, 62]),
            "train_size": 13,
            "rail_min": 39,
            "rail_max": 240,
            "port_capacity": 210,
            "target": 65,
            "grade_weight": 1,
        },
        coords={
            "primary": ["Hematite", "Itabirite"],
            "product": ["Sinter feed"],
            "parameter": ["Fe"],
            "quarter": ["Q1"],
        },
        attrs={"title": "A synthetic monthly plan"},
    )
    months = linoplan.split(quarter, months=["Jan", "Feb", "Mar"])
    months = months.assign(demand=("month", [20, 30, 20]), demand_weight=10)
    months = edit.add_ship(months, "Aurora", "Sinter feed", 52, "Jan", "Feb", demurrage=40)
    return edit.add_ship(months, "Boreas", "Sinter feed", 65, "Jan", "Mar", demurrage=25)


def solve() -> linoplan.Plan:
    return linoplan.solve(case())


if __name__ == "__main__":
    plan = solve()
    plan.show()
    print(plan.table("trains").to_string(index=False))
