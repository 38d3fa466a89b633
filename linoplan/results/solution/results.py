"""A plan's results as a dataset, with their labels, units and meanings."""

from __future__ import annotations

import numpy as np
import xarray as xr

from linoplan.model.blend import Blend
from linoplan.model.rules.outputs import RESULTS


def results(blend: Blend, goals: dict[str, float], more: dict[str, np.ndarray]) -> xr.Dataset:
    """`more` holds those that do not follow from the flows."""
    case, variables = blend.case, {}
    more = more | {"objective_by_goal": np.array(list(goals.values()))}
    for name, result in RESULTS.items():
        if not result.only(case):
            continue
        if result.priced and "marginal_demand" in more:
            more[name] = result.priced(blend, more)
        if (value := more[name] if name in more else result.of(blend)) is not None:
            attrs = {"description": result.meaning.replace("`", "")}
            units = {"mass": case.mass_unit, "money": case.money_unit.currency, "%": "%"}
            if units.get(result.unit):
                attrs["units"] = units[result.unit]
            variables[name] = xr.Variable(case.own(result.dims), value, attrs)
    dims = dict.fromkeys(dim for variable in variables.values() for dim in variable.dims)
    coords = {dim: np.array(case.axes[dim], dtype=str) for dim in dims if dim in case.axes}
    return xr.Dataset(variables, coords | {"goal": np.array(list(goals))})
