"""A plan's explanation, as tables and as text."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from linoplan.analysis.bottlenecks import bottlenecks
from linoplan.analysis.reasons import Reasons
from linoplan.report.attention import goals, mass_decimals
from linoplan.report.notebook import notebook_html, table_html
from linoplan.report.table import Table
from linoplan.wording import number

NO_MARGINALS = (
    "Marginal values exist only for an optimal weighted plan with no whole-number choices."
)


class Explanation:
    """Why a plan came out as it did. Print it, or read its three tables."""

    def __init__(self, reasons: Reasons) -> None:
        self._reasons, self._plan = reasons, reasons.solution

    @cached_property
    def shortfalls(self) -> pd.DataFrame:
        """Product, period, shortfall, cause and reason; largest first."""
        return self._reasons.shortfalls()

    @cached_property
    def grades(self) -> pd.DataFrame:
        """Each grade off limit, its ores' lowest and highest, cause and reason; costliest first."""
        return self._reasons.grades()

    @cached_property
    def bottlenecks(self) -> pd.DataFrame:
        """Each input that holds the plan back, with the gain for a unit of change; best first."""
        return bottlenecks(self._reasons)

    def text(self, top: int | None = 5) -> str:
        """The first `top` entries of each part in words; None gives them all."""
        case, tables = self._plan.case, self._tables(top)
        parts = ", ".join(f"{goal} {cost}" for goal, cost, _ in goals(self._plan).texts())
        entries = {
            "shortfalls": lambda r: (
                f"{r.Product} in {r.Period} is {case.mass(r.Shortfall, 4)} short. {r.Reason}"
            ),
            "grades": lambda r: (
                f"{r.Product} in {r.Period} has {r.Parameter} {number(r.Grade, 5)}, "
                f"{'above' if r.Grade > r.Limit else 'below'} {number(r.Limit, 5)}. {r.Reason}"
            ),
        }
        lines = [f"Objective {self._plan.objective:z,.2f}: {parts}."]
        for name, table in tables.items():
            lines += ["", table.empty if table.frame.empty else table.title]
            lines += [f"- {entries.get(name, _advice)(row)}" for row in table.frame.itertuples()]
        return "\n".join(lines)

    def _tables(self, top: int | None = None) -> dict[str, Table]:
        tables = {"shortfalls": self._shortfall_table(top), "grades": self._grade_table(top)}
        heads = {name: t if top is None else t.head(top) for name, t in tables.items()}
        return heads | self._bottleneck_tables(top)

    def _table(self, name: str) -> Table:
        """By its name in a report."""
        makers = {"shortfalls": self._shortfall_table, "off_limit": self._grade_table}
        return makers[name](None) if name in makers else self._bottleneck_table()

    def _shortfall_table(self, top: int | None) -> Table:
        frame = self._reasons.shortfalls(top).rename(columns=str.capitalize)
        decimals = {"Shortfall": mass_decimals(self._plan)}
        return Table("Why demand is short", frame, decimals, empty="All demand is met.")

    def _grade_table(self, top: int | None) -> Table:
        frame = self._reasons.grades(top).rename(columns=str.capitalize)
        return Table(
            "Why grades are off limit",
            frame,
            note="Lowest and Highest are the grades of the ores allowed in that blend.",
            empty="Every grade is within its limits.",
            marked=np.broadcast_to(frame.columns == "Grade", frame.shape),
        )

    def _bottleneck_table(self) -> Table:
        priced = "marginal_demand" in self._plan
        return Table(
            "Bottlenecks",
            self.bottlenecks.rename(columns=str.capitalize),
            note="Gain is the fall of the objective. It holds for small changes only.",
            empty="No mass or capacity holds the plan back." if priced else NO_MARGINALS,
        )

    def _bottleneck_tables(self, top: int | None) -> dict[str, Table]:
        """Masses, forbidden pairs and hard grades apart."""
        whole = self._bottleneck_table()
        # One ore's periods would fill a short list.
        frame = whole.frame if top is None else whole.frame.drop_duplicates(["Variable", "Subject"])
        is_pair, is_grade = frame["Variable"] == "allowed", frame["Per"] == "grade point"
        tables = {"bottlenecks": replace(whole, frame=_varied(frame[~is_pair & ~is_grade], top))}
        if is_pair.any():
            pairs = frame[is_pair].drop(columns=["Variable", "Period"])
            tables["forbidden_pairs"] = Table("Forbidden pairs that would help", pairs)
        if is_grade.any():
            tables["hard_grades"] = Table("The price of pins and hard limits", frame[is_grade])
        return {name: t if top is None else t.head(top) for name, t in tables.items()}

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        first = f"<p>{escape(self.text(0).splitlines()[0])}</p>"
        return notebook_html([first, *map(table_html, self._tables(5).values())])


def _varied(frame: pd.DataFrame, top: int | None) -> pd.DataFrame:
    """The first `top` rows go to each variable in turn, so that none crowds out the others."""
    turns = np.argsort(frame.groupby("Variable").cumcount().to_numpy(), kind="stable")
    is_shown = np.isin(np.arange(len(frame)), turns[:top])
    return pd.concat([frame[is_shown], frame[~is_shown]])


def _advice(row: Any) -> str:
    if row.Change == "allow":
        gain = f"up to {number(row.Gain, 4)} per {row.Per}"
        return f"Allow {row.Subject}: the objective falls by {gain}."
    where = " in ".join(filter(None, (row.Subject, row.Period)))
    change = f"{row.Change.title()} {row.Variable}{where and f' of {where}'}"
    return f"{change}: the objective falls by {number(row.Gain, 4)} per {row.Per}."
