"""A solved case, as reports and analysis see it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import xarray as xr

from linoplan.case.case import History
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
        case, copy = checked(inputs, solved=True), dataset.copy(deep=True)
        for variable in copy.data_vars.values():
            variable.values.flags.writeable = False
        results = {str(name): array for name, array in copy.data_vars.items()}
        records = {n: results[f"flow_{n}"].values for n in FIELDS if f"flow_{n}" in results}
        grade = results["flow_grade"].values if "flow_grade" in results else None
        flows, mass = (
            replace(Flows.from_labels(case, records), own_grade=grade),
            results["flow_mass"].values,
        )
        theirs = json.loads(copy.attrs.get("added_results", "[]"))
        decided = {
            name: results[name].sel(case.axes_of(*case.own(result.dims))).values
            for name, result in RESULTS.items()
            if result.decided and name in results and name not in theirs and result.only(case)
        }
        if last := copy.attrs.get("shipped"):
            past = case.periods.index(last) + 1
            case.history = History(flows.key, mass, past, 0.0, decided, own_variables(results))
        return cls(
            flows,
            mass,
            {name: values.ravel() for name, values in decided.items()},
            results=MappingProxyType(results),
            attrs=MappingProxyType(copy.attrs),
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
        """An attribute that is stored as JSON."""
        return json.loads(self.attrs.get(attribute, "[]"))


def own_variables(results: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """The stored values of the variables that the user's rules have by period."""
    stored = (name for name in results if name.startswith(OWN_VARIABLE))
    return {name.removeprefix(OWN_VARIABLE): results[name] for name in stored}
