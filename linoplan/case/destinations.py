"""Where blends go: against a product's demand, or into a ship. Each is judged by itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.text.language import tr


@dataclass(frozen=True)
class Destination:
    case: Case
    dim: str
    prefix: str
    """Of the names of its constraints, variables and results."""
    product: np.ndarray
    """For each label of `dim`, the product whose specification applies."""
    most: np.ndarray
    """By label and period: the most that it can take."""

    @property
    def dims(self) -> tuple[str, str]:
        return self.dim, self.case.time

    def __getitem__(self, name: str) -> np.ndarray:
        """A variable of the products, by this destination's labels."""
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
        """The same for a labelled array."""
        if self.dim == "product" or "product" not in values.dims:
            return values
        return values.drop_vars("product").isel(product=self.case.array(self.product, self.dim))

    @property
    def sells_all(self) -> np.ndarray:
        """By label and period: whether what it can take dwarfs the masses that it may get."""
        case = self.case
        ore = (case.pairs.T @ case.lot_mass.clip(max=1e20).cumsum(axis=1)[:, 1:])[self.product]
        return self.most > 1e4 * np.where(ore > 0, ore, np.inf).clip(max=case.least_usual_mass)

    def name(self, position: int) -> str:
        product = self.case.axes["product"][self.product[position]]
        return (
            product
            if self.dim == "product"
            else tr("{product} on {ship}", product=product, ship=self.case.axes["ship"][position])
        )


def demand_destination(case: Case) -> Destination:
    return Destination(case, "product", "", np.arange(len(case.axes["product"])), case["demand"])


def ship_destination(case: Case) -> Destination:
    most = case.ship_window * case["ship_cargo"][:, None]
    return Destination(case, "ship", "ship_", case.codes["ship_product"], most)


def destinations(case: Case) -> list[Destination]:
    return (
        [demand_destination(case), ship_destination(case)]
        if case.axes["ship"]
        else [demand_destination(case)]
    )


def destination_with(case: Case, dims: Sequence[str]) -> Destination:
    """The one that a constraint or a variable on these dimensions is for."""
    return ship_destination(case) if "ship" in dims else demand_destination(case)
