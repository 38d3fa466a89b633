"""For a replan: shipped periods stay as they were, and leaving the earlier plan has a cost.

In a shipped period, bounds fix each flow and each other decision:

    x = planned

In the other periods, `moved` is how much less a flow of the earlier plan carries now:

    x + moved ≥ planned             stability

    cost: change_weight·moved       the goal `change`
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import Flows, planned_flows
from linoplan.model.declarations import Rule
from linoplan.model.grouping import Axis
from linoplan.model.inputs import Inputs
from linoplan.model.mine import FLOW
from linoplan.text.language import tr

if TYPE_CHECKING:
    from linoplan.model.builder import Builder


def keep_the_past(problem: Builder, case: Inputs) -> None:
    """x = planned, and so for every other decision, in the shipped periods."""
    checked = case.checked
    history = checked.history
    if not (history.past or history.holds_all):
        return

    # By variable: its value in the shipped periods, and NaN in the others.
    planned = np.append(history.mass, 0)[_planned(problem.flows).positions]
    is_fixed = (problem.flows.period < history.past) | history.holds_all
    past = {FLOW: np.where(is_fixed, planned, np.nan)}
    for name, decided in history.decisions.items():
        past[name] = decided if history.holds_all else np.where(checked.is_open, np.nan, decided)

    for name, values in past.items():
        if name in problem.model.variables:
            variable = problem.model.variables[name]
            fixed = variable.lower.copy(data=values)
            variable.update(lower=fixed.fillna(0), upper=fixed.fillna(np.inf))
            problem.bound_meanings[name] = _past_in_words(checked)


def add_rules(problem: Builder, case: Inputs) -> None:
    history = case.checked.history
    index = _planned(problem.flows).index
    is_open = xr.DataArray(planned_flows(case.checked).period >= history.past, [index])
    if not (history.change_weight and is_open.any()):
        return
    problem.add_variable("moved", index, mask=is_open)
    kept = problem.total(_planned)
    moved = problem["moved"]
    planned = xr.DataArray(history.mass, [index])

    problem.add_rule("stability", kept + moved, at_least=planned, mask=is_open)
    problem.add_goal("change", moved, weight=history.change_weight)


def _past_in_words(case: Case) -> str:
    """How a conflict states the fixed past."""
    last = case.periods[case.history.past - 1]
    if case.decides_making:
        return tr("what was made, moved and shipped up to {period} stays as it was", period=last)
    return tr("what was shipped up to {period} stays as it was", period=last)


def _planned(flows: Flows) -> Axis:
    """Each flow's place among those of the earlier plan."""
    planned = planned_flows(flows.case)
    return Axis(pd.RangeIndex(len(planned), name="planned"), planned.find(flows))


RULE = Rule(hard=keep_the_past, goals=add_rules)
