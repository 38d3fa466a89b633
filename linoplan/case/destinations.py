"""Where blends go: against a product's demand, or into a ship.

A *delivery* is one product in one period, or one ship's cargo, and its grades are judged by
themselves. Every rule on grades holds for both kinds, so it is written once, in a loop:

    for destination in destinations(case):
        mass = problem.total(*destination.dims, **destination.where)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.text.language import tr


@dataclass(frozen=True)
class Destination:
    """One kind of delivery: all those against demand, or all those into ships."""

    case: Case
    dim: str
    """'product' or 'ship'."""
    prefix: str
    """'' or 'ship_', in front of the names of its constraints, variables and results."""
    product: np.ndarray
    """For each label of `dim`, the product whose specification applies."""
    most: np.ndarray
    """By label and period: the most that it can take."""

    @property
    def dims(self) -> tuple[str, str]:
        """The dimensions of its deliveries."""
        return self.dim, self.case.time

    def __getitem__(self, name: str) -> np.ndarray:
        """An input of the products, by this destination's labels: a ship has its product's."""
        return self.case[name] if self.dim == "product" else self.case[name][self.product]

    @property
    def where(self) -> dict[str, str]:
        """Keeps a sum by `dims` to its own flows: a ship's cargo is on top of the demand."""
        return {"ship": ""} if self.dim == "product" else {}

    @property
    def takes(self) -> xr.DataArray:
        """By label and period: whether it has a delivery."""
        return self.case.array(self.most > 0, *self.dims)

    def of(self, values: xr.DataArray) -> xr.DataArray:
        """A labelled array of the products, by this destination's labels."""
        if self.dim == "product" or "product" not in values.dims:
            return values
        product_of_ship = self.case.array(self.product, self.dim)
        return values.drop_vars("product").isel(product=product_of_ship)

    @property
    def sells_all(self) -> np.ndarray:
        """By label and period: whether it can take so much that this only means 'sell all'."""
        case = self.case
        made_so_far = case.so_far(case.lot_mass.clip(max=1e20))
        allowed_ore = (case.pairs.T @ made_so_far)[self.product]
        usual_mass = np.where(allowed_ore > 0, allowed_ore, np.inf).clip(max=case.least_usual_mass)
        return self.most > 1e4 * usual_mass

    def name(self, position: int) -> str:
        """One of its labels in words, such as 'Lump' or 'Lump on Aurora'."""
        product = self.case.axes["product"][self.product[position]]
        if self.dim == "product":
            return product
        return tr("{product} on {ship}", product=product, ship=self.case.axes["ship"][position])


def demand_destination(case: Case) -> Destination:
    products = np.arange(len(case.axes["product"]))
    return Destination(case, dim="product", prefix="", product=products, most=case["demand"])


def ship_destination(case: Case) -> Destination:
    most = case.ship_window * case["ship_cargo"][:, None]
    products = case.codes["ship_product"]
    return Destination(case, dim="ship", prefix="ship_", product=products, most=most)


def destinations(case: Case) -> list[Destination]:
    """Demand, and then ships if the case has any."""
    if case.axes["ship"]:
        return [demand_destination(case), ship_destination(case)]
    return [demand_destination(case)]


def destination_with(case: Case, dims: Sequence[str]) -> Destination:
    """The one that a constraint or a variable on these dimensions is for."""
    return ship_destination(case) if "ship" in dims else demand_destination(case)
