"""Product PFin4, from Figures 5.1 and 5.2 and Tables 5.1 to 5.3 of Alves (2007)."""

from __future__ import annotations

import numpy as np
import xarray as xr

PARAMETERS = ["Fe", "SiO2", "Al2O3", "P", "Mn", "H2O", "OS", "US"]
QUARTERS = ["Q1", "Q2", "Q3", "Q4"]

# unit, plant, terminal
PRIMARIES = {
    "PPri30": ("UO5", "ITM10", "TC4"),
    "PPri34": ("UO6", "ITM11", "TC3"),
    "PPri39": ("UO7", "ITM12", "TC2"),
    "PPri48": ("UO8", "ITM16", "TC2"),
    "PPri55": ("UO9", "ITM18", "TC8"),
    "PPri60": ("UO9", "ITM19", "TC8"),
    "PPri62": ("UO9", "ITM20", "TC8"),
}

# By primary and origin: the mass, and then the grade of each of PARAMETERS. The masses were not
# published. Each is what the published plan draws, rounded up.
LOTS = {
    ("PPri30", "Q1"): (30, 65.83, 2.21, 1.73, 0.050, 0.388, 4.0, 9.0, 3.0),
    ("PPri30", "Q2"): (75, 65.84, 2.37, 1.72, 0.046, 0.287, 4.0, 9.0, 3.0),
    ("PPri30", "Q3"): (120, 66.52, 1.59, 1.80, 0.041, 0.104, 4.0, 9.0, 3.0),
    ("PPri30", "Q4"): (73, 66.43, 1.61, 1.81, 0.044, 0.167, 4.0, 9.0, 3.0),
    ("PPri34", "Q1"): (15, 66.80, 1.80, 1.11, 0.126, 0.095, 3.4, 21.3, 3.5),
    ("PPri34", "Q2"): (196, 66.89, 1.73, 0.96, 0.132, 0.051, 3.4, 21.3, 3.5),
    ("PPri34", "Q4"): (86, 66.80, 1.72, 1.11, 0.123, 0.124, 3.4, 21.3, 3.5),
    ("PPri39", "stock"): (893, 63.22, 2.40, 2.31, 0.105, 0.777, 4.5, 13.1, 13.1),
    ("PPri39", "Q1"): (56, 63.42, 2.10, 2.12, 0.114, 0.498, 4.5, 21.0, 6.5),
    ("PPri39", "Q3"): (11, 63.52, 2.05, 2.12, 0.111, 0.438, 4.5, 21.0, 6.5),
    ("PPri48", "stock"): (797, 65.10, 0.77, 3.00, 0.052, 0.524, 3.4, 8.5, 3.5),
    ("PPri55", "Q3"): (28, 66.31, 2.20, 1.01, 0.057, 0.314, 3.4, 8.4, 15.7),
    ("PPri60", "stock"): (500, 64.83, 2.87, 1.48, 0.057, 0.446, 0.0, 12.0, 3.0),
    ("PPri62", "Q1"): (161, 67.29, 1.23, 0.85, 0.046, 0.135, 3.4, 8.4, 15.7),
    ("PPri62", "Q2"): (221, 67.40, 1.11, 0.76, 0.048, 0.167, 3.4, 8.4, 15.7),
    ("PPri62", "Q4"): (43, 67.57, 1.17, 0.61, 0.047, 0.047, 3.4, 8.4, 15.7),
}


def pfin4() -> xr.Dataset:
    """One product and seven ores over four quarters, on the figures of Alves (2007).

    The other 49 products were not published, so the optimum is not the dissertation's plan.

    Returns
    -------
    xarray.Dataset
        The case.

    Examples
    --------
    >>> import linoplan
    >>> linoplan.examples.pfin4()["demand"].values
    array([[307., 450., 450., 343.]])
    """
    names = list(PRIMARIES)
    origins = ["stock", *QUARTERS]
    mass = np.zeros((len(names), len(origins)))
    grade = np.full((*mass.shape, len(PARAMETERS)), np.nan)
    for (primary, origin), (amount, *grades) in LOTS.items():
        lot = names.index(primary), origins.index(origin)
        mass[lot] = amount
        grade[lot] = grades

    # Inferred from the difference between Tables 5.1 and 5.2.
    rail_shift = np.zeros((len(names), len(PARAMETERS)))
    rail_shift[names.index("PPri48"), PARAMETERS.index("OS")] = -3.3
    rail_shift[names.index("PPri48"), PARAMETERS.index("US")] = 14.5

    pinned = np.full((1, len(QUARTERS), len(PARAMETERS)), np.nan)
    pinned[0, QUARTERS.index("Q1"), PARAMETERS.index("Fe")] = 66.0

    units, plants, terminals = map(list, zip(*PRIMARIES.values(), strict=True))
    by_grade = ("product", "parameter")
    return xr.Dataset(
        {
            "primary_unit": ("primary", units),
            "primary_plant": ("primary", plants),
            "primary_terminal": ("primary", terminals),
            "stock": ("primary", mass[:, 0]),
            "stock_grade": (("primary", "parameter"), grade[:, 0]),
            "production": (("primary", "quarter"), mass[:, 1:]),
            "production_grade": (("primary", "quarter", "parameter"), grade[:, 1:]),
            "rail_shift": (("primary", "parameter"), rail_shift),
            "market": ("product", ["export"]),
            "transport": ("product", ["rail"]),
            "demand": (("product", "quarter"), [[307.0, 450.0, 450.0, 343.0]]),
            "demand_priority": ("product", ["MC"]),
            "target": (by_grade, [[66.28, 1.45, 1.45, 0.055, 0.29, 3.0, 6.0, 20.0]]),
            "std_dev": (by_grade, [[0.2, 0.12, 0.15, 0.006, 0.06, 0.4, 2.5, 5.0]]),
            "grade_priority": (by_grade, [["MC", "MC", "CR", "CR", "MI", "IR", "IR", "IR"]]),
            "pinned_grade": (("product", "quarter", "parameter"), pinned),
            "imposed_primary": ("imposed", ["PPri30"]),
            "imposed_origin": ("imposed", ["Q1"]),
            "imposed_product": ("imposed", ["PFin4"]),
            "imposed_period": ("imposed", ["Q2"]),
            "imposed_mass": ("imposed", [30.0]),
        },
        coords={
            "primary": names,
            "product": ["PFin4"],
            "parameter": PARAMETERS,
            "quarter": QUARTERS,
            "terminal": sorted(set(terminals)),
        },
        attrs={"title": "Product PFin4 of Alves (2007)", "mass_unit": "kt"},
    )
