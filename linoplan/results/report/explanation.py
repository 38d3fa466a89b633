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
from linoplan.results.report.attention import goals
from linoplan.results.report.key_figures import mass_decimals
from linoplan.results.report.notebook import ROWS_IN_NOTEBOOK, notebook_html, table_html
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
BELOW_LIMIT = translatable("{product} in {period} has {parameter} {grade}, below {limit}.")
ABOVE_LIMIT = translatable("{product} in {period} has {parameter} {grade}, above {limit}.")
WEIGHT_NAME = re.compile(r"\b(demand|lower|upper)_weight\b")

MOST_ACTIONS = 3
MOST_FLOWS_IN_FULL = 20_000
"""Past this size a report gives few causes, and solves nothing again to confirm them."""
CAUSES_WHEN_LARGE = 5


class Explanation:
    """Why a plan came out as it did. Get one from `Plan.explain`.

    Print it, or read its three tables: `shortfalls`, `grades` and `bottlenecks`. Each is worked
    out when it is first read, in the language that was chosen for the explanation.

    Parameters
    ----------
    reasons : Reasons
        The analysis of the plan. `Plan.explain` makes it.

    Examples
    --------
    >>> import linoplan
    >>> why = linoplan.solve(linoplan.examples.pfin4()).explain()
    >>> print(why)
    Objective ... points, not money: ...
    >>> list(why.shortfalls.columns)
    ['product', 'period', 'shortfall', 'cause', 'reason']
    """

    def __init__(self, reasons: Reasons) -> None:
        self._reasons = reasons
        self._plan = reasons.solution
        self._language = language()  # its sentences are kept once they are made
        self._is_abridged = False

    @cached_property
    def shortfalls(self) -> pd.DataFrame:
        """Why demand is not met.

        Returns
        -------
        pandas.DataFrame
            One row for each `product` and `period` that is short, the largest `shortfall` first.
            `cause` is a code that is the same in every language, such as "terminal", or several
            joined by commas. `reason` says the same in words.
        """
        with using_language(self._language):
            return self._reasons.shortfalls()

    @cached_property
    def grades(self) -> pd.DataFrame:
        """Why grades are off their limits.

        Returns
        -------
        pandas.DataFrame
            One row for each `product`, `period` and `parameter` whose `grade` is beyond its
            `limit`, the costliest first. `lowest` and `highest` are the range of the ores allowed
            in that blend. `cause` and `reason` are as in `shortfalls`.
        """
        with using_language(self._language):
            return self._reasons.grades()

    @cached_property
    def bottlenecks(self) -> pd.DataFrame:
        """Which inputs hold the plan back most.

        Returns
        -------
        pandas.DataFrame
            One row for each `variable`, `subject` and `period` whose `change` would help, the best
            first. The change is "raise", "lower" or "allow". `gain` is the fall of the objective
            for one `per` of it. The table is empty for a plan that has no marginal values.
        """
        with using_language(self._language):
            return bottlenecks(self._reasons)

    def text(self, top: int | None = 5) -> str:
        """Put the explanation in words.

        Parameters
        ----------
        top : int or None, default 5
            How many entries of each part to give. None gives them all.

        Returns
        -------
        str
            The objective by goal, then a list under a heading for each part.
        """
        sentence_makers = {"shortfalls": self._shortfall_sentence, "grades": _grade_sentence}
        with using_language(self._language):
            lines = [self._objective_sentence()]
            for name, table in self._tables(top).items():
                sentence_of = sentence_makers.get(name, self._advice_sentence)
                lines.append("")
                lines.append(table.empty if table.frame.empty else table.title)
                lines += [f"- {sentence_of(row)}" for row in table.frame.itertuples()]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        with using_language(self._language):
            objective = f"<p>{escape(self._objective_sentence())}</p>"
            tables = self._tables(ROWS_IN_NOTEBOOK).values()
            return notebook_html([objective, *map(table_html, tables)])

    # What the reports take from it

    @cached_property
    def _for_reports(self) -> Explanation:
        """Itself or, for a large plan, an abridged one that is quick."""
        case = self._plan.case
        possible_flows = (case.pairs.sum(axis=1) @ case.lots_so_far).sum()
        if possible_flows <= MOST_FLOWS_IN_FULL:
            return self
        with using_language(self._language):
            abridged = Explanation(self._reasons.without_confirming())
        abridged._is_abridged = True
        return abridged

    def _caveats(self) -> list[str]:
        """What a report's reader must know of an abridged explanation."""
        if not self._is_abridged:
            return []
        text = tr(
            "This plan is large, so only the first {count} shortfalls and grades have a reason, "
            "and no reason or gain was confirmed by solving again. linoplan explain gives more.",
            count=CAUSES_WHEN_LARGE,
        )
        return [text]

    def _actions(self) -> list[str]:
        """The few changes that help most. Opening stock is left out, as no one can change it."""
        table = self._bottleneck_tables(MOST_ACTIONS, without="stock")["bottlenecks"]
        return [self._advice_sentence(row) for row in table.frame.itertuples()]

    def _tables(self, top: int | None = None) -> dict[str, Table]:
        """The first `top` rows of each part, by its name in the JSON of `linoplan explain`."""
        with using_language(self._language):
            tables = {"shortfalls": self._shortfall_table(top), "grades": self._grade_table(top)}
            if top is not None:
                tables = {name: table.head(top) for name, table in tables.items()}
            return tables | self._bottleneck_tables(top)

    def _table(self, name: str) -> Table:
        """One whole table, by its name in a report."""
        most_causes = CAUSES_WHEN_LARGE if self._is_abridged else None
        with using_language(self._language):
            if name == "shortfalls":
                return self._shortfall_table(most_causes)
            if name == "off_limit":
                return self._grade_table(most_causes)
            return self._bottleneck_table()

    # Tables

    def _shortfall_table(self, most_causes: int | None) -> Table:
        frame = self._reasons.shortfalls(most_causes).rename(columns=str.capitalize)
        heading = tr("Shortfall") + f", {self._plan.case.mass_unit}"
        return Table(
            tr("Why demand is short"),
            frame,
            decimals={"Shortfall": mass_decimals(self._plan)},
            empty=tr("All demand is met."),
            words=self._plain_words(frame) | {"Shortfall": heading},
        )

    def _grade_table(self, most_causes: int | None) -> Table:
        frame = self._reasons.grades(most_causes).rename(columns=str.capitalize)
        return Table(
            tr("Why grades are off limit"),
            frame,
            note=tr("Lowest and Highest are the grades of the ores allowed in that blend."),
            empty=tr("Every grade is within its limits."),
            marked=np.broadcast_to(frame.columns == "Grade", frame.shape),
            words=self._plain_words(frame),
        )

    def _plain_words(self, frame: pd.DataFrame) -> dict[str, str]:
        """How a report shows causes and reasons: translated, and with no names of variables."""

        def in_plain_words(variable: re.Match[str]) -> str:
            return plain_name(variable[0], self._reasons.inputs)

        words = {}
        for codes in set(frame["Cause"]):
            words[codes] = ", ".join(map(tr, codes.split(", ")))
        for reason in set(frame["Reason"]):
            words[reason] = WEIGHT_NAME.sub(in_plain_words, reason)
        return words | own_words(self._plan.case)

    def _bottleneck_table(self) -> Table:
        frame = self.bottlenecks
        words = {name: plain_name(name, self._reasons.inputs) for name in set(frame["variable"])}
        words |= {"Variable": tr("What"), "Gain": tr("Gain, points"), "lower": tr("reduce")}
        if "marginal_demand" in self._plan:
            empty = tr("No mass or capacity holds the plan back.")
        else:
            empty = tr(NO_MARGINALS)
        return Table(
            tr("Bottlenecks"),
            frame.rename(columns=str.capitalize),
            note=tr(
                "Gain is the fall of the objective, in points, not money. It holds for small "
                "changes only."
            ),
            empty=empty,
            words=words | own_words(self._plan.case),
        )

    def _bottleneck_tables(self, top: int | None, without: str = "") -> dict[str, Table]:
        """The first `top` bottlenecks in up to three tables: masses, pairs and hard grades."""
        whole = self._bottleneck_table()
        frame = whole.frame[whole.frame["Variable"] != without]
        if top is not None:  # or one ore's periods would fill a short list
            frame = frame.drop_duplicates(["Variable", "Subject"])
        is_pair = frame["Variable"] == "allowed"
        is_grade = frame["Per"] == "grade point"

        masses = _from_each_variable(frame[~is_pair & ~is_grade], top)
        tables = {"bottlenecks": replace(whole, frame=masses)}
        if is_pair.any():
            pairs = frame[is_pair].drop(columns=["Variable", "Period"]).iloc[:top]
            title = tr("Forbidden pairs that would help")
            tables["forbidden_pairs"] = replace(whole, title=title, frame=pairs, note="")
        if is_grade.any():
            grades = frame[is_grade].iloc[:top]
            title = tr("The price of pins and hard limits")
            tables["hard_grades"] = replace(whole, title=title, frame=grades, note="")
        return tables

    # Sentences

    def _objective_sentence(self) -> str:
        parts = ", ".join(f"{goal} {points}" for goal, points, _ in goals(self._plan).texts())
        points = fixed(self._plan.objective, 2)
        return tr("Objective {points} points, not money: {parts}.", points=points, parts=parts)

    def _shortfall_sentence(self, row: Any) -> str:
        fact = tr(
            "{product} in {period} is {mass} short.",
            product=row.Product,
            period=row.Period,
            mass=self._plan.case.mass(row.Shortfall, 4),
        )
        return f"{fact} {row.Reason}"

    def _advice_sentence(self, row: Any) -> str:
        """Such as "Raise terminal capacity of TC1 in Q2: gains 400 points per kt."."""
        gain = number(row.Gain, 4)
        if row.Change == "allow":
            what = row.Subject
            gain = tr("up to {gain}", gain=gain)
        else:
            what = plain_name(row.Variable, self._reasons.inputs)
            if row.Subject:
                what = tr("{input} of {subject}", input=what, subject=row.Subject)
            if row.Period:
                what = tr("{what} in {period}", what=what, period=row.Period)
        change = tr(CHANGES[row.Change], what=what)
        unit = tr(row.Per)
        return tr("{change}: gains {gain} points per {unit}.", change=change, gain=gain, unit=unit)


def _grade_sentence(row: Any) -> str:
    fact = tr(
        ABOVE_LIMIT if row.Grade > row.Limit else BELOW_LIMIT,
        product=row.Product,
        period=row.Period,
        parameter=row.Parameter,
        grade=number(row.Grade, 5),
        limit=number(row.Limit, 5),
    )
    return f"{fact} {row.Reason}"


def _from_each_variable(frame: pd.DataFrame, top: int | None) -> pd.DataFrame:
    """`top` rows in their own order, taken from each variable in turn so that all have a place."""
    rank_within_variable = frame.groupby("Variable").cumcount().to_numpy()
    chosen = np.argsort(rank_within_variable, kind="stable")[:top]
    return frame.iloc[np.sort(chosen)]
