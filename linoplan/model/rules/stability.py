"""For a replan: shipped periods stay as they were, and leaving a planned flow has a cost.

x = planned                 for each flow, and each other decision, of a shipped period
x + moved ≥ planned         for each other flow of the earlier plan
cost: change_weight · moved
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from linoplan.case.flows import planned_flows
from linoplan.language import marked, tr
from linoplan.model.declarations import AT_LEAST, Cost, Fixed, Part, Rows, Rule
from linoplan.model.mine import FLOW, Mine


def _shipped(m: Mine) -> Iterator[Part]:
    if past := m.case.history.past:
        mass = np.append(m.case.history.mass, 0)[planned_flows(m.case).find(m.flows)]
        done = (
            marked("what was made, moved and shipped up to {period} stays as it was")
            if m.case.decides_making
            else marked("what was shipped up to {period} stays as it was")
        )
        says = tr(done, period=m.case.periods[past - 1])
        yield Fixed(FLOW, np.where(m.flows.period < past, mass, np.nan), says)
        for name, values in m.case.history.decisions.items():
            yield Fixed(name, np.where(m.is_open, np.nan, values).ravel(), says)


def _goals(m: Mine) -> Iterator[Part]:
    history, planned = m.case.history, planned_flows(m.case)
    is_open = xr.Variable("planned", planned.period >= history.past)
    if history.change_weight and is_open.any():
        moved = m.decide("moved", is_open)
        kept = m.blended.along("planned", planned.find(m.flows)).by("planned")
        mass = xr.Variable("planned", history.mass).where(is_open)
        yield Rows("stability", kept + moved, AT_LEAST, mass)
        yield Cost("change", moved * history.change_weight)


RULE = Rule(hard=_shipped, goals=_goals)
