"""A plan's results as a dataset, with their labels, units and meanings."""

from __future__ import annotations

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.model.blend import Blend
from linoplan.model.declarations import Result
from linoplan.model.rules.outputs import RESULTS


def results(
    blend: Blend, goals: dict[str, float], from_solver: dict[str, np.ndarray]
) -> xr.Dataset:
    """Each of `RESULTS` that this plan has.

    `from_solver` holds those that do not follow from the flows, such as the marginal values.
    """
    case = blend.case
    known = from_solver | {"objective_by_goal": np.array(list(goals.values()))}
    has_marginals = "marginal_demand" in known
    variables = {}
    for name, result in RESULTS.items():
        if not result.only(case):
            continue
        if result.priced and has_marginals:
            known[name] = result.priced(blend, known)
        values = known[name] if name in known else result.of(blend)
        if values is not None:
            variables[name] = xr.Variable(case.own(result.dims), values, _attributes(case, result))

    dims = dict.fromkeys(dim for variable in variables.values() for dim in variable.dims)
    coords = {dim: np.array(case.axes[dim], dtype=str) for dim in dims if dim in case.axes}
    coords["goal"] = np.array(list(goals))
    return xr.Dataset(variables, coords)


def _attributes(case: Case, result: Result) -> dict[str, str]:
    attributes = {"description": result.meaning.replace("`", "")}
    units = {"mass": case.mass_unit, "money": case.money_unit.currency, "%": "%"}
    if units.get(result.unit):
        attributes["units"] = units[result.unit]
    return attributes
