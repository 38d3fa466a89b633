"""Reads actuals from a workbook, CSV files or a DataFrame."""

from __future__ import annotations

import pandas as pd

from linoplan.case.case import Case
from linoplan.io.atomic import FilePath
from linoplan.planning.periods.actuals import Actuals


def read_actuals(source: FilePath | pd.DataFrame, case: Case, dropped: int) -> Actuals:
    raise NotImplementedError
