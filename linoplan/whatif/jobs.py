"""One scenario's solve, as it travels to a worker and back. Nothing here touches a disk."""

from __future__ import annotations

import hashlib
import json
import warnings
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from linoplan.case.labels import as_labels
from linoplan.errors import InfeasibleError, InputError, LinoplanWarning, TimeLimitError
from linoplan.language import language
from linoplan.planning.own_rules import OwnRules
from linoplan.problem import Problem
from linoplan.schema import VERSION
from linoplan.solver.clock import Clock
from linoplan.solver.options import Options
from linoplan.solver.warm_start import WarmStart
from linoplan.whatif.outcome import Outcome
from linoplan.wording import speaking


@dataclass(frozen=True)
class Job:
    case: xr.Dataset
    options: Options
    max_flows: int
    rules: OwnRules | None
    start: WarmStart | None = None
    gives_start: bool = False
    language: str = field(default_factory=language)


Result = tuple[Outcome, WarmStart | None]


def run(job: Job) -> Result:
    clock = Clock(job.options.time_limit)
    clock.cores = clock.cores if job.gives_start else 1  # the others run side by side
    try:
        with speaking(job.language), warnings.catch_warnings():
            warnings.simplefilter("ignore", LinoplanWarning)  # the plan keeps them
            problem = Problem(job.case, max_flows=job.max_flows, rules=job.rules)
            model, answer, plan = problem._solve(job.options, clock, job.start)
    except InfeasibleError as error:
        return Outcome("infeasible", str(error)), None
    except TimeLimitError as error:
        return Outcome("time limit", str(error)), None
    except InputError as error:
        return failed(str(error))
    except Exception as error:
        return failed(f"{type(error).__name__}: {error}")
    start = WarmStart.of(model, answer.work) if job.gives_start and answer.work else None
    return Outcome(plan.status, results=plan.dataset), start


def failed(message: str) -> Result:
    return Outcome("failed", message), None


def fingerprint(case: xr.Dataset, options: Options, rules: OwnRules | None) -> str:
    """Differs whenever anything differs that a result could depend on."""
    digest = hashlib.sha256()
    about = (
        VERSION,
        options.as_json(),
        str(case.attrs.get("title")),
        str(case.attrs.get("mass_unit")),
        *(str(case.attrs[key]) for key in ("money_unit", "format_version") if key in case.attrs),
        *([language()] if language() != "en" else []),  # of its messages
        *([rules.fingerprint, str(case.attrs)] if rules else []),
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
