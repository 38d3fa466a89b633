"""The tables of a comparison."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.io.checks.checked_case import checked
from linoplan.model.blend import is_full
from linoplan.planning.whatif.differences import currency_key, input_changes
from linoplan.results.report.attention import (
    key_figures,
    mass_decimals,
    stock_of_lots,
    whole_margin,
)
from linoplan.results.report.figures.style import GRID, PALETTE, Figure, figure, labelled_axis, safe
from linoplan.results.report.table import Table, titled
from linoplan.results.report.totals import overall_deviations
from linoplan.results.report.words import GOALS, own_words
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr, translatable
from linoplan.text.wording import listing

PATTERNS = ("", "/", ".", "x", "\\", "+", "-")
# A table translates its headings and codes when it is shown.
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
    name: str
    status: str
    inputs: xr.Dataset
    plan: Solution | None

    @cached_property
    def case(self) -> Case:
        return self.plan.case if self.plan else checked(self.inputs, solved=True)


def _labels(entries: list[Entry]) -> dict[str, str]:
    """The user's own words, which are shown as they are."""
    return {word: word for entry in entries for word in (entry.name, *own_words(entry.case))}


def comparison_tables(entries: list[Entry]) -> dict[str, Table]:
    plans = {entry.name: entry.plan for entry in entries if entry.plan}
    tables = {
        "summary": summary(entries),
        "inputs": _inputs(entries),
        "deviations": _deviations(entries),
    }
    if not plans:
        return tables
    first = next(iter(plans.values()))
    unit, places = first.case.mass_unit, mass_decimals(first)

    def effects(title: str, dim: str, measure: Callable[[Solution], Any], places: int) -> Table:
        """Of a measure by `dim`, summed over its other dimension."""
        frames = {name: pd.DataFrame(measure(p), p.case.index(dim)) for name, p in plans.items()}
        return _effects(title, {name: f.sum(axis=1) for name, f in frames.items()}, places)

    delivered, load = (
        tr("Mass delivered, {unit}", unit=unit),
        tr("Terminal load, {unit}", unit=unit),
    )
    tables |= {
        "demand": effects(delivered, "product", lambda p: p.total("product"), places),
        "grades": _effects(tr("Mean grades"), {n: _mean_grades(p) for n, p in plans.items()}, None),
        "terminals": effects(load, "terminal", lambda p: p["terminal_load"].values, places),
        "stock": effects(tr("Stock left, {unit}", unit=unit), "primary", stock_of_lots, places),
    }
    if any(plan.case.decides_making for plan in plans.values()):
        tables["made"] = effects(
            tr("Mass made, {unit}", unit=unit), "primary", lambda p: p.lots[:, 1:], places
        )
    if any(plan.case.is_yielded.any() or plan.case.is_fed.any() for plan in plans.values()):
        tables["feed"] = effects(tr("Mass fed, {unit}", unit=unit), "process", _feed, places)
    if any(plan.case.has_money for plan in plans.values()):
        alike = {n: p for n, p in plans.items() if currency_key(p.case) == currency_key(first.case)}
        others = listing(name for name in plans if name not in alike)
        title = titled(tr("Margin"), first.case.money_unit.currency)
        if others:
            title = tr("{title} (not {names}, in another currency)", title=title, names=others)
        tables["margin"] = _effects(title, {n: _margins(p) for n, p in alike.items()}, 2)
    words = _labels(entries)
    return {name: t if name == "inputs" else replace(t, words=words) for name, t in tables.items()}


def _feed(plan: Solution) -> np.ndarray:
    has_some = plan.case.has("process") and "feed" not in plan.listed("added_results")
    return plan["feed"].values if has_some else np.zeros(plan.case.shape("process"))


def _margins(plan: Solution) -> pd.Series:
    """By product, with a last row for what belongs to none, so that they add up to the whole."""
    own = plan["margin"].values.sum(axis=1)
    margins = pd.Series(own, plan.case.index("product"))
    if not np.isclose(whole := whole_margin(plan), own.sum(), rtol=1e-9):
        margins["(no product)"] = whole - own.sum()
    return margins


def _margin_in(case: Case) -> str:
    return ", ".join(filter(None, ("Margin", case.money_unit.currency)))


def summary(entries: list[Entry]) -> Table:
    rows = []
    headings: dict[object, str] = {}  # a column for each currency
    for entry in entries:
        row: dict[str, Any] = {"Scenario": entry.name, "Status": entry.status, "Objective": np.nan}
        if plan := entry.plan:
            figures, load = key_figures(plan), plan["terminal_load"].values
            row |= {
                "Objective": plan.objective,
                "Demand met, %": figures["demand_met_percent"],
                "Off limit": figures["grades_off_limit"],
                "Full terminals": int(is_full(load, plan.case["terminal_capacity"]).sum()),
                "Stock left": figures["stock_left"],
            }
            if plan.case.has_money:
                heading = headings.setdefault(currency_key(plan.case), _margin_in(plan.case))
                row[heading] = figures["margin"]
        rows.append(row)
    frame = pd.DataFrame(rows)
    change = frame["Objective"] - frame["Objective"].iloc[0]
    frame.insert(3, "Change", change.where(frame.index > 0))
    return Table(
        tr("Summary"),
        frame,
        dict.fromkeys(frame.columns[2:], 0 if frame["Objective"].abs().max() >= 1e4 else 2)
        | {"Demand met, %": 2, "Off limit": 0, "Full terminals": 0},
        tr(
            "Off limit counts grades, and Full terminals counts periods. Objectives compare "
            "only under the same weights."
        ),
        words={entry.name: entry.name for entry in entries},
    )


def _inputs(entries: list[Entry]) -> Table:
    def rows(entry: Entry) -> Iterator[tuple[str, ...]]:
        yield from input_changes(entries[0].case, entry.case).itertuples(index=False, name=None)
        if entries[0].plan and entry.plan:
            old, new = (p.listed("options") for p in (entries[0].plan, entry.plan))
            for key in ("ranking", "order", "tolerance"):
                if old[key] != new[key]:
                    before = old[key] or tr("none")
                    after = new[key] or tr("none")
                    yield key, tr("option of the solve"), f"{before} → {after}"

    changes = [(entry.name, *row) for entry in entries[1:] for row in rows(entry)]
    frame = pd.DataFrame(changes, columns=["Scenario", "Variable", "Where", "Change"])
    title = tr("Inputs that differ from {name}", name=entries[0].name)
    return Table(title, frame, empty=tr("The inputs are the same."))


def _deviations(entries: list[Entry]) -> Table:
    """The form of Table 5.5 of Alves (2007): each setting's priorities over its mean deviations."""
    parameters = list(dict.fromkeys(k for entry in entries for k in entry.case.axes["parameter"]))
    columns = [*parameters, None]
    classes = [[_classes(entry.case).get(k, "") for k in columns] for entry in entries]
    rows: list[list[Any]] = []
    for entry, priorities in zip(entries, classes, strict=True):
        if entry.plan:
            keys = [None, *entry.case.axes["parameter"]]
            means = dict(zip(keys, overall_deviations(entry.plan).tolist(), strict=True))
            if any(other != priorities for other in classes):
                rows.append([entry.name, "Priority", *priorities])
            rows.append([entry.name, "Mean, %", *(means.get(k, np.nan) for k in columns)])
    frame = pd.DataFrame(rows, columns=["Scenario", "Row", *parameters, "Demand"])
    decimals = dict.fromkeys(frame.columns[2:], 2)
    return Table(tr("Deviations from target"), frame, decimals, tr("Demand is the share not met."))


def _classes(case: Case) -> dict[str | None, str]:
    """By parameter, and under None for demand: the class that all products have."""

    def shared(kind: str, index: int | slice = slice(None)) -> str:
        classes = np.where(case.is_given(f"{kind}_weight"), "weight", case[f"{kind}_priority"])
        found = set(classes[..., index].flat)
        return str(found.pop()) if len(found) == 1 else "mixed"

    parameters = enumerate(case.axes["parameter"])
    return {None: shared("demand"), **{name: shared("grade", k) for k, name in parameters}}


def _mean_grades(plan: Solution) -> pd.Series:
    case = plan.case
    index = pd.MultiIndex.from_product([case.index("product"), case.index("parameter")])
    grades = pd.Series(plan.mean_grade("product").ravel(), index)
    grades.attrs["size"] = dict(zip(case.axes["parameter"], case.grade_spread, strict=True))
    return grades


def _effects(title: str, values: dict[str, pd.Series], decimals: int | None) -> Table:
    """Each label's change from the first plan, the largest first."""
    (reference, before), *others = values.items()
    keys = [str(name).capitalize() for name in before.index.names]
    columns, frames = ["Scenario", *keys, "Before", "After", "Change"], []
    for name, after in others:
        frame = pd.concat({"Before": before, "After": after}, axis=1)
        frame = frame.rename_axis(keys).reset_index()
        if "size" in before.attrs:
            size = frame[keys[-1]].map(before.attrs["size"])
            change = frame["After"] - frame["Before"]
        else:  # of a mass, a label that one plan lacks has none
            old, new = frame["Before"].fillna(0), frame["After"].fillna(0)
            change, size = new - old, max(float(old.abs().mean()), 1e-12)
        frame = frame.assign(Scenario=name, Change=change, rank=change.abs() / size)
        frames.append(frame[frame["rank"] > 1e-5])
    whole = pd.concat(frames or [pd.DataFrame(columns=[*columns, "rank"])])
    return Table(
        tr("{title}: changes from {name}, largest first", title=title, name=reference),
        whole.sort_values("rank", ascending=False, kind="stable", ignore_index=True)[columns],
        {} if decimals is None else dict.fromkeys(columns[-3:], decimals),
        empty=tr("{title}: no change.", title=title),
    )


def objective_figure(entries: list[Entry]) -> Figure:
    solved = {e.name: e.plan["objective_by_goal"].to_series() for e in entries if e.plan}
    goals = pd.DataFrame(solved).fillna(0)
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": safe(tr(GOALS[goal]) if goal in GOALS else str(goal)),
            "y": [safe(name) for name in goals.columns],
            "x": costs.tolist(),
            "marker": {"color": colour, "pattern": {"shape": shape}},
        }
        for (goal, costs), colour, shape in zip(goals.iterrows(), cycle(PALETTE), cycle(PATTERNS))
        if costs.any()
    ]
    return figure(
        bars,
        tr("Objective by goal (lower is better)"),
        max(240, 130 + 28 * len(goals.columns)),
        barmode="relative",
        showlegend=True,
        xaxis={"gridcolor": GRID, "tickformat": ","},
        yaxis=labelled_axis(autorange="reversed"),
    )
