"""Stacks the results of many plans into one dataset, and cuts one plan out of it again.

Each array gains a `scenario` dimension, and has the labels of all the plans together. The flows
stay one list of records, with one more field that names their scenario.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.schema import FORMAT_VERSION
from linoplan.planning.whatif.outcome import Outcome, as_json

TAKEN = (
    "scenario",
    "status",
    "objective",
    "message",
    "fingerprint",
    "plan_record",
    "flow_scenario",
)
"""The names that a sweep puts beside the results of its plans."""

Plans = dict[int, xr.Dataset]
"""The results of the scenarios that have a plan, by each one's position in the sweep."""


def along_scenarios(outcomes: Mapping[str, Outcome], fingerprints: Mapping[str, str]) -> xr.Dataset:
    """The outcomes of all scenarios, as one dataset."""
    names = list(outcomes)
    plans: Plans = {}
    objectives = [np.nan] * len(names)
    records = [""] * len(names)
    first_flow = 0
    for position, outcome in enumerate(outcomes.values()):
        results = outcome.results
        if results is not None:
            plans[position] = results
            objectives[position] = results.attrs["objective"]
            records[position] = _plan_record(results, first_flow)
            first_flow += results.sizes["flow"]

    columns: dict[str, Any] = {
        "status": [outcome.status for outcome in outcomes.values()],
        "objective": objectives,
        "message": [outcome.message for outcome in outcomes.values()],
        "fingerprint": [fingerprints[name] for name in names],
        "plan_record": records,
    }
    variables = {name: ("scenario", np.array(column)) for name, column in columns.items()}
    attrs = {"format_version": np.int64(FORMAT_VERSION), "kind": "sweep"}
    return xr.Dataset(variables, {"scenario": names}, attrs).assign(_stacked(plans, names))


def _plan_record(results: xr.Dataset, first_flow: int) -> str:
    """What it takes to cut one plan out of the stacked results again, as JSON."""
    labels = {dim: results[dim].values.tolist() for dim in results.indexes}
    units = {
        name: array.attrs["units"] for name, array in results.items() if "units" in array.attrs
    }
    record = {
        "attrs": results.attrs,
        "variables": list(results),
        "labels": labels,
        "sizes": {dim: size for dim, size in results.sizes.items() if dim not in labels},
        "units": units,
        "flows": (first_flow, first_flow + results.sizes["flow"]),
    }
    return as_json(record)


def _stacked(plans: Plans, scenarios: list[str]) -> dict[Hashable, Any]:
    """The coordinates and the variables of all the plans."""
    if not plans:
        return {}
    grid = _CommonGrid(plans, len(scenarios))
    stacked: dict[Hashable, Any] = dict(grid.coords)
    for name, variables in _variables_by_name(plans).items():
        if _first(variables).dims == ("flow",):
            stacked[name] = _joined_flow_field(variables, plans)
        else:
            stacked[name] = grid.stack(variables)
    flow_counts = [results.sizes["flow"] for results in plans.values()]
    stacked["flow_scenario"] = ("flow", np.repeat(np.array(scenarios)[list(plans)], flow_counts))
    return stacked


class _CommonGrid:
    """The labels of all the plans together, and where each plan's own lie among them."""

    def __init__(self, plans: Plans, scenario_count: int) -> None:
        self._scenario_count = scenario_count
        self._indexes = _all_labels(plans)
        self._places = {position: self._places_of(results) for position, results in plans.items()}
        labelled = {dim for results in plans.values() for dim in results.indexes}
        self.coords = {dim: (dim, np.array(self._indexes[dim], dtype=str)) for dim in labelled}

    def _places_of(self, results: xr.Dataset) -> dict[Hashable, np.ndarray]:
        return {
            dim: self._indexes[dim].get_indexer(results.get_index(dim))
            for dim in results.dims
            if dim != "flow"
        }

    def stack(self, variables: dict[int, xr.Variable]) -> tuple[Any, ...]:
        """One variable of several plans, by scenario. It is blank where a plan has no value."""
        dims = _first(variables).dims
        is_text = _first(variables).dtype.kind == "U"
        shape = (self._scenario_count, *(len(self._indexes[dim]) for dim in dims))
        values = np.full(shape, "", dtype=object) if is_text else np.full(shape, np.nan)
        for position, variable in variables.items():
            places = [self._places[position][dim] for dim in dims]
            values[np.ix_(np.array([position]), *places)] = variable.values
        if is_text:
            values = values.astype(str)
        return ("scenario", *dims), values, _shared_attrs(variables)


def _all_labels(plans: Plans) -> dict[Hashable, pd.Index]:
    """For each dimension but the flows, every plan's labels in order of first appearance."""
    labels: dict[Hashable, dict[Any, None]] = defaultdict(dict)
    for results in plans.values():
        for dim in results.sizes.keys() - {"flow"}:
            labels[dim].update(dict.fromkeys(results.get_index(dim)))
    return {dim: pd.Index(list(of_dim)) for dim, of_dim in labels.items()}


def _variables_by_name(plans: Plans) -> dict[Hashable, dict[int, xr.Variable]]:
    by_name: dict[Hashable, dict[int, xr.Variable]] = defaultdict(dict)
    for position, results in plans.items():
        for name in results.data_vars:
            by_name[name][position] = results.variables[name]
    return by_name


def _joined_flow_field(variables: dict[int, xr.Variable], plans: Plans) -> tuple[Any, ...]:
    """One field of every plan's flows, end to end. A plan with no ships gets blank ships."""
    parts = [
        variables.get(position, np.full(results.sizes["flow"], ""))
        for position, results in plans.items()
    ]
    return "flow", np.concatenate(parts), _first(variables).attrs


def _shared_attrs(variables: dict[int, xr.Variable]) -> dict[Hashable, Any]:
    """The attributes on which all agree. Scenarios that are whole cases may differ in units."""
    return {
        key: value
        for key, value in _first(variables).attrs.items()
        if all(variable.attrs.get(key) == value for variable in variables.values())
    }


def _first(variables: dict[int, xr.Variable]) -> xr.Variable:
    return next(iter(variables.values()))


def flow_range(plan_record: str) -> slice:
    """Where a plan's flows lie among those of all the plans."""
    if not plan_record:
        return slice(0)
    start, stop = json.loads(plan_record)["flows"]
    return slice(start, stop)


def outcome_at(stacked: xr.Dataset, position: int) -> Outcome:
    """One scenario's outcome, as it was before stacking."""
    status = str(stacked["status"].values[position])
    message = str(stacked["message"].values[position])
    record_text = str(stacked["plan_record"].values[position])
    if not record_text:
        return Outcome(status, message)

    record = json.loads(record_text)
    cells: dict[str, Any] = {dim: slice(size) for dim, size in record["sizes"].items()}
    cells["flow"] = stacked["flow_scenario"].values == stacked["scenario"].values[position]
    for dim, labels in record["labels"].items():
        cells[dim] = stacked.indexes[dim].get_indexer(labels)
    results = stacked[record["variables"]].isel(scenario=position, drop=True).isel(cells)
    results.attrs = record["attrs"]
    for name, unit in record.get("units", {}).items():
        results.variables[name].attrs = results[name].attrs | {"units": unit}
    return Outcome(status, message, results)
