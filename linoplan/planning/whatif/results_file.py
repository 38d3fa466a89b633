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
import xarray as xr

from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath, replacing
from linoplan.io.checks.datasets import as_solved
from linoplan.io.formats import as_written
from linoplan.io.netcdf.attributes import from_json, to_json
from linoplan.io.netcdf.groups import INPUTS, case_in, kind_of
from linoplan.io.netcdf.library import StoredFile, plain_array, write_groups
from linoplan.planning.whatif.outcome import Outcome
from linoplan.planning.whatif.stacking import flow_range, outcome_at
from linoplan.text.language import tr

CHANGES = "changes"
Item = TypeVar("Item")


def write_sweep(path: FilePath, results: xr.Dataset, cases: list[xr.Dataset]) -> None:
    """Write the stacked results and the cases, of which the first is the base."""
    base = cases[0]
    base_texts = {name: _as_text(variable) for name, variable in base.variables.items()}
    texts = np.array([_changes(base_texts, case) for case in cases], dtype=object)
    changes = xr.Dataset({"case": ("scenario", texts)})
    with replacing(path) as scratch:
        write_groups(scratch, {None: results, INPUTS: base, CHANGES: changes})


def _as_text(variable: xr.Variable) -> str:
    return to_json([variable.dims, plain_array(variable.values), variable.attrs])


def _changes(base_texts: dict[Any, str], case: xr.Dataset) -> str:
    """A case as the JSON [variables, coordinates, attributes]. An unchanged variable is null."""
    variables = []
    for name, variable in case.variables.items():
        text = _as_text(variable)
        is_unchanged = text == base_texts.get(name)
        variables.append([str(name), None if is_unchanged else json.loads(text)])
    coord_names = [str(name) for name in case.coords]
    coords_and_attrs = json.loads(to_json([coord_names, case.attrs]))
    return json.dumps([variables, *coords_and_attrs], separators=(",", ":"))


class SweepFile:
    """A sweep's file, opened. A scenario's case or outcome is decoded only when asked for."""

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

    def _case(self, position: int) -> xr.Dataset:
        if position == 0:
            return self._base
        if CHANGES in self._file.groups:
            case = self._case_from_text(position)
        else:
            case = self._case_from_group(position)
        return as_solved(as_written(case, self._file.version))

    def _case_from_text(self, position: int) -> xr.Dataset:
        part = {"scenario": slice(position, position + 1)}
        text = self._file.read(CHANGES, part=part)["case"].item()
        listed, coords, attrs = from_json(text)
        variables = {
            name: tuple(changed) if changed else self._base.variables[name]
            for name, changed in listed
        }
        return xr.Dataset(variables, attrs=attrs).set_coords(coords)

    def _case_from_group(self, position: int) -> xr.Dataset:
        """As earlier files hold it."""
        base = self._base
        changes = self._file.read(f"changes_{position}")
        unchanged = json.loads(changes.attrs.pop("shared_with_base"))
        variables = {name: base.variables[name] for name in unchanged} | dict(changes.variables)
        coords = [*changes.coords, *(name for name in unchanged if name in base.coords)]
        return xr.Dataset(variables, attrs=changes.attrs).set_coords(coords)

    def _outcome(self, position: int) -> Outcome:
        # The first plan is read by itself. A user who asks for a second is likely to want all.
        if CHANGES not in self._file.groups or self.outcomes.loaded:
            return outcome_at(self._results, position)
        part = {"scenario": slice(position, position + 1)}
        record = self._file.read(names=["plan_record"], part=part)["plan_record"].item()
        part["flow"] = flow_range(record)
        return outcome_at(self._file.read(part=part), 0)


class _OnDemand(Mapping[str, Item]):
    """A mapping that reads each item, by its position, on first use."""

    def __init__(self, names: list[str], read: Callable[[int], Item]) -> None:
        self._positions = {name: position for position, name in enumerate(names)}
        self._read = read
        self.loaded: dict[str, Item] = {}

    def __getitem__(self, name: str) -> Item:
        if name not in self.loaded:
            self.loaded[name] = self._read(self._positions[name])
        return self.loaded[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)
