"""The tables of a comparison, and its figure."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.io.checks.checked_case import checked
from linoplan.model.blend import is_full
from linoplan.planning.whatif.differences import Change, currency_key, input_changes
from linoplan.results.report.figures.style import GRID, PALETTE, Figure, figure, labelled_axis, safe
from linoplan.results.report.key_figures import (
    key_figures,
    mass_decimals,
    stock_of_lots,
    whole_margin,
)
from linoplan.results.report.table import Table, titled
from linoplan.results.report.totals import overall_deviations
from linoplan.results.report.words import GOALS, own_words
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr, translatable
from linoplan.text.wording import listing

PATTERNS = ("", "/", ".", "x", "\\", "+", "-")
DEMAND = None
"""Stands for demand among the names of parameters, where any text could be a parameter's."""

# Listed for the catalogue, since a table translates its headings and codes only when it is shown.
_WORDS = (
    translatable("Scenario"),
    translatable("Status"),
    translatable("Objective"),
    translatable("Demand met, %"),
    translatable("Stock left"),
    translatable("Variable"),
    translatable("Where"),
    translatable("Row"),
    translatable("Before"),
    translatable("After"),
    translatable("Process"),
    translatable("optimal"),
    translatable("feasible"),
    translatable("infeasible"),
    translatable("time limit"),
    translatable("failed"),
    translatable("Priority"),
    translatable("Mean, %"),
    translatable("weight"),
    translatable("mixed"),
    translatable("(no product)"),
)


@dataclass(frozen=True)
class Entry:
    """One plan of a comparison, or a scenario that has no plan."""

    name: str
    status: str
    inputs: xr.Dataset
    plan: Solution | None

    @cached_property
    def case(self) -> Case:
        return self.plan.case if self.plan else checked(self.inputs, solved=True)


def comparison_tables(entries: list[Entry]) -> dict[str, Table]:
    """Every table that applies to these plans, by name."""
    tables = {
        "summary": summary(entries),
        "inputs": _input_table(entries),
        "deviations": _deviation_table(entries),
    }
    plans = {entry.name: entry.plan for entry in entries if entry.plan}
    if not plans:
        return tables
    tables |= _result_tables(plans)

    users_words = _users_words(entries)
    for name, table in tables.items():
        if name != "inputs":
            tables[name] = replace(table, words=users_words)
    return tables


def _users_words(entries: list[Entry]) -> dict[str, str]:
    """The user's names and labels, each as its own translation, so that none is translated."""
    return {word: word for entry in entries for word in (entry.name, *own_words(entry.case))}


def summary(entries: list[Entry]) -> Table:
    """A row for each plan, with its status and key figures."""
    rows = []
    margin_headings: dict[object, str] = {}  # a column for each currency, however it is spelled
    for entry in entries:
        row: dict[str, Any] = {"Scenario": entry.name, "Status": entry.status, "Objective": np.nan}
        if entry.plan:
            row |= _summary_figures(entry.plan, margin_headings)
        rows.append(row)
    frame = pd.DataFrame(rows)
    change = frame["Objective"] - frame["Objective"].iloc[0]
    frame.insert(3, "Change", change.where(frame.index > 0))

    are_large = frame["Objective"].abs().max() >= 1e4
    decimals = dict.fromkeys(frame.columns[2:], 0 if are_large else 2)
    decimals |= {"Demand met, %": 2, "Off limit": 0, "Full terminals": 0}
    note = tr(
        "Off limit counts grades, and Full terminals counts periods. Objectives compare "
        "only under the same weights."
    )
    names = {entry.name: entry.name for entry in entries}
    return Table(tr("Summary"), frame, decimals, note, words=names)


def _summary_figures(plan: Solution, margin_headings: dict[object, str]) -> dict[str, Any]:
    case = plan.case
    figures = key_figures(plan)
    is_terminal_full = is_full(plan["terminal_load"].values, case["terminal_capacity"])
    row = {
        "Objective": plan.objective,
        "Demand met, %": figures["demand_met_percent"],
        "Off limit": figures["grades_off_limit"],
        "Full terminals": int(is_terminal_full.sum()),
        "Stock left": figures["stock_left"],
    }
    if case.has_money:
        currency = case.money_unit.currency
        heading = f"Margin, {currency}" if currency else "Margin"
        heading = margin_headings.setdefault(currency_key(case), heading)
        row[heading] = figures["margin"]
    return row


def _input_table(entries: list[Entry]) -> Table:
    first, *others = entries
    rows = []
    for entry in others:
        changes = list(input_changes(first.case, entry.case).itertuples(index=False, name=None))
        if first.plan and entry.plan:
            changes += _option_changes(first.plan, entry.plan)
        rows += [(entry.name, *change) for change in changes]
    frame = pd.DataFrame(rows, columns=["Scenario", "Variable", "Where", "Change"])
    title = tr("Inputs that differ from {name}", name=first.name)
    return Table(title, frame, empty=tr("The inputs are the same."))


def _option_changes(old_plan: Solution, new_plan: Solution) -> Iterator[Change]:
    old = old_plan.listed("options")
    new = new_plan.listed("options")
    for key in ("ranking", "order", "tolerance"):
        if old[key] != new[key]:
            before = old[key] or tr("none")
            after = new[key] or tr("none")
            yield key, tr("option of the solve"), f"{before} → {after}"


def _deviation_table(entries: list[Entry]) -> Table:
    """Each plan's mean deviations, under its priorities, as in Table 5.5 of Alves (2007)."""
    all_parameters = chain.from_iterable(entry.case.axes["parameter"] for entry in entries)
    parameters = list(dict.fromkeys(all_parameters))
    goals = [*parameters, DEMAND]
    priority_rows = [_priority_row(entry.case, goals) for entry in entries]
    priorities_differ = any(row != priority_rows[0] for row in priority_rows)

    rows: list[list[Any]] = []
    for entry, priorities in zip(entries, priority_rows, strict=True):
        if not entry.plan:
            continue
        if priorities_differ:
            rows.append([entry.name, "Priority", *priorities])
        rows.append([entry.name, "Mean, %", *_deviation_row(entry.plan, goals)])
    frame = pd.DataFrame(rows, columns=["Scenario", "Row", *parameters, "Demand"])
    decimals = dict.fromkeys(frame.columns[2:], 2)
    return Table(tr("Deviations from target"), frame, decimals, tr("Demand is the share not met."))


def _priority_row(case: Case, goals: list[str | None]) -> list[str]:
    """For each goal, the class that all products give it, or else "mixed"."""
    by_goal: dict[str | None, str] = {DEMAND: _common_class(_classes(case, "demand"))}
    grade_classes = _classes(case, "grade")
    for position, parameter in enumerate(case.axes["parameter"]):
        by_goal[parameter] = _common_class(grade_classes[..., position])
    return [by_goal.get(goal, "") for goal in goals]


def _classes(case: Case, goal: str) -> np.ndarray:
    """By cell: the priority class, or "weight" where a weight overrides it."""
    return np.where(case.is_given(f"{goal}_weight"), "weight", case[f"{goal}_priority"])


def _common_class(classes: np.ndarray) -> str:
    distinct = set(classes.flat)
    return str(distinct.pop()) if len(distinct) == 1 else "mixed"


def _deviation_row(plan: Solution, goals: list[str | None]) -> list[float]:
    plan_goals = [DEMAND, *plan.case.axes["parameter"]]
    by_goal = dict(zip(plan_goals, overall_deviations(plan).tolist(), strict=True))
    return [by_goal.get(goal, np.nan) for goal in goals]


def _result_tables(plans: dict[str, Solution]) -> dict[str, Table]:
    """How each result changed from the first plan."""
    cases = [plan.case for plan in plans.values()]
    unit = cases[0].mass_unit
    decimals = mass_decimals(next(iter(plans.values())))

    def mass_table(title: str, dim: str, masses_of: Callable[[Solution], Any]) -> Table:
        """The changes of a mass by `dim`, summed over its other dimension."""
        totals = {
            name: pd.DataFrame(masses_of(plan), plan.case.index(dim)).sum(axis=1)
            for name, plan in plans.items()
        }
        return _change_table(title, totals, decimals)

    tables = {
        "demand": mass_table(tr("Mass delivered, {unit}", unit=unit), "product", _delivered),
        "grades": _grade_table(plans),
        "terminals": mass_table(tr("Terminal load, {unit}", unit=unit), "terminal", _loaded),
        "stock": mass_table(tr("Stock left, {unit}", unit=unit), "primary", stock_of_lots),
    }
    if any(case.decides_making for case in cases):
        tables["made"] = mass_table(tr("Mass made, {unit}", unit=unit), "primary", _made)
    if any(case.is_yielded.any() or case.is_fed.any() for case in cases):
        tables["feed"] = mass_table(tr("Mass fed, {unit}", unit=unit), "process", _fed)
    if any(case.has_money for case in cases):
        tables["margin"] = _margin_table(plans)
    return tables


def _delivered(plan: Solution) -> np.ndarray:
    return plan.total("product")


def _loaded(plan: Solution) -> np.ndarray:
    return plan["terminal_load"].values


def _made(plan: Solution) -> np.ndarray:
    return plan.lots[:, plan.case.period_origins]


def _fed(plan: Solution) -> np.ndarray:
    has_feed = plan.case.has("process") and "feed" not in plan.listed("added_results")
    return plan["feed"].values if has_feed else np.zeros(plan.case.shape("process"))


def _grade_table(plans: dict[str, Solution]) -> Table:
    grades = {name: _mean_grades(plan) for name, plan in plans.items()}
    case = next(iter(plans.values())).case
    spreads = dict(zip(case.axes["parameter"], case.grade_spread, strict=True))
    return _change_table(tr("Mean grades"), grades, None, spreads)


def _mean_grades(plan: Solution) -> pd.Series:
    case = plan.case
    index = pd.MultiIndex.from_product([case.index("product"), case.index("parameter")])
    return pd.Series(plan.mean_grade("product").ravel(), index)


def _margin_table(plans: dict[str, Solution]) -> Table:
    """Only the plans in the first one's currency are compared."""
    first_case = next(iter(plans.values())).case
    margins = {
        name: _margins(plan)
        for name, plan in plans.items()
        if currency_key(plan.case) == currency_key(first_case)
    }
    title = titled(tr("Margin"), first_case.money_unit.currency)
    left_out = listing(name for name in plans if name not in margins)
    if left_out:
        title = tr("{title} (not {names}, in another currency)", title=title, names=left_out)
    return _change_table(title, margins, 2)


def _margins(plan: Solution) -> pd.Series:
    """By product, with a last row for what belongs to none, so that they add up to the whole."""
    by_product = plan["margin"].values.sum(axis=1)
    margins = pd.Series(by_product, plan.case.index("product"))
    whole = whole_margin(plan)
    if not np.isclose(whole, by_product.sum(), rtol=1e-9):
        margins["(no product)"] = whole - by_product.sum()
    return margins


def _change_table(
    title: str,
    values: dict[str, pd.Series],
    decimals: int | None,
    spreads: dict[str, float] | None = None,
) -> Table:
    """Each label's change from the first plan, the largest first.

    A change of grade is large against its parameter's entry in `spreads`. Any other is large
    against the first plan's mean value.
    """
    (first_name, before), *others = values.items()
    label_columns = [str(name).capitalize() for name in before.index.names]
    number_columns = ["Before", "After", "Change"]
    columns = ["Scenario", *label_columns, *number_columns]

    frames = []
    for name, after in others:
        frame = pd.concat({"Before": before, "After": after}, axis=1)
        frame = frame.rename_axis(label_columns).reset_index()
        frame = _with_change(frame, spreads).assign(Scenario=name)
        frames.append(frame[frame["rank"] > 1e-5])
    if not frames:
        frames.append(pd.DataFrame(columns=[*columns, "rank"]))
    rows = pd.concat(frames).sort_values("rank", ascending=False, kind="stable", ignore_index=True)
    return Table(
        tr("{title}: changes from {name}, largest first", title=title, name=first_name),
        rows[columns],
        {} if decimals is None else dict.fromkeys(number_columns, decimals),
        empty=tr("{title}: no change.", title=title),
    )


def _with_change(frame: pd.DataFrame, spreads: dict[str, float] | None) -> pd.DataFrame:
    """The frame with each row's change, and as `rank` how large that is."""
    if spreads is not None:
        change = frame["After"] - frame["Before"]
        scale = frame["Parameter"].map(spreads)
    else:  # a label that one plan lacks has no mass or margin there
        before = frame["Before"].fillna(0)
        change = frame["After"].fillna(0) - before
        scale = max(float(before.abs().mean()), 1e-12)
    return frame.assign(Change=change, rank=change.abs() / scale)


def objective_figure(entries: list[Entry]) -> Figure:
    """A bar for each plan, with a segment for each goal's cost."""
    by_plan = {
        entry.name: entry.plan["objective_by_goal"].to_series() for entry in entries if entry.plan
    }
    goals = pd.DataFrame(by_plan).fillna(0)
    bars = []
    for (goal, costs), colour, pattern in zip(goals.iterrows(), cycle(PALETTE), cycle(PATTERNS)):
        if not costs.any():
            continue
        goal_name = tr(GOALS[goal]) if goal in GOALS else str(goal)
        bar = {
            "type": "bar",
            "orientation": "h",
            "name": safe(goal_name),
            "y": [safe(name) for name in goals.columns],
            "x": costs.tolist(),
            "marker": {"color": colour, "pattern": {"shape": pattern}},
        }
        bars.append(bar)
    height = max(240, 130 + 28 * len(goals.columns))
    return figure(
        bars,
        tr("Objective by goal (lower is better)"),
        height,
        barmode="relative",
        showlegend=True,
        xaxis={"gridcolor": GRID, "tickformat": ","},
        yaxis=labelled_axis(autorange="reversed"),
    )
