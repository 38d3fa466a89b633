"""The rules' quantities as the figures of one plan. It needs no model, so a saved plan has them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.flows import Flows
from linoplan.model.matching import Coords, labelled
from linoplan.model.mine import NOISE, Mine
from linoplan.model.sums import Coefficients, FlowSum, Total, Weight


class SolvedMine(Mine):
    """The sums of `Mine` over flows whose masses are known. Each is an xarray array."""

    def __init__(self, flows: Flows, mass: np.ndarray, decisions: Mapping[str, np.ndarray]) -> None:
        """`decisions`: the values of the variables beside the flows, each flattened."""
        super().__init__(flows)
        self.mass = mass
        self._decisions = decisions

    def variable(self, name: str, *dims: str) -> xr.DataArray:
        if name not in self._decisions:
            return self.constant(0, *dims)
        case = self.flows.case
        shape = case.shape(*case.own(dims))
        return case.array(self._decisions[name].reshape(shape), *dims)

    def balance(self, gains: xr.DataArray, losses: xr.DataArray) -> xr.DataArray:
        time = self.flows.case.time
        gained = gains.cumsum(time)
        lost = losses.cumsum(time)
        left = gained - lost
        return left.where(left > NOISE * (gained + lost), 0.0)

    def norm(self, *dims: str, weight: Weight, **where: Any) -> xr.DataArray:
        """√Σ (weight·x)², of which a model can hold only an upper bound."""
        coords, matrix = Total(dims, where, weight).of(self.flows)
        squares = self._applied(Coefficients(coords, matrix.power(2)), self.mass**2)
        return squares**0.5

    def size(self, flow_sum: FlowSum) -> xr.DataArray:
        """A sum with the signs of its terms dropped: the scale of its rounding noise."""
        coords, matrix = flow_sum.of(self.flows)
        return self._applied(Coefficients(coords, abs(matrix)), self.mass)

    def _constant(self, coords: Coords, values: np.ndarray) -> xr.DataArray:
        return labelled(self.flows.case, values.copy(), coords)

    def _add_up(self, flow_sum: FlowSum) -> xr.DataArray:
        return self._applied(flow_sum.of(self.flows), self.mass)

    def _regroup(self, quantity: xr.DataArray, grouping: Coefficients) -> xr.DataArray:
        return self._applied(grouping, quantity.values.ravel())

    def _applied(self, coefficients: Coefficients, values: np.ndarray) -> xr.DataArray:
        return labelled(self.flows.case, coefficients.matrix @ values, coefficients.coords)
