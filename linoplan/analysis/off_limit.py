"""Why each grade is off its soft limit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from linoplan.analysis.ore import Ore
from linoplan.wording import number

NUMBERS = ["grade", "limit", "lowest", "highest"]


def explain_grades(ore: Ore) -> pd.DataFrame:
    """One row for each grade off limit, costliest first, with the range that its ores span."""
    case, blend, rows = ore.case, ore.blend, []
    for deliveries, (j, t, k) in blend.worst_grades():
        spec = deliveries.outlet
        sign = int(np.sign(deliveries.off_limit[j, t, k]))
        limit = spec["upper" if sign > 0 else "lower"][j, t, k]
        flows = ore.into(j, t, spec.dim)
        grade = ore.flows.grade[flows, k]
        good = flows[sign * (grade - limit) <= 1e-9 * case.grade_spread[k]]
        lowest, highest = np.nanmin(grade), np.nanmax(grade)
        if not good.size:
            span = f"{number(lowest, 4)} to {number(highest, 4)}"
            why = "out of reach", f"No allowed ore meets it: any blend of them has {span}."
        elif not np.isnan(pin := spec["pinned_grade"][j, t, k]):
            why = "pin", f"It is pinned at {number(pin)}."
        else:
            why = _where_the_good_ore_is(ore, good, spec["pinned_mean_grade"][j, k])
        labels = spec.name(j), case.periods[t], case.axes["parameter"][k]
        rows.append((*labels, deliveries.grade[j, t, k], limit, lowest, highest, *why))
    columns = ["product", "period", "parameter", *NUMBERS, "cause", "reason"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(NUMBERS, float))


def _where_the_good_ore_is(ore: Ore, good: np.ndarray, mean_pin: float) -> tuple[str, str]:
    takers, obstacle, free = ore.takers(good), ore.obstacle(good), good[ore.free[good]]
    cause, parts = "ore taken", [f"Ore that meets it went to {takers}."] if takers else []
    some = "More" if takers else "Ore that meets it"
    if free.size:
        cause = "trade-off"
        left = ore.leftovers(free)
        parts.append(
            f"{some} is left, {left}, but using it would cost more in other goals or rules."
        )
    elif obstacle:
        cause = obstacle.cause
        parts.append(f"{some} is left, but {obstacle.text}.")
    elif not takers:
        cause = "ore"
        parts.append("All the ore that meets it is already in this blend.")
    if not np.isnan(mean_pin):
        parts.append(f"Its mean over the horizon is pinned at {number(mean_pin)}.")
    return cause, " ".join(parts)
