"""The tables of a comparison."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.algebra.blend import is_full
from linoplan.case.case import Case
from linoplan.intake.checks import checked
from linoplan.report.attention import key_figures, mass_decimals
from linoplan.report.figures.style import GRID, PALETTE, Figure, figure, labelled_axis, safe
from linoplan.report.table import Table
from linoplan.report.totals import overall_deviations
from linoplan.solution.solution import Solution
from linoplan.whatif.differences import input_changes

PATTERNS = ("", "/", ".", "x", "\\", "+", "-")


@dataclass(frozen=True)
class Entry:
    name: str
    status: str
    inputs: xr.Dataset
    plan: Solution | None

    @cached_property
    def case(self) -> Case:
        return self.plan.case if self.plan else checked(self.inputs, solved=True)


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

    def effect(title: str, measure: Callable[[Solution], pd.Series], decimals: int | None) -> Table:
        return _effects(title, {name: measure(plan) for name, plan in plans.items()}, decimals)

    tables |= {
        "demand": effect(
            f"Mass delivered, {unit}",
            lambda b: _by(b, "product", b.merged.total("product")),
            places,
        ),
        "grades": effect("Mean grades", _mean_grades, None),
        "terminals": effect(
            f"Terminal load, {unit}",
            lambda b: _by(b, "terminal", b["terminal_load"].values.sum(axis=1)),
            places,
        ),
        "stock": effect(
            f"Stock left, {unit}", lambda b: _by(b, "primary", b.lot_left.sum(axis=1)), places
        ),
    }
    if any(plan.case.has_money for plan in plans.values()):
        tables["margin"] = effect(
            "Margin", lambda b: _by(b, "product", b["margin"].values.sum(axis=1)), 2
        )
    return tables


def summary(entries: list[Entry]) -> Table:
    rows = []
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
            row |= {"Margin": figures["margin"]} if plan.case.has_money else {}
        rows.append(row)
    frame = pd.DataFrame(rows)
    change = frame["Objective"] - frame["Objective"].iloc[0]
    frame.insert(3, "Change", change.where(frame.index > 0))
    return Table(
        "Summary",
        frame,
        dict.fromkeys(frame.columns[2:], 0 if frame["Objective"].abs().max() >= 1e4 else 2)
        | {"Demand met, %": 2, "Off limit": 0, "Full terminals": 0},
        "Off limit counts grades, and Full terminals counts periods. Objectives compare only "
        "under the same weights.",
    )


def _inputs(entries: list[Entry]) -> Table:
    def rows(entry: Entry) -> Iterator[tuple[str, ...]]:
        yield from input_changes(entries[0].case, entry.case).itertuples(index=False, name=None)
        if entries[0].plan and entry.plan:
            old, new = (p.listed("options") for p in (entries[0].plan, entry.plan))
            for key in ("ranking", "order", "tolerance"):
                if old[key] != new[key]:
                    yield key, "option of the solve", f"{old[key] or 'none'} → {new[key] or 'none'}"

    changes = [(entry.name, *row) for entry in entries[1:] for row in rows(entry)]
    frame = pd.DataFrame(changes, columns=["Scenario", "Variable", "Where", "Change"])
    return Table(
        f"Inputs that differ from {entries[0].name}", frame, empty="The inputs are the same."
    )


def _deviations(entries: list[Entry]) -> Table:
    """The form of Table 5.5 of Alves (2007): each setting's priorities over its mean deviations."""
    parameters = list(dict.fromkeys(k for entry in entries for k in entry.case.axes["parameter"]))
    classes = [[_classes(entry.case).get(k, "") for k in (*parameters, None)] for entry in entries]
    rows: list[list[Any]] = []
    for entry, priorities in zip(entries, classes, strict=True):
        if entry.plan:
            means = dict(
                zip(
                    [None, *entry.case.axes["parameter"]],
                    overall_deviations(entry.plan),
                    strict=True,
                )
            )
            if any(other != priorities for other in classes):
                rows.append([entry.name, "Priority", *priorities])
            rows.append(
                [entry.name, "Mean, %", *(float(means.get(k, np.nan)) for k in (*parameters, None))]
            )
    frame = pd.DataFrame(rows, columns=["Scenario", "Row", *parameters, "Demand"])
    return Table(
        "Deviations from target",
        frame,
        dict.fromkeys(frame.columns[2:], 2),
        "Demand is the share not met.",
    )


def _classes(case: Case) -> dict[str | None, str]:
    """By parameter, and under None for demand: the class that all products have."""

    def shared(kind: str, *index: Any) -> str:
        numeric = np.broadcast_to(case.as_given[f"{kind}_weight"], case[f"{kind}_weight"].shape)[
            ..., *index
        ]
        found = set(
            np.where(np.isnan(numeric), case[f"{kind}_priority"][..., *index], "weight").flat
        )
        return str(found.pop()) if len(found) == 1 else "mixed"

    by_grade: dict[str | None, str] = {
        name: shared("grade", k) for k, name in enumerate(case.axes["parameter"])
    }
    return by_grade | {None: shared("demand")}


def _by(blend: Solution, dim: str, values: np.ndarray) -> pd.Series:
    return pd.Series(values, blend.case.index(dim))


def _mean_grades(blend: Solution) -> pd.Series:
    index = pd.MultiIndex.from_product([blend.case.index("product"), blend.case.index("parameter")])
    grades = pd.Series(blend.merged.mean_grade("product").ravel(), index)
    grades.attrs["size"] = pd.Series(
        blend.case.grade_spread, blend.case.index("parameter")
    ).to_dict()
    return grades


def _effects(title: str, values: dict[str, pd.Series], decimals: int | None) -> Table:
    """Each label's change from the first plan, the largest first."""
    (reference, before), *others = values.items()
    keys = [str(name).capitalize() for name in before.index.names]
    frames = []
    for name, after in others:
        frame = (
            pd.concat({"Before": before, "After": after}, axis=1).rename_axis(keys).reset_index()
        )
        is_mass = "size" not in before.attrs
        old, new = (frame[c].fillna(0) if is_mass else frame[c] for c in ("Before", "After"))
        size = (
            max(float(old.abs().mean()), 1e-12)
            if is_mass
            else frame[keys[-1]].map(before.attrs["size"])
        )
        frame = frame.assign(Change=new - old, rank=(new - old).abs() / size)
        frames.append(frame[frame["rank"] > 1e-5].assign(Scenario=name))
    columns = ["Scenario", *keys, "Before", "After", "Change"]
    whole = (
        pd.concat(frames).sort_values("rank", ascending=False, kind="stable") if frames else None
    )
    return Table(
        f"{title}: changes from {reference}, largest first",
        pd.DataFrame(columns=columns) if whole is None else whole[columns].reset_index(drop=True),
        {} if decimals is None else dict.fromkeys(columns[-3:], decimals),
        empty=f"{title}: no change.",
    )


def objective_figure(entries: list[Entry]) -> Figure:
    goals = pd.DataFrame(
        {e.name: e.plan["objective_by_goal"].to_series() for e in entries if e.plan}
    ).fillna(0)
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": safe(str(goal)),
            "y": [safe(name) for name in goals.columns],
            "x": costs.tolist(),
            "marker": {
                "color": PALETTE[n % len(PALETTE)],
                "pattern": {"shape": PATTERNS[n % len(PATTERNS)]},
            },
        }
        for n, (goal, costs) in enumerate(goals.iterrows())
        if costs.any()
    ]
    return figure(
        bars,
        "Objective by goal (lower is better)",
        max(240, 130 + 28 * len(goals.columns)),
        barmode="relative",
        showlegend=True,
        xaxis={"gridcolor": GRID, "tickformat": ","},
        yaxis=labelled_axis(autorange="reversed"),
    )
