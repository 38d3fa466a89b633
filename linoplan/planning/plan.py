"""The plan that users hold. It is a front over a solution, its analysis and its reports."""

from __future__ import annotations

import math
import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.case.flows import FIELDS
from linoplan.case.labels import label_list
from linoplan.errors import bad_input
from linoplan.io.checks.checked_case import checked
from linoplan.io.netcdf.groups import writing_plan
from linoplan.planning.extending.extension import Extensible
from linoplan.planning.extending.own_rules import OwnRules, Rules
from linoplan.results.analysis.reasons import Reasons
from linoplan.results.report import figures
from linoplan.results.report.contents import table_named
from linoplan.results.report.explanation import Explanation
from linoplan.results.report.files import write_report
from linoplan.results.report.notebook import plan_html
from linoplan.results.report.terminal import print_summary
from linoplan.results.solution.solution import Solution
from linoplan.solver.snapshot import Snapshot
from linoplan.text.language import language as spoken
from linoplan.text.language import tr
from linoplan.text.wording import count, number

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Plan:
    """A solved case. Get one from `solve` or `load_plan`.

    `dataset` holds the results, as the plan's file does, and `case` the inputs that were solved.
    `plan["grade"]` is short for `plan.dataset["grade"]`.
    """

    _model: Snapshot | None = None
    """The one that was solved, if the case alone cannot rebuild it."""
    _rules: OwnRules | None = None
    """Those of the sweep that it came from."""

    def __init__(self, dataset: xr.Dataset, case: xr.Dataset) -> None:
        self.dataset = dataset
        self.case = case

    def __getitem__(self, name: str) -> xr.DataArray:
        return self.dataset[name]

    def __contains__(self, name: object) -> bool:
        return name in self.dataset

    def labelled_like(self, case: xr.Dataset) -> xr.Dataset:
        """The results with the case's own labels, where those are numbers or dates and not text.

        `case.demand - plan.labelled_like(case)["delivered"]` then matches them up.
        """
        own = {}
        for dim in self.dataset.indexes.keys() & case.indexes.keys():
            index = case.indexes[dim]
            positions = pd.Index(label_list(index)).get_indexer(self.dataset.indexes[dim])
            for lacking in self.dataset.indexes[dim][positions < 0][:1]:
                problem = tr("the case has no label {label!r}", label=lacking)
                raise bad_input(str(dim), problem, tr("Give the case that was solved."))
            own[dim] = index[positions]
        return self.dataset.assign_coords(own)

    @property
    def status(self) -> str:
        """`optimal`, or `feasible` when the solve was stopped early."""
        return str(self.dataset.attrs["status"])

    @property
    def objective(self) -> float:
        """The weighted sum of all goals. Lower is better."""
        return float(self.dataset.attrs["objective"])

    @property
    def warnings(self) -> list[str]:
        """What is allowed but probably not meant, in the case or in this plan."""
        return str(self.dataset.attrs.get("warnings", "")).splitlines()

    @property
    def flows(self) -> pd.DataFrame:
        """The non-zero flows as a table: primary, origin, product, period, any ship, and mass."""
        names = [name for name in (*FIELDS, "mass") if f"flow_{name}" in self.dataset]
        return pd.DataFrame({name: self.dataset[f"flow_{name}"].values for name in names})

    def flow_array(self) -> xr.DataArray:
        """The flows by primary, origin, product and time. It is dense, so it is made on request."""
        blend = self._solution
        dims = ("primary", "origin", "product", blend.case.time)
        coords = {dim: np.array(labels) for dim, labels in blend.case.axes_of(*dims).items()}
        attrs = {"units": blend.case.mass_unit}
        return xr.DataArray(blend.quantity("flow_array"), coords, dims, name="flow", attrs=attrs)

    def explain(self, *, rules: Rules | None = None, language: str | None = None) -> Explanation:
        """Why demand is short, why grades are off limit, and what holds the plan back most.

        A plan's file holds no code, so for a reopened plan name the `rules` that it was made with.
        """
        with using_language(language, self.case.attrs):
            if rules is not None:
                return self._explained(OwnRules(rules))
            if spoken() not in self._explanations:
                self._explanations[spoken()] = self._explained(self._rules)
            return self._explanations[spoken()]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan and its case as one NetCDF file."""
        with writing_plan(self.dataset, self.case, path):
            pass

    def show(self, *, language: str | None = None) -> None:
        """Print the one-screen summary."""
        with using_language(language, self.case.attrs):
            print_summary(self._solution, self.explain()._for_reports)

    def table(self, name: str) -> pd.DataFrame:
        """One table of the reports, such as "composition", "families" or "transport"."""
        with using_language(None, self.case.attrs):
            return table_named(self._solution, self.explain(), name).frame

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        rules: Rules | None = None,
        language: str | None = None,
    ) -> None:
        """Write the full report, as .html or .xlsx. `rules` are as for `explain`.

        `language` is "en" or "pt", here as elsewhere. By default it is the case's setting.
        """
        with using_language(language, self.case.attrs):
            write_report(self._solution, self.explain(rules=rules), path)

    def plot_compliance(self, *, language: str | None = None) -> Figure:
        """For each product and parameter, in how many periods the grade is off limit."""
        return self._figure("compliance", language)

    def plot_grades(self, product: str | None = None, *, language: str | None = None) -> Figure:
        """A product's grades against their bands; by default, the one furthest off limit."""
        return self._figure("grades", language, product)

    def plot_flows(
        self, family: str | None = None, product: str | None = None, *, language: str | None = None
    ) -> Figure:
        """Where the ore goes: over all families, or ore by ore for one family or product."""
        return self._figure("flows", language, family, product)

    def plot_prices(self, product: str | None = None, *, language: str | None = None) -> Figure:
        """The bridge from base price to margin, for one product or over all."""
        return self._figure("prices", language, product)

    def plot_processes(self, *, language: str | None = None) -> Figure:
        """The flow from each process, through the ores that it takes and yields, to products."""
        return self._figure("processes", language)

    def plot_yards(self, *, language: str | None = None) -> Figure:
        """The stock of each yard, of the port and of each ore with limits, against those limits."""
        return self._figure("yards", language)

    def plot_terminals(self, *, language: str | None = None) -> Figure:
        """Each terminal's load against its capacity."""
        return self._figure("terminals", language)

    def plot_stock(self, *, language: str | None = None) -> Figure:
        """Each family's stock at the end of each period."""
        return self._figure("stock", language)

    def _figure(self, name: str, language: str | None, *choice: str | None) -> Figure:
        from plotly.graph_objects import Figure

        with using_language(language, self.case.attrs):
            return Figure(getattr(figures, name)(self._solution, *choice))

    @cached_property
    def _solution(self) -> Solution:
        return Solution.stored(self.dataset, self.case)

    @cached_property
    def _explanations(self) -> dict[str, Explanation]:
        """By language."""
        return {}

    def _explained(self, rules: OwnRules | None) -> Explanation:
        model = self._model
        if rules and not model:
            case = checked(self.case, rules.inputs, solved=True)
            case.history = self._solution.case.history
            model = Extensible(case, math.inf, rules)._snapshot()
        return Explanation(Reasons(self._solution, model))

    def __getstate__(self) -> dict[str, Any]:
        return {"dataset": self.dataset, "case": self.case}

    def __repr__(self) -> str:
        flows = count(self.dataset.sizes["flow"], "flow")
        return f"<Plan: {self.status}, objective {number(self.objective, 9)}, {flows}>"

    def _repr_html_(self) -> str:
        with using_language(None, self.case.attrs):
            return plan_html(self._solution)
