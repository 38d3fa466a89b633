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
from linoplan.schema import VERSION, Input

if TYPE_CHECKING:
    from linoplan import edit, examples
    from linoplan.checking import check
    from linoplan.io.files import load, save
    from linoplan.opening import load_plan
    from linoplan.periods.roll import Roll
    from linoplan.periods.rolling_forward import roll_forward
    from linoplan.periods.rolling_up import roll_up
    from linoplan.periods.splitting import split
    from linoplan.plan import Plan
    from linoplan.problem import Problem, build, solve
    from linoplan.whatif.comparison import Comparison, compare
    from linoplan.whatif.replanning import replan
    from linoplan.whatif.scenario_results import Sweep, load_sweep
    from linoplan.whatif.scenarios import apply_scenarios
    from linoplan.whatif.sweep import sweep

__version__ = VERSION

__all__ = [
    "Comparison",
    "InfeasibleError",
    "Input",
    "InputError",
    "LinoplanError",
    "LinoplanWarning",
    "Plan",
    "Problem",
    "Roll",
    "SolverError",
    "Sweep",
    "TimeLimitError",
    "apply_scenarios",
    "build",
    "check",
    "compare",
    "edit",
    "examples",
    "load",
    "load_plan",
    "load_sweep",
    "replan",
    "roll_forward",
    "roll_up",
    "save",
    "solve",
    "split",
    "sweep",
]

# Imported on first use: xarray takes most of a second, which `linoplan --help` should not wait for.
_HOMES = {
    "Comparison": "whatif.comparison",
    "Plan": "plan",
    "Problem": "problem",
    "Roll": "periods.roll",
    "Sweep": "whatif.scenario_results",
    "apply_scenarios": "whatif.scenarios",
    "build": "problem",
    "check": "checking",
    "compare": "whatif.comparison",
    "load": "io.files",
    "load_plan": "opening",
    "load_sweep": "whatif.scenario_results",
    "replan": "whatif.replanning",
    "roll_forward": "periods.rolling_forward",
    "roll_up": "periods.rolling_up",
    "save": "io.files",
    "solve": "problem",
    "split": "periods.splitting",
    "sweep": "whatif.sweep",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"linoplan.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"linoplan.{name}")
    raise AttributeError(f"module 'linoplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
