"""From a product's planned margin to its actual one, in three steps: volume, blend and grade."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from linoplan.case.case import Case
from linoplan.case.grading import ratio
from linoplan.model.blend import Blend
from linoplan.planning.periods.past.past import Past

STEPS = ("Volume", "Blend", "Grade")


def margin_bridge(planned: Past, actual: Past) -> dict[str, np.ndarray]:
    """By product: the planned margin, each of `STEPS`, the actual margin, and the whole change.

    A product that was not planned in a period has no blend to differ from, so all that it earned
    there at its lots' assays is volume.
    """
    as_planned = _margin(planned.deliveries)
    as_blended = _margin(actual.deliveries)
    as_measured = _margin(actual.as_measured)

    planned_mass = planned.deliveries.total("product", planned.case.time)
    actual_mass = actual.deliveries.total("product", actual.case.time)
    scaled = np.where(planned_mass > 0, as_planned * ratio(actual_mass, planned_mass), as_blended)
    by_period = {
        "Planned": as_planned,
        "Volume": scaled - as_planned,
        "Blend": as_blended - scaled,
        "Grade": as_measured - as_blended,
        "Actual": as_measured,
        "Difference": as_measured - as_planned,
    }
    return {name: money.sum(axis=1) for name, money in by_period.items()}


def _margin(deliveries: Blend) -> np.ndarray:
    """By product and period."""
    flows = replace(deliveries.flows, case=_case_allowing(deliveries))
    return Blend(flows, deliveries.mass).quantity("margin")


def _case_allowing(deliveries: Blend) -> Case:
    """The case with demand, and with ships' windows, wherever something was delivered.

    The rules charge penalties only where a plan may deliver, and count demurrage from the start of
    a window. What really happened need not have kept to either.
    """
    case = deliveries.case
    allowing = copy(case)
    demand = np.maximum(case["demand"], deliveries.total("product", case.time))
    allowing.compact = case.compact | {"demand": demand}
    allowing.ship_window = case.ship_window | (deliveries.total("ship", case.time) > 0)
    return allowing
