"""The plan that users hold. Its methods reach up to the packages that do the work."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.checks import checked
from linoplan.case.flows import FIELDS
from linoplan.plan.blend import Blend
from linoplan.wording import count, number

if TYPE_CHECKING:
    from linoplan.report.explanation import Explanation


class Plan:
    """A solved case. Get one from `solve` or `load_plan`.

    `dataset` holds the results, as the plan's file does, and `case` the inputs that were solved.
    `plan["grade"]` is short for `plan.dataset["grade"]`.
    """

    def __init__(self, dataset: xr.Dataset, case: xr.Dataset) -> None:
        self.dataset = dataset
        self.case = case

    def __getitem__(self, name: str) -> xr.DataArray:
        return self.dataset[name]

    @property
    def status(self) -> str:
        """`optimal`, or `feasible` when the solve was stopped early."""
        return str(self.dataset.attrs["status"])

    @property
    def objective(self) -> float:
        """The weighted sum of all goals. Lower is better."""
        return float(self.dataset.attrs["objective"])

    @property
    def warnings(self) -> list[str]:
        """What is allowed but probably not meant, in the case or in this plan."""
        return str(self.dataset.attrs.get("warnings", "")).splitlines()

    @property
    def flows(self) -> pd.DataFrame:
        """The non-zero flows as a table: primary, origin, product, period and mass."""
        names = [name for name in (*FIELDS, "mass") if f"flow_{name}" in self.dataset]
        return pd.DataFrame({name: self.dataset[f"flow_{name}"].values for name in names})

    def flow_array(self) -> xr.DataArray:
        """The flows by primary, origin, product and time. It is dense, so it is made on request."""
        blend = self._blend
        dims = ("primary", "origin", "product", blend.case.time)
        coords = {dim: np.array(labels) for dim, labels in blend.case.axes_of(*dims).items()}
        attrs = {"units": blend.case.mass_unit}
        return xr.DataArray(blend.total(*dims), coords, dims, name="flow", attrs=attrs)

    def explain(self) -> Explanation:
        """Why demand is short, why grades are off limit, and what holds the plan back most."""
        from linoplan.report.explanation import Explanation

        return Explanation(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan and its case as one NetCDF file."""
        from linoplan.io.netcdf import write_plan

        write_plan(self, path)

    def show(self) -> None:
        """Print the one-screen summary."""
        from linoplan.report.terminal import print_summary

        print_summary(self)

    @cached_property
    def _blend(self) -> Blend:
        return Blend.from_results(checked(self.case), self.dataset)

    def __getstate__(self) -> dict[str, Any]:
        return {"dataset": self.dataset, "case": self.case}

    def __repr__(self) -> str:
        flows = count(self.dataset.sizes["flow"], "flow")
        return f"<Plan: {self.status}, objective {number(self.objective, 9)}, {flows}>"

    def _repr_html_(self) -> str:
        from linoplan.report.notebook import plan_html

        return plan_html(self)
