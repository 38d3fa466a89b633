"""One scenario's solve, as it travels to a worker and back. Nothing here touches a disk."""

from __future__ import annotations

import hashlib
import json
import pickle
import warnings
from dataclasses import dataclass, field

import linopy
import numpy as np
import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.case.labels import as_labels
from linoplan.errors import InfeasibleError, InputError, LinoplanWarning, TimeLimitError
from linoplan.planning.extending.own_rules import OwnRules
from linoplan.planning.problem import Problem
from linoplan.planning.whatif.outcome import Outcome
from linoplan.solver.methods.clock import Clock
from linoplan.solver.options import Options
from linoplan.solver.warm_start import WarmStart
from linoplan.text.language import language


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
        with using_language(job.language), warnings.catch_warnings():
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


def library_settings() -> dict[str, str]:
    """Those that change what a user's rules mean, and that a new process would not have."""
    return {
        "semantics": linopy.options["semantics"],
        "arithmetic_join": xr.get_options()["arithmetic_join"],
    }


def use_library_settings(settings: dict[str, str]) -> None:
    linopy.options["semantics"] = settings["semantics"]
    xr.set_options(arithmetic_join=settings["arithmetic_join"])


def run_pickled(job: bytes) -> Result:
    return run(pickle.loads(job))


def failed(message: str) -> Result:
    return Outcome("failed", message), None


def fingerprint(case: xr.Dataset, options: Options, rules: OwnRules | None, code: str) -> str:
    """Differs whenever anything differs that a result could depend on, the `code` included."""
    digest = hashlib.sha256()
    about = (
        code,
        options.as_json(),
        str(case.attrs.get("title")),
        str(case.attrs.get("mass_unit")),
        *(str(case.attrs[key]) for key in ("money_unit", "format_version") if key in case.attrs),
        *([language()] if language() != "en" else []),  # of its messages
        *([rules.fingerprint, str(case.attrs), library_settings()] if rules else []),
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
