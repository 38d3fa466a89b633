"""A sweep's file: results along `scenario`, the base case, and each scenario's changes to it.

The changes are one text for each scenario, not one group: the NetCDF library reads the layout of
every group when it opens a file. Earlier files, which have a group for each, are still read.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.schema import FORMAT_VERSION
from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath, replacing
from linoplan.io.checks.datasets import as_solved
from linoplan.io.formats import as_written
from linoplan.io.netcdf.attributes import from_json, to_json
from linoplan.io.netcdf.groups import INPUTS, case_in, kind_of
from linoplan.io.netcdf.library import StoredFile, plain_array, write_groups
from linoplan.planning.whatif.outcome import Outcome, as_json
from linoplan.text.language import tr

CHANGES = "changes"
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
T = TypeVar("T")


def write_sweep(path: FilePath, results: xr.Dataset, cases: list[xr.Dataset]) -> None:
    base = {name: _as_text(variable) for name, variable in cases[0].variables.items()}
    texts = np.array([_changes(base, case) for case in cases], dtype=object)
    changes = xr.Dataset({"case": ("scenario", texts)})
    with replacing(path) as scratch:
        write_groups(scratch, {None: results, INPUTS: cases[0], CHANGES: changes})


def _as_text(variable: xr.Variable) -> str:
    return to_json([variable.dims, plain_array(variable.values), variable.attrs])


def _changes(base: dict[Any, str], case: xr.Dataset) -> str:
    """Lists every variable of the case, with null for one that is as in the base."""
    variables = [
        [str(name), None if (text := _as_text(variable)) == base.get(name) else json.loads(text)]
        for name, variable in case.variables.items()
    ]
    about = json.loads(to_json([list(map(str, case.coords)), case.attrs]))
    return json.dumps([variables, *about], separators=(",", ":"))


class SweepFile:
    """Decodes a scenario's case or outcome only when it is asked for."""

    def __init__(self, path: FilePath) -> None:
        self._file = StoredFile(path)
        if kind_of(self._file) != "sweep":
            raise bad_input(
                "", tr("is not a sweep"), tr("Make one with linoplan sweep."), str(path)
            )
        head = self._file.read(names=("scenario", "fingerprint"))
        names = head["scenario"].values.tolist()
        self.fingerprints = dict(zip(names, head["fingerprint"].values.tolist(), strict=True))
        self.cases = _OnDemand(names, self._case)
        self.outcomes = _OnDemand(names, self._outcome)

    @cached_property
    def _base(self) -> xr.Dataset:
        return case_in(self._file)

    @cached_property
    def _results(self) -> xr.Dataset:
        return self._file.read()

    def _case(self, n: int) -> xr.Dataset:
        base = self._base
        if n == 0:
            return base
        variables: dict[Any, Any]
        if CHANGES in self._file.groups:
            text = self._file.read(CHANGES, part={"scenario": slice(n, n + 1)})["case"].item()
            listed, coords, attrs = from_json(text)
            variables = {name: tuple(own) if own else base.variables[name] for name, own in listed}
        else:
            changes = self._file.read(f"changes_{n}")
            attrs = changes.attrs
            shared = json.loads(attrs.pop("shared_with_base"))
            variables = {name: base.variables[name] for name in shared} | dict(changes.variables)
            coords = [*changes.coords, *(name for name in shared if name in base.coords)]
        case = xr.Dataset(variables, attrs=attrs).set_coords(coords)
        return as_solved(as_written(case, self._file.version))

    def _outcome(self, n: int) -> Outcome:
        # One plan is read by itself. Who asks for a second is likely to want them all.
        if CHANGES in self._file.groups and not self.outcomes.found:
            part = {"scenario": slice(n, n + 1)}
            text = self._file.read(names=["plan_record"], part=part)["plan_record"].item()
            part["flow"] = slice(*json.loads(text)["flows"]) if text else slice(0)
            return _cut_out(self._file.read(part=part), 0)
        return _cut_out(self._results, n)


class _OnDemand(Mapping[str, T]):
    def __init__(self, names: list[str], read: Callable[[int], T]) -> None:
        self._positions, self._read = {name: n for n, name in enumerate(names)}, read
        self.found: dict[str, T] = {}

    def __getitem__(self, name: str) -> T:
        if name not in self.found:
            self.found[name] = self._read(self._positions[name])
        return self.found[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)


def along_scenarios(outcomes: Mapping[str, Outcome], fingerprints: Mapping[str, str]) -> xr.Dataset:
    names, ordered = list(outcomes), list(outcomes.values())
    plans = {n: o.results for n, o in enumerate(ordered) if o.results is not None}
    objectives, records, first_flow = [np.nan] * len(names), [""] * len(names), 0
    for n, results in plans.items():
        objectives[n], records[n] = results.attrs["objective"], _record(results, first_flow)
        first_flow += results.sizes["flow"]
    columns: dict[str, Any] = {
        "status": [outcome.status for outcome in ordered],
        "objective": objectives,
        "message": [outcome.message for outcome in ordered],
        "fingerprint": [fingerprints[name] for name in names],
        "plan_record": records,
    }
    variables = {name: ("scenario", np.array(column)) for name, column in columns.items()}
    attrs = {"format_version": np.int64(FORMAT_VERSION), "kind": "sweep"}
    return xr.Dataset(variables, {"scenario": names}, attrs).assign(_stacked(plans, names))


def _record(results: xr.Dataset, first_flow: int) -> str:
    """What it takes to cut one plan out of the stacked results again."""
    labels = {dim: results[dim].values.tolist() for dim in results.indexes}
    sizes = {dim: size for dim, size in results.sizes.items() if dim not in labels}
    layout = {"variables": list(results), "labels": labels, "sizes": sizes}
    flows = first_flow, first_flow + results.sizes["flow"]
    layout["units"] = {n: v.attrs["units"] for n, v in results.items() if "units" in v.attrs}
    return as_json({"attrs": results.attrs, **layout, "flows": flows})


def _stacked(plans: dict[int, xr.Dataset], scenarios: list[str]) -> dict[str, Any]:
    """Tables gain a `scenario` dimension. Flows stay records, with one more field."""
    seen: dict[Any, dict[Any, None]] = {}
    holders: dict[Any, dict[int, xr.Variable]] = {}
    for n, results in plans.items():
        for dim in results.sizes.keys() - {"flow"}:
            seen.setdefault(dim, {}).update(dict.fromkeys(results.get_index(dim)))
        for name in results.data_vars:
            holders.setdefault(name, {})[n] = results.variables[name]
    index = {dim: pd.Index(list(labels)) for dim, labels in seen.items()}
    places = {
        n: {dim: index[dim].get_indexer(r.get_index(dim)) for dim in r.dims if dim != "flow"}
        for n, r in plans.items()
    }
    labelled = {dim for results in plans.values() for dim in results.indexes}
    stacked: dict[Any, Any] = {dim: (dim, np.array(index[dim], dtype=str)) for dim in labelled}
    for name, found in holders.items():
        like = next(iter(found.values()))
        if like.dims == ("flow",):
            parts = [found.get(n, np.full(r.sizes["flow"], "")) for n, r in plans.items()]
            stacked[name] = "flow", np.concatenate(parts), like.attrs
            continue
        is_text = like.dtype.kind == "U"
        shape = (len(scenarios), *(len(index[dim]) for dim in like.dims))
        values = np.full(shape, "" if is_text else np.nan, dtype=object if is_text else float)
        for n, variable in found.items():
            values[np.ix_(np.array([n]), *(places[n][dim] for dim in like.dims))] = variable.values
        values = values.astype(str) if is_text else values
        # Scenarios that are whole cases may differ in their units.
        shared = {
            key: text
            for key, text in like.attrs.items()
            if all(other.attrs.get(key) == text for other in found.values())
        }
        stacked[name] = ("scenario", *like.dims), values, shared
    if plans:
        owners = np.repeat(list(plans), [results.sizes["flow"] for results in plans.values()])
        stacked["flow_scenario"] = ("flow", np.array(scenarios)[owners])
    return stacked


def _cut_out(root: xr.Dataset, n: int) -> Outcome:
    status, message, text = (str(root[v].values[n]) for v in ("status", "message", "plan_record"))
    if not text:
        return Outcome(status, message)
    record = json.loads(text)
    ours = root["flow_scenario"].values == root["scenario"].values[n]
    cut = {dim: slice(size) for dim, size in record["sizes"].items()} | {"flow": ours}
    cut |= {dim: root.indexes[dim].get_indexer(labels) for dim, labels in record["labels"].items()}
    results = root[record["variables"]].isel(scenario=n, drop=True).isel(cut)
    results.attrs = record["attrs"]
    for name, unit in record.get("units", {}).items():
        results.variables[name].attrs = results[name].attrs | {"units": unit}
    return Outcome(status, message, results)
