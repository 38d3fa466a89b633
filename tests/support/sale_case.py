"""A small case with every term of sale."""

import numpy as np
from cases import two_ores


def sold(periods=2):
    case = two_ores(periods, 2, stock_grade=None, target=None, demand=40.0)
    case = case.assign_coords(parameter=["Fe", "SiO2", "H2O", "Si/Fe"])
    return case.assign(
        stock_grade=(("primary", "parameter"), [[68, 2, 5, np.nan], [62, 7, 10, np.nan]]),
        parameter_basis=("parameter", ["dry", "dry", "moisture", ""]),
        parameter_formula=("parameter", ["", "", "", "2,8 SiO2 / Fe"]),
        price=("product", [100.0, 80.0]),
        price_basis=("product", ["dry", "wet"]),
        base_grade=("parameter", [62.0, np.nan, np.nan, np.nan]),
        premium=("parameter", [1.5, 0, 0, 0]),
        penalty_product=("penalty", ["A", "A", "B"]),
        penalty_parameter=("penalty", ["SiO2", "SiO2", "Fe"]),
        penalty_above=("penalty", [2.5, 6.5, np.nan]),
        penalty_below=("penalty", [np.nan, np.nan, 66]),
        penalty_rate=("penalty", [1.0, 3.0, 2.0]),
        delivery_cost=(("primary", "product"), [[10.0, 11], [12, 13]]),
    ).assign_attrs(money_unit="US$/t")
