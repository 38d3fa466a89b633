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
from linoplan.model.rules import inputs_on
from linoplan.planning.whatif.comparison_figures import Figures, FiguresOfPeriods
from linoplan.planning.whatif.comparison_periods import (
    cases_of_shared_periods,
    have_same_periods,
    shared_periods,
)
from linoplan.planning.whatif.differences import Change, currency_key, input_changes
from linoplan.results.report.figures.style import GRID, PALETTE, Figure, figure, labelled_axis, safe
from linoplan.results.report.key_figures import (
    mass_decimals,
)
from linoplan.results.report.table import Table, titled
from linoplan.results.report.words import GOALS, own_words
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr, translatable
from linoplan.text.wording import listing

PATTERNS = ("", "/", ".", "x", "\\", "+", "-")
LOT_FIELDS = [field.name for field in inputs_on("opening")]
DEMAND = None
"""Stands for demand among the names of parameters, where any text could be a parameter's."""

# Listed for the catalogue, since a table translates its headings and codes only when it is shown.
_WORDS = (
    translatable("Scenario"),
    translatable("Status"),
    translatable("Periods"),
    translatable("Compared"),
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
    shared: tuple[str, ...] = ()
    """The periods to compare, where the plans' periods differ and some are common to all."""

    @cached_property
    def case(self) -> Case:
        return self.plan.case if self.plan else checked(self.inputs, solved=True)

    @cached_property
    def figures(self) -> Figures | None:
        if not self.plan:
            return None
        return FiguresOfPeriods(self.plan, list(self.shared)) if self.shared else Figures(self.plan)


def on_shared_periods(entries: list[Entry]) -> list[Entry]:
    """The entries, kept to the periods that they share."""
    cases = [entry.case for entry in entries]
    if have_same_periods(cases):
        return entries
    shared = tuple(shared_periods(cases))
    return [replace(entry, shared=shared) for entry in entries]


def periods_note(entries: list[Entry]) -> str:
    """What is compared of plans whose periods differ. It is empty for any others."""
    if have_same_periods([entry.case for entry in entries]):
        return ""
    if not entries[0].shared:
        return tr("The plans have no period in common, so their whole horizons are compared.")
    return tr(
        "The plans' periods differ, so only those that they share are compared: {periods}.",
        periods=_compared_span(entries[0]),
    )


def _compared_span(entry: Entry) -> str:
    case = entry.case
    return case.span(case.index(case.time).get_indexer(entry.shared or case.periods))


def _period_table(entries: list[Entry]) -> Table:
    rows = []
    for entry in entries:
        horizon = entry.case.span(np.arange(len(entry.case.periods)))
        rows.append((entry.name, horizon, _compared_span(entry)))
    frame = pd.DataFrame(rows, columns=["Scenario", "Periods", "Compared"])
    return Table(tr("Periods"), frame, note=periods_note(entries))


def comparison_tables(entries: list[Entry]) -> dict[str, Table]:
    """Every table that applies to these plans, by name."""
    tables = {
        "summary": summary(entries),
        "inputs": _input_table(entries),
        "deviations": _deviation_table(entries),
    }
    if periods_note(entries):
        tables = {"periods": _period_table(entries)} | tables
    plans = {entry.name: entry.figures for entry in entries if entry.figures}
    if not plans:
        return tables
    tables |= _result_tables(plans)

    users_words = _users_words(entries)
    for name, table in tables.items():
        if name not in ("periods", "inputs"):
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
        if entry.figures:
            row |= _summary_figures(entry.figures, margin_headings)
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
    if entries[0].shared:
        note += " " + tr(
            "The figures are of {periods}, with the stock at their end. The objective leaves out "
            "the cost of change and goals of your own.",
            periods=_compared_span(entries[0]),
        )
    names = {entry.name: entry.name for entry in entries}
    return Table(tr("Summary"), frame, decimals, note, words=names)


def _summary_figures(figures: Figures, margin_headings: dict[object, str]) -> dict[str, Any]:
    case = figures.case
    row = {
        "Objective": figures.objective(),
        "Demand met, %": figures.demand_met_percent(),
        "Off limit": figures.grades_off_limit(),
        "Full terminals": figures.full_terminals(),
        "Stock left": float(figures.stock().sum()),
    }
    if case.has_money:
        currency = case.money_unit.currency
        heading = f"Margin, {currency}" if currency else "Margin"
        heading = margin_headings.setdefault(currency_key(case), heading)
        row[heading] = figures.whole_margin()
    return row


def _input_table(entries: list[Entry]) -> Table:
    first, *others = entries
    first_case, *other_cases = _compared_cases(entries)
    rows = []
    for entry, case in zip(others, other_cases, strict=True):
        found = input_changes(first_case, case)
        if entry.shared and entry.case.periods[0] != first.case.periods[0]:
            # Actuals touch every lot that a roll carries. The ores' stocks sum that up.
            found = found[~found["variable"].isin(LOT_FIELDS)]
        changes = list(found.itertuples(index=False, name=None))
        if first.plan and entry.plan:
            changes += _option_changes(first.plan, entry.plan)
        rows += [(entry.name, *change) for change in changes]
    frame = pd.DataFrame(rows, columns=["Scenario", "Variable", "Where", "Change"])
    title = tr("Inputs that differ from {name}", name=first.name)
    return Table(title, frame, empty=tr("The inputs are the same."))


def _compared_cases(entries: list[Entry]) -> list[Case]:
    cases = [entry.case for entry in entries]
    shared = list(entries[0].shared)
    if not shared:
        return cases
    return cases_of_shared_periods(cases, [entry.plan for entry in entries], shared)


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
    priority_rows = [_priority_row(entry, goals) for entry in entries]
    priorities_differ = any(row != priority_rows[0] for row in priority_rows)

    rows: list[list[Any]] = []
    for entry, priorities in zip(entries, priority_rows, strict=True):
        if not entry.figures:
            continue
        if priorities_differ:
            rows.append([entry.name, "Priority", *priorities])
        rows.append([entry.name, "Mean, %", *_deviation_row(entry.figures, goals)])
    frame = pd.DataFrame(rows, columns=["Scenario", "Row", *parameters, "Demand"])
    decimals = dict.fromkeys(frame.columns[2:], 2)
    return Table(tr("Deviations from target"), frame, decimals, tr("Demand is the share not met."))


def _priority_row(entry: Entry, goals: list[str | None]) -> list[str]:
    """For each goal, the class that all products give it, or else "mixed"."""
    by_goal: dict[str | None, str] = {DEMAND: _common_class(_classes(entry, "demand"))}
    grade_classes = _classes(entry, "grade")
    for position, parameter in enumerate(entry.case.axes["parameter"]):
        by_goal[parameter] = _common_class(grade_classes[..., position])
    return [by_goal.get(goal, "") for goal in goals]


def _classes(entry: Entry, goal: str) -> np.ndarray:
    """By cell: the priority class, or "weight" where a weight overrides it."""
    case = entry.case
    classes = np.where(case.is_given(f"{goal}_weight"), "weight", case[f"{goal}_priority"])
    return entry.figures.counted(classes) if entry.figures else classes


def _common_class(classes: np.ndarray) -> str:
    distinct = set(classes.flat)
    return str(distinct.pop()) if len(distinct) == 1 else "mixed"


def _deviation_row(plan: Figures, goals: list[str | None]) -> list[float]:
    plan_goals = [DEMAND, *plan.case.axes["parameter"]]
    by_goal = dict(zip(plan_goals, plan.deviations().tolist(), strict=True))
    return [by_goal.get(goal, np.nan) for goal in goals]


def _result_tables(plans: dict[str, Figures]) -> dict[str, Table]:
    """How each result changed from the first plan."""
    cases = [plan.case for plan in plans.values()]
    unit = cases[0].mass_unit
    decimals = mass_decimals(next(iter(plans.values())).plan)

    def mass_table(title: str, dim: str, masses_of: Callable[[Figures], np.ndarray]) -> Table:
        """The changes of a mass by `dim`."""
        totals = {
            name: pd.Series(masses_of(plan), plan.case.index(dim)) for name, plan in plans.items()
        }
        return _change_table(title, totals, decimals)

    tables = {
        "demand": mass_table(tr("Mass delivered, {unit}", unit=unit), "product", Figures.delivered),
        "grades": _grade_table(plans),
        "terminals": mass_table(tr("Terminal load, {unit}", unit=unit), "terminal", Figures.loaded),
        "stock": mass_table(
            tr("Stock left, {unit}", unit=unit), "primary", lambda plan: plan.stock()
        ),
    }
    if any(case.decides_making for case in cases):
        tables["made"] = mass_table(tr("Mass made, {unit}", unit=unit), "primary", Figures.made)
    if any(case.is_yielded.any() or case.is_fed.any() for case in cases):
        tables["feed"] = mass_table(tr("Mass fed, {unit}", unit=unit), "process", Figures.fed)
    if any(case.has_money for case in cases):
        tables["margin"] = _margin_table(plans)
    return tables


def _grade_table(plans: dict[str, Figures]) -> Table:
    grades = {name: _mean_grades(plan) for name, plan in plans.items()}
    case = next(iter(plans.values())).case
    spreads = dict(zip(case.axes["parameter"], case.grade_spread, strict=True))
    return _change_table(tr("Mean grades"), grades, None, spreads)


def _mean_grades(plan: Figures) -> pd.Series:
    case = plan.case
    index = pd.MultiIndex.from_product([case.index("product"), case.index("parameter")])
    return pd.Series(plan.blend.mean_grade("product").ravel(), index)


def _margin_table(plans: dict[str, Figures]) -> Table:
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


def _margins(plan: Figures) -> pd.Series:
    """By product, with a last row for what belongs to none, so that they add up to the whole."""
    by_product = plan.margins()
    margins = pd.Series(by_product, plan.case.index("product"))
    whole = plan.whole_margin()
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
    by_plan = {entry.name: entry.figures.goals() for entry in entries if entry.figures}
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
