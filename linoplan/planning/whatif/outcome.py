"""What came of one scenario, and the folder that keeps outcomes until a sweep is complete."""

from __future__ import annotations

import io
import json
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from linoplan.io.atomic import replacing, unwritable


@dataclass(frozen=True)
class Outcome:
    """A scenario's status, and either its plan's results or a message of why it has none."""

    status: str
    message: str = ""
    results: xr.Dataset | None = None

    @property
    def is_final(self) -> bool:
        """Whether solving the same inputs again would be of no use."""
        return self.status in ("optimal", "feasible", "infeasible")


def as_json(value: Any) -> str:
    """JSON of a value that may hold NumPy numbers and arrays."""
    return json.dumps(value, default=lambda number: number.tolist())


class Checkpoints:
    """One file for each outcome, named by the fingerprint of its inputs.

    They are NumPy archives, which take a tenth of NetCDF's time to write.
    """

    def __init__(self, output: Path) -> None:
        self.folder = output.with_name(f"{output.name}.partial")
        self.may_resume = output.exists() or self.folder.exists()

    def write(self, fingerprint: str, outcome: Outcome) -> None:
        archive = _as_archive(outcome)
        try:
            self.folder.mkdir(exist_ok=True)
            with replacing(self.folder / f"{fingerprint}.npz") as scratch:
                scratch.write_bytes(archive)
        except OSError as error:
            raise unwritable(self.folder, error) from error
        finally:
            self._remove_if_empty()

    def read(self, fingerprint: str) -> Outcome | None:
        """None if there is no such checkpoint, or it is damaged."""
        try:
            with np.load(self.folder / f"{fingerprint}.npz") as archive:
                status, message, attrs, layout = json.loads(archive["arr_0"].item())
                variables = {
                    name: (dims, archive[f"arr_{number}"], variable_attrs)
                    for number, (name, dims, variable_attrs) in enumerate(layout, start=1)
                }
        except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            return None
        results = xr.Dataset(variables, attrs=attrs) if variables else None
        return Outcome(status, message, results)

    def remove(self) -> None:
        """Remove the checkpoints, and leave any other file in their folder."""
        any_fingerprint = "[0-9a-f]" * 64
        for file in self.folder.glob(f"{any_fingerprint}.npz"):
            with suppress(OSError):  # the sweep's file is written, so a leftover does no harm
                file.unlink()
        self._remove_if_empty()

    def _remove_if_empty(self) -> None:
        with suppress(OSError):
            self.folder.rmdir()


def _as_archive(outcome: Outcome) -> memoryview:
    """The first array is a JSON header, and the others are the values of the results.

    It is made in memory, since a zip file that meets a full disk prints a traceback.
    """
    results = outcome.results or xr.Dataset()
    variables = results.variables
    layout = [(str(name), variable.dims, variable.attrs) for name, variable in variables.items()]
    header = as_json([outcome.status, outcome.message, results.attrs, layout])
    content = io.BytesIO()
    np.savez(content, np.array(header), *(variable.values for variable in variables.values()))
    return content.getbuffer()
