"""For a replan: shipped periods stay as they were, and leaving a planned flow has a cost.

x = planned                 for each flow of a shipped period
x + moved ≥ planned         for each other flow of the earlier plan
cost: change_weight · moved
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.flows import Flows
from linoplan.errors import InfeasibleError
from linoplan.model.algebra import strict_arithmetic
from linoplan.model.builder import Builder, Cost
from linoplan.wording import listing


def add_stability(b: Builder, planned: Flows, mass: np.ndarray, past: int, weight: float) -> None:
    """`past` is how many periods have been shipped."""
    position = b.flows.find(planned)
    no_mass = b.case.lot_mass[planned.primary, planned.origin] == 0
    if len(gone := planned.take(no_mass & (planned.period < past))):
        labels = gone.labels()
        lots = dict.fromkeys(
            f"{p} of {o}" for p, o in zip(labels["primary"], labels["origin"], strict=True)
        )
        raise InfeasibleError(
            f"No plan exists: {listing(lots)} has been shipped, but the case gives it no mass. "
            "Give back at least what was shipped."
        )
    before = np.bincount(position + 1, mass, len(b.flows) + 1)[1:]
    shipped = b.flows.period < past
    with strict_arithmetic():
        if past:
            b.flow.update(
                lower=b.flow.lower.copy(data=np.where(shipped, before, 0.0)),
                upper=b.flow.upper.copy(data=np.where(shipped, before, np.inf)),
            )
            b.bound_meanings["flow"] = (
                f"what was shipped up to {b.case.periods[past - 1]} stays as it was"
            )
        open_flows = planned.period >= past
        if weight and open_flows.any():
            index = pd.RangeIndex(int(open_flows.sum()), name="planned")
            moved = b.add_variable("moved", np.ones(len(index), bool), index)
            kept = b.total_in([index], planned.take(open_flows).find(b.flows))
            b.add_rule(
                "stability", kept + b.terms(moved) >= xr.DataArray(mass[open_flows], [index])
            )
            b.measures.add("stability")
            b.add_to_objective(Cost("change", moved.labels.values, np.full(len(index), weight)))
