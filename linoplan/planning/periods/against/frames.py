"""Plan against actual in the dropped periods, as data frames in English."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from linoplan.model.mine import NOISE
from linoplan.planning.periods.against.margin_bridge import margin_bridge
from linoplan.planning.periods.past.past import Past

MEASURES = ("made", "fed", "shipped", "stock")
"""The masses of an ore, by their names in a frame. People see `shipped` as delivered."""
GRADED_MEASURES = ("shipped", "stock")


def frames(planned: Past, actual: Past) -> dict[str, pd.DataFrame]:
    """Each frame that applies to the case, by name."""
    case = planned.case
    ores = {"Ore": case.axes["primary"]}
    products = {"Product": case.axes["product"]}
    parameters = {"Parameter": case.axes["parameter"]}

    def masses(labels: dict[str, list[str]], of: Callable[[Past], np.ndarray]) -> pd.DataFrame:
        frame = _side_by_side(labels, of(planned), of(actual))
        return _rows(frame, (frame[["Planned", "Actual"]] > 0).any(axis=1))

    def grades(labels: dict[str, list[str]], of: Callable[[Past], np.ndarray]) -> pd.DataFrame:
        frame = _side_by_side(labels | parameters, of(planned), of(actual))
        return _rows(frame, frame[["Planned", "Actual"]].notna().any(axis=1))

    by_name = {
        "ores": masses(ores | {"Mass": list(MEASURES)}, _masses_of_ores),
        "products": masses(products, lambda past: past.deliveries.total("product")),
        "ore_grades": grades(ores | {"Mass": list(GRADED_MEASURES)}, _grades_of_ores),
        "product_grades": grades(products, lambda past: past.as_measured.mean_grade("product")),
        "balance": _balance(planned, actual),
    }
    if case.axes["ship"]:
        ships = {"Ship": case.axes["ship"]}
        by_name["ships"] = _ships(planned, actual)
        by_name["ship_grades"] = grades(ships, lambda past: past.as_measured.mean_grade("ship"))
    if case.has_money:
        is_delivered = planned.deliveries.total("product") + actual.deliveries.total("product") > 0
        bridge = pd.DataFrame(products | margin_bridge(planned, actual))
        by_name["margin"] = _rows(bridge, is_delivered)
    return by_name


def _side_by_side(
    labels: dict[str, list[str]], planned: np.ndarray, actual: np.ndarray
) -> pd.DataFrame:
    """A row for each cell of two arrays, which have an axis for each entry of `labels`."""
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    figures = {"Planned": planned, "Actual": actual, "Difference": actual - planned}
    columns = {name: values.ravel() for name, values in figures.items()}
    return pd.DataFrame(columns, index).reset_index()


def _rows(frame: pd.DataFrame, is_kept: np.ndarray | pd.Series) -> pd.DataFrame:
    return frame[is_kept].reset_index(drop=True)


def _masses_of_ores(past: Past) -> np.ndarray:
    """By primary and each of `MEASURES`."""
    delivered = past.deliveries.total("primary")
    masses = [past.made.sum(axis=1), past.fed.sum(axis=1), delivered, past.left.sum(axis=1)]
    return np.column_stack(masses)


def _grades_of_ores(past: Past) -> np.ndarray:
    """By primary, each of `GRADED_MEASURES`, and parameter.

    What was delivered has its lots' assays, since the assay of a blend is of no one ore.
    """
    ore, lot = np.nonzero(past.left)
    assays = past.grade_left[ore, lot]
    in_stock = past.case.grading.mean(assays, past.left[ore, lot], ore, len(past.left))
    return np.stack([past.deliveries.mean_grade("primary"), in_stock], axis=1)


def _balance(planned: Past, actual: Past) -> pd.DataFrame:
    """Two rows for each ore that has any mass: as planned, and as it was."""
    both = pd.concat([_balance_of(planned, "Planned"), _balance_of(actual, "Actual")])
    both = both.sort_index(kind="stable")
    has_mass = both.select_dtypes("number").any(axis=1)
    return _rows(both, has_mass.groupby(level=0).transform("any").to_numpy())


def _balance_of(past: Past, row: str) -> pd.DataFrame:
    made, fed, delivered, stock = _masses_of_ores(past).T
    adjustment = stock - past.book_stock
    is_real = np.abs(adjustment) > NOISE * past.lots.sum(axis=1)
    return pd.DataFrame(
        {
            "Ore": past.case.axes["primary"],
            "Row": row,
            "Opening stock": past.case.opening.mass.sum(axis=1),
            "Made": made,
            "Fed": fed,
            "Delivered": delivered,
            "Adjustment": np.where(is_real, adjustment, 0.0),
            "Closing stock": stock,
            "At the port": past.at_port.sum(axis=1),
        }
    )


def _ships(planned: Past, actual: Past) -> pd.DataFrame:
    """The ships that were to be loaded in the dropped periods, or were."""
    case = planned.case
    planned_cargo = planned.deliveries.total("ship")
    actual_cargo = actual.deliveries.total("ship")
    frame = _side_by_side({"Ship": case.axes["ship"]}, planned_cargo, actual_cargo)
    frame.insert(1, "Product", case["ship_product"])
    frame.insert(2, "Planned period", case.names(case.time, planned.deliveries.loaded_in))
    frame.insert(3, "Actual period", case.names(case.time, actual.deliveries.loaded_in))
    return _rows(frame, planned_cargo + actual_cargo > 0)
