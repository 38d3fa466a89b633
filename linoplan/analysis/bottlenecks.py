"""The marginal values of a plan, ranked."""

from __future__ import annotations

import numpy as np
import pandas as pd

from linoplan.analysis.phrases import period_of, subject_of
from linoplan.case.checked import HARD_GRADES
from linoplan.plan.plan import Plan
from linoplan.plan.results import MARGINALS

COLUMNS = ["variable", "subject", "period", "change", "gain", "per"]


def bottlenecks(plan: Plan) -> pd.DataFrame:
    """Each input whose change would lower the objective, with the gain for one unit of change.

    Masses come first, by gain. Hard grades follow, by their gain for a change of the ores' own
    spread, since a point of phosphorus is not a point of iron.
    """
    case, rows = plan._blend.case, []
    weights = [case[name].ravel() for name in ("demand_weight", "grade_weight", "price")]
    noise = 1e-7 * min((np.median(abs(w[w != 0])) for w in weights if w.any()), default=1.0)
    for name in (*MARGINALS, "allowed"):
        if f"marginal_{name}" not in plan.dataset:
            continue
        values = plan[f"marginal_{name}"].values
        # Less demand is no bottleneck to lift.
        helps = -values > noise if name == "demand" else np.abs(values) > noise
        is_grade = name in HARD_GRADES
        for index in map(tuple, np.argwhere(helps)):
            change = "allow" if name == "allowed" else "raise" if values[index] < 0 else "lower"
            gain = abs(float(values[index]))
            rank = is_grade, -gain * (case.grade_spread[index[-1]] if is_grade else 1)
            per = "grade point" if is_grade else case.mass_unit
            where = subject_of(case, name, index), period_of(case, name, index)
            rows.append((rank, (name, *where, change, gain, per)))
    rows.sort(key=lambda row: row[0])
    return pd.DataFrame([row for _, row in rows], columns=COLUMNS).astype({"gain": float})
