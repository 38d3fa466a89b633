"""Production and sales planning for mines: ore blending by goal programming.

case = linoplan.load("case.nc")
plan = linoplan.solve(case)
plan.save("plan.nc")
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from linoplan.errors import (
    InfeasibleError,
    InputError,
    LinoplanError,
    LinoplanWarning,
    SolverError,
    TimeLimitError,
)

if TYPE_CHECKING:
    from linoplan import edit, examples
    from linoplan.checking import check
    from linoplan.io.files import load, load_plan, save
    from linoplan.plan.plan import Plan
    from linoplan.problem import Problem, build, solve

__version__ = "0.1.0"

__all__ = [
    "InfeasibleError",
    "InputError",
    "LinoplanError",
    "LinoplanWarning",
    "Plan",
    "Problem",
    "SolverError",
    "TimeLimitError",
    "build",
    "check",
    "edit",
    "examples",
    "load",
    "load_plan",
    "save",
    "solve",
]

# Imported on first use: linopy takes over a second, which `linoplan --help` should not wait for.
_HOMES = {
    "Plan": "plan.plan",
    "Problem": "problem",
    "build": "problem",
    "check": "checking",
    "load": "io.files",
    "load_plan": "io.files",
    "save": "io.files",
    "solve": "problem",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"linoplan.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"linoplan.{name}")
    raise AttributeError(f"module 'linoplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
