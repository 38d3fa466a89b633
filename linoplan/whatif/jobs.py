"""One scenario's solve, as it travels to a worker and back. Nothing here touches a disk."""

from __future__ import annotations

import hashlib
import json
import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from linoplan import __version__
from linoplan.case.labels import as_labels
from linoplan.errors import InfeasibleError, LinoplanWarning, TimeLimitError
from linoplan.problem import Problem
from linoplan.solver.clock import Clock
from linoplan.solver.options import Options
from linoplan.solver.warm_start import WarmStart
from linoplan.whatif.outcome import Outcome


@dataclass(frozen=True)
class Job:
    case: xr.Dataset
    options: Options
    max_flows: int
    start: WarmStart | None = None
    gives_start: bool = False


Result = tuple[Outcome, WarmStart | None]


def run(job: Job) -> Result:
    clock = Clock(job.options.time_limit)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LinoplanWarning)  # the plan keeps them
            problem = Problem(job.case, max_flows=job.max_flows)
            translation, answer, plan = problem._solve(job.options, clock, job.start)
    except InfeasibleError as error:
        return Outcome("infeasible", str(error)), None
    except TimeLimitError as error:
        return Outcome("time limit", str(error)), None
    except Exception as error:
        return failed(f"{type(error).__name__}: {error}")
    start = WarmStart.of(translation, answer.work) if job.gives_start and answer.work else None
    return Outcome(plan.status, results=plan.dataset), start


def failed(message: str) -> Result:
    return Outcome("failed", message), None


def fingerprint(case: xr.Dataset, options: Options) -> str:
    """Differs whenever anything differs that a result could depend on."""
    digest = hashlib.sha256()
    about = (
        __version__,
        options.as_json(),
        str(case.attrs.get("title")),
        str(case.attrs.get("mass_unit")),
    )
    digest.update(json.dumps(about).encode())
    for name in sorted(case.variables, key=str):
        variable = case.variables[name]
        values = variable.values
        is_number = values.dtype.kind in "fiub"
        digest.update(json.dumps([str(name), list(map(str, variable.dims)), values.shape]).encode())
        if is_number:
            digest.update(np.where(np.isnan(values), np.nan, values.astype(float)).tobytes())
        else:
            digest.update(json.dumps(as_labels(values).tolist()).encode())
    return digest.hexdigest()
