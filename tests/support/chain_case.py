"""A small synthetic case with every input of making, keeping and moving ore."""

import numpy as np
import xarray as xr

NAN, ORE, BY_PERIOD = np.nan, "primary", ("primary", "quarter")


def chain():
    """A screen gives lump and fines, and washing turns fines into rich ore. Only rich has a cap."""
    variables = {
        "production": (BY_PERIOD, [[NAN, NAN], [NAN, NAN], [60.0, NAN]]),
        "demand": ("product", [100.0]),
        "price": 20.0,
        "allowed": (ORE, [1.0, 0.0, 1.0]),
        "primary_terminal": (ORE, ["T1", "T1", "T1"]),
        "terminal_capacity": (("terminal", "quarter"), [[70.0, 20.0], [40.0, 40.0]]),
        "route_cost": ((ORE, "terminal"), [[NAN, 1.0], [NAN, NAN], [NAN, 0.0]]),
        "process_feed": ("process", ["", "Fines"]),
        "process_yield": (("process", ORE), [[0.3, 0.7, NAN], [NAN, NAN, 0.8]]),
        "process_capacity": ("process", [200.0, 100.0]),
        "process_cost": (("process", "quarter"), [[2.0, 2.0], [3.0, 4.0]]),
        "process_use": (("process", "resource"), [[NAN], [1.5]]),
        "resource_capacity": ("resource", [120.0]),
        "primary_yard": (ORE, ["North", "North", ""]),
        "yard_capacity": ("yard", [300.0]),
        "min_production": (BY_PERIOD, [[5.0, NAN], [NAN, NAN], [NAN, NAN]]),
        "min_stock": (ORE, [2.0, NAN, NAN]),
        "max_stock": 250.0,
        "yard_cost": ("quarter", [0.1, 0.2]),
        "stock_value": (ORE, [0.5, NAN, NAN]),
        "port_stock_capacity": 30.0,
    }
    labels = {ORE: ["Lump", "Fines", "Rich"], "product": ["A"], "quarter": ["Q1", "Q2"]}
    labels |= {"terminal": ["T1", "T2"], "process": ["Screen", "Wash"]}
    return xr.Dataset(variables, labels | {"resource": ["Water"], "yard": ["North"]})
