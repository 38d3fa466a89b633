"""The results of many scenarios, and their file."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.labels import tidy
from linoplan.errors import bad_input
from linoplan.io import netcdf
from linoplan.io.netcdf import INPUTS, FilePath
from linoplan.plan.plan import Plan
from linoplan.schema import FORMAT_VERSION
from linoplan.whatif.outcome import Outcome, as_json
from linoplan.wording import choose_from, count


class Sweep:
    """A base case and its scenarios, solved. Get one from `sweep` or `load_sweep`.

    `dataset` has the results along a `scenario` dimension, and `plan(name)` gives any one of them.
    """

    def __init__(
        self,
        cases: Mapping[str, xr.Dataset],
        outcomes: Mapping[str, Outcome],
        fingerprints: Mapping[str, str],
    ) -> None:
        self._cases, self._outcomes, self._fingerprints = cases, outcomes, fingerprints

    def __iter__(self) -> Iterator[str]:
        return iter(self._cases)

    def __getitem__(self, name: str) -> xr.DataArray:
        return self.dataset[name]

    def case(self, scenario: str) -> xr.Dataset:
        """The inputs of a scenario."""
        if scenario not in self._cases:
            raise bad_input(
                "scenario", f"{scenario!r} is unknown", choose_from(scenario, list(self))
            )
        return self._cases[scenario].drop_encoding().copy(deep=True)

    def plan(self, scenario: str) -> Plan:
        case, outcome = self.case(scenario), self._outcomes[scenario]
        if outcome.results is None:
            raise bad_input(
                "scenario", f"{scenario!r} has no plan ({outcome.status})", outcome.message
            )
        return Plan(outcome.results.copy(deep=True), case)

    @cached_property
    def dataset(self) -> xr.Dataset:
        """Results are NaN for a scenario with no plan, and for a label that it lacks."""
        outcomes = [self._outcomes[name] for name in self]
        plans = {n: o.results for n, o in enumerate(outcomes) if o.results is not None}
        columns: dict[str, Any] = {
            "status": [outcome.status for outcome in outcomes],
            "objective": [
                plans[n].attrs["objective"] if n in plans else np.nan for n in range(len(outcomes))
            ],
            "message": [outcome.message for outcome in outcomes],
            "fingerprint": [self._fingerprints[name] for name in self],
            "plan_record": [_record(plans[n]) if n in plans else "" for n in range(len(outcomes))],
        }
        variables = {name: ("scenario", np.array(column)) for name, column in columns.items()}
        stacked = _stacked(plans, list(self))
        attrs = {"format_version": np.int64(FORMAT_VERSION), "kind": "sweep"}
        return xr.Dataset(variables, {"scenario": list(self)}, attrs).assign(stacked)

    def save(self, path: FilePath) -> None:
        """Write one NetCDF file. Of each scenario's case it holds what differs from the base."""
        base, *others = self._cases.values()
        changes = {f"changes_{n}": _changes(base, case) for n, case in enumerate(others, start=1)}
        groups: dict[str | None, xr.Dataset] = {None: self.dataset, INPUTS: base}
        netcdf.write_groups(path, groups | changes)

    def _frame(self) -> pd.DataFrame:
        return self.dataset[["status", "objective"]].to_pandas()

    def __repr__(self) -> str:
        return f"<Sweep of {count(len(self._cases), 'scenario')}>\n{self._frame()}"

    def _repr_html_(self) -> str:
        return str(self._frame().to_html(float_format="{:,.2f}".format))


def load_sweep(path: FilePath) -> Sweep:
    """Reopen a sweep from its file."""
    root = netcdf.read_group(path)
    if root.attrs.get("kind") != "sweep":
        raise bad_input("", "is not a sweep", "Make one with linoplan sweep.", str(path))
    base, names = tidy(netcdf.read_group(path, INPUTS)), root["scenario"].values.tolist()
    cases = {names[0]: base}
    for n, name in enumerate(names[1:], start=1):
        changes = netcdf.read_group(path, f"changes_{n}")
        shared = json.loads(changes.attrs.pop("shared_with_base"))
        variables = {name: base.variables[name] for name in shared} | dict(changes.variables)
        coords = [
            name
            for name in variables
            if name in changes.coords or (name in shared and name in base.coords)
        ]
        cases[name] = tidy(xr.Dataset(variables, attrs=changes.attrs).set_coords(coords))
    outcomes = {name: _outcome(root, n) for n, name in enumerate(names)}
    return Sweep(
        cases, outcomes, dict(zip(names, root["fingerprint"].values.tolist(), strict=True))
    )


def _changes(base: xr.Dataset, case: xr.Dataset) -> xr.Dataset:
    shared = [
        n
        for n, v in case.variables.items()
        if n in base.variables and v.identical(base.variables[n])
    ]
    return case.drop_vars(shared).assign_attrs(shared_with_base=json.dumps(shared))


def _record(results: xr.Dataset) -> str:
    """What it takes to cut one plan out of the stacked results again."""
    labels = {dim: results[dim].values.tolist() for dim in results.indexes}
    sizes = {dim: size for dim, size in results.sizes.items() if dim not in labels}
    return as_json(
        {"attrs": results.attrs, "variables": list(results), "labels": labels, "sizes": sizes}
    )


def _stacked(plans: dict[int, xr.Dataset], scenarios: list[str]) -> dict[str, Any]:
    """Tables gain a `scenario` dimension. Flows stay records, with one more field."""
    labels: dict[Any, dict[Any, None]] = {}
    first: dict[Any, xr.Variable] = {}
    for results in plans.values():
        for dim, size in results.sizes.items():
            if dim != "flow":
                own = results[dim].values.tolist() if dim in results.indexes else range(size)
                labels.setdefault(dim, {}).update(dict.fromkeys(own))
        first = {name: results.variables[name] for name in results.data_vars} | first
    index = {dim: pd.Index(list(found)) for dim, found in labels.items()}
    labelled = {dim for results in plans.values() for dim in results.indexes}
    stacked: dict[Any, Any] = {
        dim: (dim, np.array(list(labels[dim]), dtype=str)) for dim in labelled
    }
    places = {
        n: {
            d: index[d].get_indexer(r[d].values) if d in labelled else np.arange(r.sizes[d])
            for d in r.dims
            if d != "flow"
        }
        for n, r in plans.items()
    }
    for name in dict.fromkeys(name for results in plans.values() for name in results.data_vars):
        like = first[name]
        is_text = like.dtype.kind == "U"
        if like.dims == ("flow",):
            parts = [
                r.variables[name].values if name in r else np.full(r.sizes["flow"], "")
                for r in plans.values()
            ]
            stacked[name] = ("flow", np.concatenate(parts), like.attrs)
            continue
        shape = (len(scenarios), *(len(index[dim]) for dim in like.dims))
        values = np.full(shape, "" if is_text else np.nan, dtype=object if is_text else float)
        for n, results in plans.items():
            if name in results:
                values[np.ix_(np.array([n]), *(places[n][dim] for dim in like.dims))] = (
                    results.variables[name].values
                )
        stacked[name] = (
            ("scenario", *like.dims),
            values.astype(str) if is_text else values,
            like.attrs,
        )
    if plans:
        owners = np.repeat(list(plans), [results.sizes["flow"] for results in plans.values()])
        stacked["flow_scenario"] = ("flow", np.array(scenarios)[owners])
    return stacked


def _outcome(root: xr.Dataset, n: int) -> Outcome:
    status, message, text = (
        str(root[name].values[n]) for name in ("status", "message", "plan_record")
    )
    if not text:
        return Outcome(status, message)
    record = json.loads(text)
    ours = root["flow_scenario"].values == root["scenario"].values[n]
    cut = {dim: slice(size) for dim, size in record["sizes"].items()} | {"flow": ours}
    cut |= {dim: root.indexes[dim].get_indexer(labels) for dim, labels in record["labels"].items()}
    results = root[record["variables"]].isel(scenario=n, drop=True).isel(cut)
    results.attrs = record["attrs"]
    return Outcome(status, message, results)
