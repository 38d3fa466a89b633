"""For a replan: shipped periods stay as they were, and leaving a planned flow has a cost.

x = planned                 for each flow, and each other decision, of a shipped period
x + moved ≥ planned         for each other flow of the earlier plan
cost: change_weight · moved
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.flows import Flows, planned_flows
from linoplan.model.declarations import Rule
from linoplan.model.grouping import Axis
from linoplan.model.inputs import Inputs
from linoplan.model.mine import FLOW
from linoplan.text.language import tr, translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder


def keep_the_past(problem: Builder, case: Inputs) -> None:
    checked, history = case.checked, case.checked.history
    if not history.past:
        return
    if checked.decides_making:
        done = translatable("what was made, moved and shipped up to {period} stays as it was")
    else:
        done = translatable("what was shipped up to {period} stays as it was")
    says = tr(done, period=checked.periods[history.past - 1])

    planned = np.append(history.mass, 0)[_planned(problem.flows).positions]
    past = {FLOW: np.where(problem.flows.period < history.past, planned, np.nan)}
    for name, decided in history.decisions.items():
        past[name] = np.where(checked.is_open, np.nan, decided)
    for name, values in past.items():
        if name in problem.model.variables:
            variable = problem.model.variables[name]
            kept = variable.lower.copy(data=values)
            variable.update(lower=kept.fillna(0), upper=kept.fillna(np.inf))
            problem.bound_meanings[name] = says


def add_rules(problem: Builder, case: Inputs) -> None:
    history, planned = case.checked.history, _planned(problem.flows).index
    is_open = xr.DataArray(planned_flows(case.checked).period >= history.past, [planned])
    if history.change_weight and is_open.any():
        problem.add_variable("moved", planned, mask=is_open)
        kept, moved = problem.total(_planned), problem["moved"]
        mass = xr.DataArray(history.mass, [planned])
        problem.add_rule("stability", kept + moved, at_least=mass, mask=is_open)
        problem.add_goal("change", moved, weight=history.change_weight)


def _planned(flows: Flows) -> Axis:
    """Each flow's place among those of the earlier plan."""
    planned = planned_flows(flows.case)
    return Axis(pd.RangeIndex(len(planned), name="planned"), planned.find(flows))


RULE = Rule(hard=keep_the_past, goals=add_rules)
