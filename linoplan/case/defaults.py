"""Fills in what a case does not give."""

from __future__ import annotations

import numpy as np

from linoplan.schema import PRIORITIES, VARIABLES

DEMAND_WEIGHT_PER_CLASS_VALUE = 100


def with_defaults(given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Every variable with its default where it is not given. Arrays broadcast, as given."""
    values = dict(given)
    for name, variable in VARIABLES.items():
        if isinstance(variable.default, str):
            values[name] = np.where(given[name] == "", variable.default, given[name])
        elif variable.default is not None:
            values[name] = first_given(given[name], np.array(variable.default))

    target, std_dev = values["target"], values["std_dev"]
    with np.errstate(invalid="ignore"):  # infinite inputs are reported by the checks
        values["lower"] = first_given(values["lower"], target - values["tolerance"] * std_dev)
        values["upper"] = first_given(values["upper"], target + values["tolerance"] * std_dev)

    # Dividing by the grade's own spread lets phosphorus (0.05 %) and iron (66 %) compare.
    size = 0.01 * np.abs(first_given(target, values["upper"], values["lower"]))
    spread = np.where(std_dev > 0, std_dev, np.where(size > 0, size, 1.0))
    values["grade_weight"] = first_given(
        values["grade_weight"], _class_value(values["grade_priority"]) / spread
    )
    for name in ("lower_weight", "upper_weight"):
        values[name] = first_given(values[name], values["grade_weight"])
    values["demand_weight"] = first_given(
        values["demand_weight"],
        DEMAND_WEIGHT_PER_CLASS_VALUE * _class_value(values["demand_priority"]),
    )
    return values


def first_given(*choices: np.ndarray) -> np.ndarray:
    """Cell by cell, the first of `choices` that is not NaN."""
    result = choices[0]
    for choice in choices[1:]:
        result = np.where(np.isnan(result), choice, result)
    return result


def _class_value(codes: np.ndarray) -> np.ndarray:
    return np.select([codes == p.code for p in PRIORITIES], [float(p.value) for p in PRIORITIES])
