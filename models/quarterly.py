"""The quarterly plan of Alves (2007), on small synthetic data.

With x the mass of a lot in a product and quarter, and D(v) = Σ (grade − v)·x:

    min  Σ weight·(|D(target)| + max(0, D(upper)) + max(0, −D(lower))) + Σ demand_weight·shortfall
    s.t. Σ x + shortfall = demand       for each product and quarter
         Σ x ≤ stock or production      for each lot, which may wait for a later quarter
         Σ x by rail ≤ capacity         for each terminal and quarter

docs/mathematics.md has every rule.
"""

from __future__ import annotations

import xarray as xr

import linoplan


def case() -> xr.Dataset:
    return xr.Dataset(
        {
            "primary_terminal": ("primary", ["North", "South"]),
            "stock": ("primary", [20, 0]),
            "stock_grade": ("primary", [68, 62]),
            "production": (("primary", "quarter"), [[30, 10], [90, 60]]),
            "production_grade": ("primary", [68, 62]),
            "terminal_capacity": ("terminal", [40, 70]),
            "demand": ("quarter", [100, 80]),
            "target": 65,
            "std_dev": 0.5,
            "grade_weight": 2,
            "demand_weight": 50,
        },
        coords={
            "primary": ["Hematite", "Itabirite"],
            "product": ["Sinter feed"],
            "parameter": ["Fe"],
            "terminal": ["North", "South"],
            "quarter": ["Q1", "Q2"],
        },
        attrs={"title": "A synthetic quarterly plan"},
    )


def solve() -> linoplan.Plan:
    return linoplan.solve(case())


if __name__ == "__main__":
    solve().show()
