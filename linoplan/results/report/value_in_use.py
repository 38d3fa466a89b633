"""The table of what each ore and each of its lots is worth to the plan, in money by mass."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.case.grading import ratio
from linoplan.model.rules.outputs import RESULTS
from linoplan.results.report.key_figures import lots_used, mass_decimals
from linoplan.results.report.money import per_mass
from linoplan.results.report.table import Table, frame_of, titled
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import number


class _Column(NamedTuple):
    """Money and the mass that it is for, both by lot, so that lots add up to their ore."""

    money: np.ndarray
    mass: np.ndarray

    def per_mass(self, primary: int, origins: np.ndarray) -> np.ndarray:
        mass = self.mass[primary, origins]
        money = np.where(mass > 0, self.money[primary, origins], 0)
        return ratio(money.sum(), mass.sum())


def has_values_in_use(plan: Solution) -> bool:
    """Whether the plan has them, and a weight by which to turn its points into money."""
    return _from_solver(plan, "value_in_use") is not None and bool(plan.case["money_weight"] > 0)


def value_in_use(plan: Solution) -> Table:
    """Each ore's value, cost and net value, and the gain from a point of each of its grades."""
    case = plan.case
    title = titled("Value in use", per_mass(case))
    if not has_values_in_use(plan):
        empty = tr(
            "Values in use exist only for an optimal weighted plan with no whole-number choices, "
            "with prices or costs and a weight of margin above 0."
        )
        return Table(title, pd.DataFrame(), empty=empty)
    supply = np.where(case.is_yielded[:, None], plan.lots, case.lot_mass)
    if not supply.any():
        return Table(title, pd.DataFrame(), empty=tr("The case has no ore."))

    masses = {f"Supply, {case.mass_unit}": supply, f"Used, {case.mass_unit}": lots_used(plan)}
    columns = _money_columns(plan, supply)
    rows = []
    strong = []
    for primary in np.flatnonzero(supply.any(axis=1)).tolist():
        lots = np.flatnonzero(supply[primary])
        for label, origins in _groups_of_lots(case, lots):
            numbers = [mass[primary, origins].sum() for mass in masses.values()]
            numbers += [column.per_mass(primary, origins) for column in columns.values()]
            rows.append((case.axes["primary"][primary], label, np.array(numbers)))
            strong.append(len(origins) == len(lots))

    note = tr(
        "Value is the gain from one more unit of the lot, before its production cost. +1 is the "
        "gain from one more point of that grade, on each unit blended. They hold for small "
        "changes. They are not cash alone: they include the points for shortfall and grades, "
        "at {weight} for each unit of money.",
        weight=number(float(case["money_weight"])),
    )
    return Table(
        title,
        frame_of(["Primary", "Origin"], [*masses, *columns], rows),
        decimals=dict.fromkeys(masses, mass_decimals(plan)) | dict.fromkeys(columns, 2),
        note=note,
        strong=np.array(strong),
    )


def _money_columns(plan: Solution, supply: np.ndarray) -> dict[str, _Column]:
    """By heading."""
    case = plan.case
    points_per_money = float(case["money_weight"]) * case.money_unit.factor
    value = plan["value_in_use"].values / points_per_money
    cost = case.by_lot(0.0, case["production_cost"])  # what an opening lot has cost is sunk
    columns = {
        "Value": _Column(value * supply, supply),
        "Production cost": _Column(cost * supply, supply),
        "Net": _Column((value - cost) * supply, supply),
    }

    of_stock = _from_solver(plan, "marginal_stock_grade")
    of_production = _from_solver(plan, "marginal_production_grade")
    if of_stock is None or of_production is None:
        return columns
    of_opening = _by_opening_lot(plan, of_stock)
    gain = np.concatenate([of_opening, of_production], axis=1) / -points_per_money
    blended = plan.total("primary", "origin")
    for parameter in np.flatnonzero(~case.grading.is_formula):
        name = case.axes["parameter"][parameter]
        columns[f"+1 {name}"] = _Column(gain[..., parameter], blended)
    return columns


def _by_opening_lot(plan: Solution, of_stock: np.ndarray) -> np.ndarray:
    """By primary, opening origin and parameter: the marginal value of each lot's grades."""
    lots = plan.case.opening
    values = np.full(lots.grade.shape, np.nan)
    values[~lots.has_records, 0] = of_stock[~lots.has_records]
    of_records = _from_solver(plan, "marginal_opening_grade")
    if of_records is not None:
        values[lots.record >= 0] = of_records[lots.record[lots.record >= 0]]
    return values


def _groups_of_lots(case: Case, origins: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """An ore's rows: all its lots together if it has several, then each alone."""
    if len(origins) > 1:
        yield "All lots", origins
    for origin in origins:
        yield case.axes["origin"][origin], np.array([origin])


def _from_solver(plan: Solution, name: str) -> np.ndarray | None:
    """One of linoplan's results that only the solver can give, unless a user's has its name."""
    if not plan.has_built_in(name) or name in plan.listed("added_rules"):
        return None
    if plan[name].dims != plan.case.own(RESULTS[name].dims):
        return None
    return plan[name].values
