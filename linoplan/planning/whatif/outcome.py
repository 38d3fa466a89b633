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
    status: str
    message: str = ""
    results: xr.Dataset | None = None

    @property
    def is_final(self) -> bool:
        """Whether solving the same inputs again would be of no use."""
        return self.status in ("optimal", "feasible", "infeasible")


def as_json(value: Any) -> str:
    return json.dumps(value, default=lambda number: number.tolist())


class Checkpoints:
    """One file for each outcome, named by the fingerprint of its inputs.

    They are NumPy archives, which take a tenth of NetCDF's time to write.
    """

    def __init__(self, output: Path) -> None:
        self.folder = output.with_name(f"{output.name}.partial")
        self.may_resume = output.exists() or self.folder.exists()

    def write(self, fingerprint: str, outcome: Outcome) -> None:
        results = outcome.results or xr.Dataset()
        variables = {str(name): variable for name, variable in results.variables.items()}
        layout = [(name, v.dims, v.attrs) for name, v in variables.items()]
        head = as_json([outcome.status, outcome.message, results.attrs, layout])
        content = io.BytesIO()  # a zip file that meets a full disk prints a traceback
        np.savez(content, np.array(head), *(v.values for v in variables.values()))
        try:
            self.folder.mkdir(exist_ok=True)
            with replacing(self.folder / f"{fingerprint}.npz") as scratch:
                scratch.write_bytes(content.getbuffer())
        except OSError as error:
            raise unwritable(self.folder, error) from error
        finally:
            self._remove_if_empty()

    def read(self, fingerprint: str) -> Outcome | None:
        try:
            with np.load(self.folder / f"{fingerprint}.npz") as archive:
                status, message, attrs, layout = json.loads(archive["arr_0"].item())
                variables = {
                    name: (dims, archive[f"arr_{n}"], about)
                    for n, (name, dims, about) in enumerate(layout, start=1)
                }
        except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            return None
        return Outcome(status, message, xr.Dataset(variables, attrs=attrs) if variables else None)

    def remove(self) -> None:
        for file in self.folder.glob(f"{'[0-9a-f]' * 64}.npz"):
            with suppress(OSError):  # the sweep's file is written, so a leftover does no harm
                file.unlink()
        self._remove_if_empty()

    def _remove_if_empty(self) -> None:
        with suppress(OSError):
            self.folder.rmdir()
