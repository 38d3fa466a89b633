"""The `case` that a rule is given."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.errors import Finding, LinoplanWarning
from linoplan.model.matching import Value, matched
from linoplan.text.language import tr

OF_LOTS = {"lot_mass": ("primary", "origin"), "lot_grade": ("primary", "origin", "parameter")}
"""Stock and production side by side."""


class Inputs(xr.Dataset):
    """A dataset that also answers for the inputs that it does not hold, with their defaults."""

    __slots__ = ("checked",)
    checked: Case
    """The same case as plain arrays, with what follows from the inputs."""

    @classmethod
    def of(cls, checked: Case, held: xr.Dataset | None = None) -> Inputs:
        """What it does not hold comes with all of its dimensions."""
        inputs = cls() if held is None else cls(held.data_vars, held.coords, held.attrs)
        inputs.checked = checked
        return inputs

    def gives(self, name: str) -> bool:
        """Whether an input differs anywhere from its default."""
        return self.checked.gives(name)

    def __getitem__(self, key: Any) -> Any:
        is_absent = isinstance(key, str) and key != "checked" and key not in self.variables
        checked = getattr(self, "checked", None) if is_absent else None  # a selection has none
        if checked and key in checked.inputs:
            return checked.labelled(key)
        if checked and key in OF_LOTS:
            return checked.array(getattr(checked, key).copy(), *OF_LOTS[key]).rename(key)
        if checked and key == "price_factor":  # 1,000 for prices by the tonne and masses in kt
            return checked.money_unit.factor
        return super().__getitem__(key)

    def __reduce__(self) -> tuple[Any, ...]:
        return xr.Dataset, (dict(self.data_vars), self.coords.to_dataset().coords, self.attrs)


def read_at_origin(case: Case, weight: Value) -> Value:
    """An input of a period's lot, such as its cost, is by the period in which the ore is made."""
    given = case.inputs.get(str(getattr(weight, "name", "")))
    if not (given and given.of_lot and isinstance(weight, xr.DataArray | pd.Series)):
        return weight
    weight = xr.DataArray(weight)
    is_cost = given.unit.startswith("money")
    if case.time not in weight.dims:
        is_one_period = case.time in weight.coords or "origin" in weight.dims
        if is_one_period or not is_cost:
            return weight
        weight = weight.expand_dims({case.time: case.periods})
    if not is_cost and case["stock"].any():
        problem = tr("has no value for opening stock, which so counts as 0")
        fix = tr("Use lot_mass or lot_grade, which are by origin.")
        warnings.warn(str(Finding(given.name, problem, fix)), LinoplanWarning, stacklevel=5)
    others = [weight.get_index(dim) for dim in weight.dims if dim != case.time]
    made = matched(weight, [case.index(case.time), *others], given.name)
    with_stock = np.insert(made, 0, 0.0, axis=0)
    return xr.DataArray(with_stock, [case.index("origin"), *others])
