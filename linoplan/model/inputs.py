"""The `case` in `add_rules(problem, case)`: every input as a labelled array."""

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
"""Two more arrays that it has, with their dimensions: stock and production side by side."""


class Inputs(xr.Dataset):
    """A dataset that has every input: one that was not given is its default."""

    __slots__ = ("checked",)
    checked: Case
    """The same case as plain arrays, with what follows from the inputs."""

    @classmethod
    def of(cls, checked: Case, held: xr.Dataset | None = None) -> Inputs:
        """With the variables of `held` as they are. Any other input has all of its dimensions."""
        inputs = cls() if held is None else cls(held.data_vars, held.coords, held.attrs)
        inputs.checked = checked
        return inputs

    def gives(self, name: str) -> bool:
        """Whether an input differs anywhere from its default."""
        return self.checked.gives(name)

    def __getitem__(self, key: Any) -> Any:
        # xarray looks an unset attribute up here, so asking for `checked` must not come back to it.
        if not isinstance(key, str) or key == "checked" or key in self.variables:
            return super().__getitem__(key)
        checked = getattr(self, "checked", None)
        if checked is None:  # a selection from the case, which has only what it holds
            return super().__getitem__(key)

        if key in checked.inputs:
            return checked.labelled(key)
        if key in OF_LOTS:
            return checked.array(getattr(checked, key).copy(), *OF_LOTS[key]).rename(key)
        if key == "price_factor":  # 1,000 for prices by the tonne and masses in kt
            return checked.money_unit.factor
        return super().__getitem__(key)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled copy is a plain dataset."""
        return xr.Dataset, (dict(self.data_vars), self.coords.to_dataset().coords, self.attrs)


def read_at_origin(case: Case, weight: Value) -> Value:
    """A weight that is an input of lots, by origin in place of period. Any other, as it is.

    `production_cost` is by the period in which ore is made, and a flow's period is that of its
    delivery. By origin, each flow gets the value of its own lot, and opening stock gets 0.
    """
    if not isinstance(weight, xr.DataArray | pd.Series):
        return weight
    input_ = case.inputs.get(str(weight.name))
    if input_ is None or not input_.of_lot:
        return weight

    weight = xr.DataArray(weight)
    is_cost = input_.unit.startswith("money")
    if case.time not in weight.dims:
        has_chosen_lots = case.time in weight.coords or "origin" in weight.dims
        if has_chosen_lots or not is_cost:
            return weight
        # A cost that is the same in all periods is still not paid for opening stock.
        weight = weight.expand_dims({case.time: case.periods})
    if not is_cost and case["stock"].any():
        problem = tr("has no value for opening stock, which so counts as 0")
        fix = tr("Use lot_mass or lot_grade, which are by origin.")
        warnings.warn(str(Finding(input_.name, problem, fix)), LinoplanWarning, stacklevel=5)

    others = [weight.get_index(dim) for dim in weight.dims if dim != case.time]
    by_period = matched(weight, [case.index(case.time), *others], input_.name)
    of_opening_lots = np.zeros((len(case.opening.names), *by_period.shape[1:]))
    by_origin = np.concatenate([of_opening_lots, by_period])
    return xr.DataArray(by_origin, [case.index("origin"), *others])
