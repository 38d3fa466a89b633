"""A solved case, as reports and analysis see it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.case import Case, History
from linoplan.case.flows import FIELDS, Flows
from linoplan.case.schema import OWN_VARIABLE
from linoplan.io.checks.checked_case import checked
from linoplan.model.blend import Blend
from linoplan.model.rules.outputs import RESULTS


@dataclass(frozen=True)
class Solution(Blend):
    """The flows with the stored results. `solution["grade"]` is a read-only array."""

    results: Mapping[str, xr.DataArray] = field(kw_only=True)
    attrs: Mapping[str, Any] = field(kw_only=True)

    @classmethod
    def stored(cls, dataset: xr.Dataset, inputs: xr.Dataset) -> Solution:
        """From the two datasets that a plan stores: its results and its case."""
        case = checked(inputs, solved=True)
        dataset = _read_only_copy(dataset)
        results = {str(name): array for name, array in dataset.data_vars.items()}
        flows = _flows(case, results)
        mass = results["flow_mass"].values
        decisions = _decisions(case, dataset)

        last_shipped = dataset.attrs.get("shipped")
        if last_shipped:
            past = case.periods.index(last_shipped) + 1
            case.history = History(flows.key, mass, past, 0.0, decisions, own_variables(results))
        return cls(
            flows,
            mass,
            {name: values.ravel() for name, values in decisions.items()},
            results=MappingProxyType(results),
            attrs=MappingProxyType(dataset.attrs),
        )

    def __getitem__(self, name: str) -> xr.DataArray:
        return self.results[name]

    def __contains__(self, name: str) -> bool:
        return name in self.results

    @property
    def status(self) -> str:
        return str(self.attrs["status"])

    @property
    def objective(self) -> float:
        return float(self.attrs["objective"])

    @property
    def warnings(self) -> list[str]:
        return str(self.attrs.get("warnings", "")).splitlines()

    def listed(self, attribute: str) -> Any:
        """An attribute that is stored as JSON, such as "added_rules" or "options"."""
        return json.loads(self.attrs.get(attribute, "[]"))

    def has_built_in(self, name: str) -> bool:
        """Whether it has linoplan's result of this name, and not a user's that took the name."""
        return name in self and name not in self.listed("added_results")


def own_variables(results: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """The stored values of the variables that the user's rules have by period."""
    return {
        name.removeprefix(OWN_VARIABLE): array
        for name, array in results.items()
        if name.startswith(OWN_VARIABLE)
    }


def _read_only_copy(dataset: xr.Dataset) -> xr.Dataset:
    copy = dataset.copy(deep=True)
    for variable in copy.data_vars.values():
        variable.values.flags.writeable = False
    return copy


def _flows(case: Case, results: Mapping[str, xr.DataArray]) -> Flows:
    labels = {name: results[f"flow_{name}"].values for name in FIELDS if f"flow_{name}" in results}
    grade = results["flow_grade"].values if "flow_grade" in results else None
    return replace(Flows.from_labels(case, labels), own_grade=grade)


def _decisions(case: Case, dataset: xr.Dataset) -> dict[str, np.ndarray]:
    """The stored variables that the flows alone would not tell, such as what is made."""
    added_results = json.loads(dataset.attrs.get("added_results", "[]"))
    decisions = {}
    for name, result in RESULTS.items():
        is_stored = name in dataset.data_vars and name not in added_results
        if result.decided and is_stored and result.only(case):
            labels = case.axes_of(*case.own(result.dims))
            decisions[name] = dataset[name].sel(labels).values
    return decisions
