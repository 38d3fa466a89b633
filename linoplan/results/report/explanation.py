"""A plan's explanation, as tables and as text."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from linoplan.case.chosen_language import using_language
from linoplan.results.analysis.bottlenecks import bottlenecks
from linoplan.results.analysis.reasons import Reasons
from linoplan.results.report.attention import goals, mass_decimals
from linoplan.results.report.notebook import notebook_html, table_html
from linoplan.results.report.table import Table
from linoplan.results.report.words import own_words, plain_name
from linoplan.text.language import language, tr, translatable
from linoplan.text.wording import fixed, number

NO_MARGINALS = translatable(
    "Marginal values exist only for an optimal weighted plan with no whole-number choices."
)
CHANGES = {
    "raise": translatable("Raise {what}"),
    "lower": translatable("Lower {what}"),
    "allow": translatable("Allow {what}"),
}
SIDES = (
    translatable("{product} in {period} has {parameter} {grade}, below {limit}."),
    translatable("{product} in {period} has {parameter} {grade}, above {limit}."),
)
ACTIONS = 3
MOST_FLOWS_IN_FULL, CAUSES_WHEN_LARGE = 20_000, 5
"""Past this size a report gives few causes, and solves nothing again to confirm them."""


class Explanation:
    """Why a plan came out as it did. Print it, or read its three tables."""

    def __init__(self, reasons: Reasons) -> None:
        self._reasons, self._plan = reasons, reasons.solution
        self._language = language()  # its sentences are kept once they are made
        self._most_causes: int | None = None

    @cached_property
    def shortfalls(self) -> pd.DataFrame:
        """Product, period, shortfall, cause and reason; largest first."""
        with using_language(self._language):
            return self._reasons.shortfalls()

    @cached_property
    def grades(self) -> pd.DataFrame:
        """Each grade off limit, its ores' lowest and highest, cause and reason; costliest first."""
        with using_language(self._language):
            return self._reasons.grades()

    @cached_property
    def bottlenecks(self) -> pd.DataFrame:
        """Each input that holds the plan back, with the gain for a unit of change; best first."""
        with using_language(self._language):
            return bottlenecks(self._reasons)

    def text(self, top: int | None = 5) -> str:
        """The first `top` entries of each part in words; None gives them all."""
        entries = {"shortfalls": self._shortfall, "grades": _grade}
        with using_language(self._language):
            lines = [self._objective()]
            for name, table in self._tables(top).items():
                lines += ["", table.empty if table.frame.empty else table.title]
                entry = entries.get(name, self._advice)
                lines += [f"- {entry(row)}" for row in table.frame.itertuples()]
        return "\n".join(lines)

    @cached_property
    def _for_reports(self) -> Explanation:
        """Itself or, for a large plan, one that is quick."""
        case = self._plan.case
        if (case.pairs.sum(axis=1) @ case.lots_so_far).sum() <= MOST_FLOWS_IN_FULL:
            return self
        with using_language(self._language):
            quick = Explanation(Reasons(self._plan, self._reasons._model))
        quick._reasons.confirmable, quick._most_causes = 0, CAUSES_WHEN_LARGE
        return quick

    def _actions(self) -> list[str]:
        """The few changes that help most. Opening stock is not among them: it is what it is."""
        frame = self._bottleneck_tables(ACTIONS, but="stock")["bottlenecks"].frame
        return [self._advice(row) for row in frame.itertuples()]

    def _caveats(self) -> list[str]:
        text = tr(
            "This plan is large, so only the first {count} shortfalls and grades have a reason, "
            "and no reason or gain was confirmed by solving again. linoplan explain gives more.",
            count=self._most_causes,
        )
        return [text] if self._most_causes else []

    def _objective(self) -> str:
        parts = ", ".join(f"{goal} {cost}" for goal, cost, _ in goals(self._plan).texts())
        points = fixed(self._plan.objective, 2)
        return tr("Objective {points} points, not money: {parts}.", points=points, parts=parts)

    def _shortfall(self, row: Any) -> str:
        where = {"product": row.Product, "period": row.Period}
        mass = self._plan.case.mass(row.Shortfall, 4)
        short = tr("{product} in {period} is {mass} short.", mass=mass, **where)
        return f"{short} {row.Reason}"

    def _advice(self, row: Any) -> str:
        what = row.Subject
        if row.Change != "allow":
            what = plain_name(row.Variable, self._reasons.inputs)
            if row.Subject:
                what = tr("{input} of {subject}", input=what, subject=row.Subject)
            if row.Period:
                what = tr("{what} in {period}", what=what, period=row.Period)
        gain = number(row.Gain, 4)
        return tr(
            "{change}: gains {gain} points per {unit}.",
            change=tr(CHANGES[row.Change], what=what),
            gain=tr("up to {gain}", gain=gain) if row.Change == "allow" else gain,
            unit=tr(row.Per),
        )

    def _tables(self, top: int | None = None) -> dict[str, Table]:
        with using_language(self._language):
            tables = {"shortfalls": self._shortfall_table(top), "grades": self._grade_table(top)}
            heads = {name: t if top is None else t.head(top) for name, t in tables.items()}
            return heads | self._bottleneck_tables(top)

    def _table(self, name: str) -> Table:
        """By its name in a report."""
        makers = {"shortfalls": self._shortfall_table, "off_limit": self._grade_table}
        with using_language(self._language):
            return makers[name](self._most_causes) if name in makers else self._bottleneck_table()

    def _words(self, frame: pd.DataFrame) -> dict[str, str]:
        """Causes and reasons, as a manager reads them."""
        inputs = self._reasons.inputs
        causes = {text: ", ".join(map(tr, text.split(", "))) for text in set(frame["Cause"])}
        reasons = {
            text: re.sub(
                r"\b(demand|lower|upper)_weight\b", lambda m: plain_name(m[0], inputs), text
            )
            for text in set(frame["Reason"])
        }
        return causes | reasons | own_words(self._plan.case)

    def _shortfall_table(self, top: int | None) -> Table:
        frame = self._reasons.shortfalls(top).rename(columns=str.capitalize)
        heading = tr("Shortfall")
        return Table(
            tr("Why demand is short"),
            frame,
            {"Shortfall": mass_decimals(self._plan)},
            empty=tr("All demand is met."),
            words=self._words(frame) | {"Shortfall": f"{heading}, {self._plan.case.mass_unit}"},
        )

    def _grade_table(self, top: int | None) -> Table:
        frame = self._reasons.grades(top).rename(columns=str.capitalize)
        return Table(
            tr("Why grades are off limit"),
            frame,
            note=tr("Lowest and Highest are the grades of the ores allowed in that blend."),
            empty=tr("Every grade is within its limits."),
            marked=np.broadcast_to(frame.columns == "Grade", frame.shape),
            words=self._words(frame),
        )

    def _bottleneck_table(self) -> Table:
        priced, frame = "marginal_demand" in self._plan, self.bottlenecks
        words = {name: plain_name(name, self._reasons.inputs) for name in set(frame["variable"])}
        words |= {"Variable": tr("What"), "Gain": tr("Gain, points"), "lower": tr("reduce")}
        return Table(
            tr("Bottlenecks"),
            frame.rename(columns=str.capitalize),
            note=tr(
                "Gain is the fall of the objective, in points, not money. It holds for small "
                "changes only."
            ),
            empty=tr("No mass or capacity holds the plan back.") if priced else tr(NO_MARGINALS),
            words=words | own_words(self._plan.case),
        )

    def _bottleneck_tables(self, top: int | None, but: str = "") -> dict[str, Table]:
        """Masses, forbidden pairs and hard grades apart. Only the whole table has a count."""
        whole = self._bottleneck_table()
        frame = whole.frame[whole.frame["Variable"] != but]
        # One ore's periods would fill a short list.
        frame = frame if top is None else frame.drop_duplicates(["Variable", "Subject"])
        is_pair, is_grade = frame["Variable"] == "allowed", frame["Per"] == "grade point"
        tables = {"bottlenecks": replace(whole, frame=_varied(frame[~is_pair & ~is_grade], top))}
        if is_pair.any():
            pairs = frame[is_pair].drop(columns=["Variable", "Period"])
            title = tr("Forbidden pairs that would help")
            tables["forbidden_pairs"] = replace(whole, title=title, frame=pairs, note="")
        if is_grade.any():
            title = tr("The price of pins and hard limits")
            tables["hard_grades"] = replace(whole, title=title, frame=frame[is_grade], note="")
        return {name: replace(t, frame=t.frame.iloc[:top]) for name, t in tables.items()}

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        with using_language(self._language):
            first = f"<p>{escape(self._objective())}</p>"
            return notebook_html([first, *map(table_html, self._tables(5).values())])


def _varied(frame: pd.DataFrame, top: int | None) -> pd.DataFrame:
    """The first `top` rows go to each variable in turn, so that none crowds out the others."""
    turns = np.argsort(frame.groupby("Variable").cumcount().to_numpy(), kind="stable")
    is_shown = np.isin(np.arange(len(frame)), turns[:top])
    return pd.concat([frame[is_shown], frame[~is_shown]])


def _grade(row: Any) -> str:
    where = {"product": row.Product, "period": row.Period, "parameter": row.Parameter}
    grade, limit = number(row.Grade, 5), number(row.Limit, 5)
    return f"{tr(SIDES[row.Grade > row.Limit], grade=grade, limit=limit, **where)} {row.Reason}"
