"""Production and sales planning for mines: ore blending by goal programming.

A case is an `xarray.Dataset` of inputs. `load` reads one from a file, and `solve` gives its best
`Plan`. `sweep`, `compare` and `replan` ask what would happen if the case changed.

Examples
--------
>>> import linoplan
>>> linoplan.save(linoplan.examples.pfin4(), "case.nc")
>>> case = linoplan.load("case.nc")
>>> plan = linoplan.solve(case)
>>> plan.save("plan.nc")
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from linoplan.case.schema import Input
from linoplan.errors import (
    InfeasibleError,
    InputError,
    LinoplanError,
    LinoplanWarning,
    SolverError,
    TimeLimitError,
)
from linoplan.version import VERSION

if TYPE_CHECKING:
    from linoplan import edit, examples
    from linoplan.io.files import load, save
    from linoplan.planning.checking import check
    from linoplan.planning.opening import load_plan
    from linoplan.planning.periods.actuals.template import actuals_template
    from linoplan.planning.periods.months.rolling_up import roll_up
    from linoplan.planning.periods.months.splitting import split
    from linoplan.planning.periods.roll import Roll
    from linoplan.planning.periods.rolling_forward import roll_forward
    from linoplan.planning.plan import Plan
    from linoplan.planning.problem import Problem, build, solve
    from linoplan.planning.whatif.comparison import Comparison, compare
    from linoplan.planning.whatif.replanning import replan
    from linoplan.planning.whatif.scenario_results import Sweep, load_sweep
    from linoplan.planning.whatif.scenarios import apply_scenarios
    from linoplan.planning.whatif.sweep import sweep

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
    "actuals_template",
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
_MODULE_OF = {
    "Comparison": "planning.whatif.comparison",
    "Plan": "planning.plan",
    "Problem": "planning.problem",
    "Roll": "planning.periods.roll",
    "Sweep": "planning.whatif.scenario_results",
    "actuals_template": "planning.periods.actuals.template",
    "apply_scenarios": "planning.whatif.scenarios",
    "build": "planning.problem",
    "check": "planning.checking",
    "compare": "planning.whatif.comparison",
    "load": "io.files",
    "load_plan": "planning.opening",
    "load_sweep": "planning.whatif.scenario_results",
    "replan": "planning.whatif.replanning",
    "roll_forward": "planning.periods.rolling_forward",
    "roll_up": "planning.periods.months.rolling_up",
    "save": "io.files",
    "solve": "planning.problem",
    "split": "planning.periods.months.splitting",
    "sweep": "planning.whatif.sweep",
}


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        module = importlib.import_module(f"linoplan.{_MODULE_OF[name]}")
        return getattr(module, name)
    if name in __all__:  # the modules `edit` and `examples`
        return importlib.import_module(f"linoplan.{name}")
    raise AttributeError(f"module 'linoplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
