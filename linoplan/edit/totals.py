"""Keeps an ore's `stock` and `stock_grade` in step with its opening lots.

Where those totals are given they win over the lots, and so would undo an edit of one. Such an edit
therefore starts from the lots as they are planned with, and ends by adding them up again.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.grading import ROUNDING
from linoplan.case.opening import MEASURED, as_measured, by_record, mixed
from linoplan.errors import bad_input
from linoplan.io.checks.checked_case import unchecked
from linoplan.io.checks.editing import editable, spread, store
from linoplan.io.formats import built_in
from linoplan.text.language import tr


def changing_input(case: xr.Dataset, name: str, change: Callable[[xr.Dataset], None]) -> xr.Dataset:
    """A copy of the case, in which `change` has written to the variable `name`."""

    def changed(copy: xr.Dataset) -> xr.Dataset:
        change(copy)
        return copy

    is_of_lots = name in (*MEASURED, "opening_primary") and name in built_in(case)
    if not is_of_lots:
        return changed(editable(case))
    if name == "opening_primary":
        problem = tr("a lot cannot move to another ore")
        raise bad_input(name, problem, tr("Remove the lot, and add it to the other ore."))
    return changing_lots(case, changed)


def changing_lots(case: xr.Dataset, change: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
    """What `change` makes of an editable copy of the case, with its totals brought in step."""
    case = editable(case)
    before = unchecked(case)
    _apply_measures(case, before)
    case = change(case)
    _add_up(case, had_records=before.opening.has_records)
    return case


def _apply_measures(dataset: xr.Dataset, case: Case) -> None:
    """Write out the lots that their totals scale or shift."""
    as_recorded = {name: case[name] for name in MEASURED}
    as_recorded["opening_grade"] = by_record(case, case.opening.grade_of_records)
    for name, recorded in as_recorded.items():
        measured = as_measured(case, name)
        _write(dataset, case, name, measured, _differs(measured, recorded))


def _add_up(dataset: xr.Dataset, had_records: np.ndarray) -> None:
    """Make the totals that are given those of the lots. An ore whose last lot is gone has none."""
    case = unchecked(dataset)
    lots = case.opening
    is_of_lots = case.is_given("stock") & (lots.has_records | had_records)
    mass = lots.mass_of_records
    _write(dataset, case, "stock", mass, is_of_lots & _differs(mass, case["stock"]))

    grade = mixed(case, lots.grade_of_records, lots.share)
    moves = case.is_given("stock_grade") & _differs(grade, case["stock_grade"])
    _write(dataset, case, "stock_grade", grade, moves)

    # A lot with no grade of its own keeps the `stock_grade` that it had.
    moves_by_lot = np.broadcast_to(moves[:, None], lots.grade.shape)
    would_move = (by_record(case, moves_by_lot) == 1) & ~case.is_given("opening_grade")
    _write(dataset, case, "opening_grade", by_record(case, lots.grade_of_records), would_move)


def _differs(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """By cell. It is false where either is not known."""
    return np.asarray(np.abs(new - old) > ROUNDING * np.abs(old))


def _write(
    dataset: xr.Dataset, case: Case, name: str, values: np.ndarray, cells: np.ndarray
) -> None:
    if cells.any():
        array = spread(dataset, name, case.dims(name))
        store(dataset, name, array.copy(data=np.where(cells, values, array.values)))
