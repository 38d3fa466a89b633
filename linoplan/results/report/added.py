"""The table of the results that the user's rules have added."""

from __future__ import annotations

import numpy as np
import pandas as pd

from linoplan.results.report.table import Table
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr


def added_results(plan: Solution) -> Table:
    """One row for each cell of each result, since their dimensions differ."""
    rows = []
    for name in plan.listed("added_results"):
        result = plan[name]
        axes = [result[dim].values for dim in result.dims]
        for index, value in np.ndenumerate(result.values):
            labels = [str(axis[position]) for axis, position in zip(axes, index, strict=True)]
            rows.append((name, ", ".join(labels), float(value)))
    frame = pd.DataFrame(rows, columns=["Result", "Labels", "Value"])
    return Table("Added results", frame, empty=tr("No results were added to the model."))
