"""One scenario's solve, as it travels to a worker and back. Nothing here touches a disk."""

from __future__ import annotations

import hashlib
import json
import pickle
import warnings
from dataclasses import dataclass, field
from typing import Any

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
    """All that a worker needs to solve one case."""

    case: xr.Dataset
    options: Options
    max_flows: int
    rules: OwnRules | None
    start: WarmStart | None = None
    """Where to start from: the base's optimum."""
    gives_start: bool = False
    """Whether this is the base, which is solved first and alone, for the others to start from."""
    language: str = field(default_factory=language)


Result = tuple[Outcome, WarmStart | None]


def run(job: Job) -> Result:
    """Solve a job. Any error becomes its outcome, so that the other scenarios go on."""
    clock = Clock(job.options.time_limit)
    if not job.gives_start:
        clock.cores = 1  # these run side by side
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
        return crashed(error)
    start = WarmStart.of(model, answer.work) if job.gives_start and answer.work else None
    return Outcome(plan.status, results=plan.dataset), start


def library_settings() -> dict[str, str]:
    """The settings that change what a user's rules mean, and that a new process would lack."""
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


def crashed(error: BaseException) -> Result:
    """The result of a job that met an unexpected error."""
    return failed(f"{type(error).__name__}: {error}")


def fingerprint(case: xr.Dataset, options: Options, rules: OwnRules | None, code: str) -> str:
    """A digest of all that a result could depend on, the version of the `code` included."""
    digest = hashlib.sha256()
    digest.update(json.dumps(_settings(case, options, rules, code)).encode())
    for name in sorted(case.variables, key=str):
        variable = case.variables[name]
        dims = [str(dim) for dim in variable.dims]
        digest.update(json.dumps([str(name), dims, variable.shape]).encode())
        digest.update(_as_bytes(variable.values))
    return digest.hexdigest()


def _settings(case: xr.Dataset, options: Options, rules: OwnRules | None, code: str) -> list[Any]:
    """What a result depends on, beside the case's variables."""
    attrs = case.attrs
    settings: list[Any] = [code, options.as_json()]
    settings += [str(attrs.get(key)) for key in ("title", "mass_unit")]
    settings += [str(attrs[key]) for key in ("money_unit", "format_version") if key in attrs]
    if language() != "en":  # a result holds messages
        settings.append(language())
    if rules:  # they may read any attribute
        settings += [rules.fingerprint, str(attrs), library_settings()]
    return settings


def _as_bytes(values: np.ndarray) -> bytes:
    """The same for equal values, whatever their type of number or kind of NaN."""
    if values.dtype.kind in "fiub":
        return np.where(np.isnan(values), np.nan, values.astype(float)).tobytes()
    return json.dumps(as_labels(values).tolist()).encode()
