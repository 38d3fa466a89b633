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
from linoplan.text.language import language as current_language
from linoplan.text.language import tr
from linoplan.text.wording import count, number

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Plan:
    """A solved case, with its reports and figures. Get one from `solve` or `load_plan`.

    `plan["grade"]` is short for `plan.dataset["grade"]`, and `"grade" in plan` says whether the
    plan has that result.

    Parameters
    ----------
    dataset : xarray.Dataset
        The results, as the plan's file holds them. They are kept as `plan.dataset`.
    case : xarray.Dataset
        The inputs that were solved. They are kept as `plan.case`.

    Examples
    --------
    >>> import linoplan
    >>> plan = linoplan.solve(linoplan.examples.pfin4())
    >>> plan["delivered"].dims
    ('product', 'quarter')
    >>> list(plan.flows.columns)
    ['primary', 'origin', 'product', 'period', 'mass']
    >>> plan.report("report.html")
    """

    _model: Snapshot | None = None
    """The model that was solved. It is kept only if the case alone cannot rebuild it."""
    _rules: OwnRules | None = None
    """The user's rules, if the plan came from a sweep that had some."""

    def __init__(self, dataset: xr.Dataset, case: xr.Dataset) -> None:
        self.dataset = dataset
        self.case = case

    def __getitem__(self, name: str) -> xr.DataArray:
        return self.dataset[name]

    def __contains__(self, name: object) -> bool:
        return name in self.dataset

    def labelled_like(self, case: xr.Dataset) -> xr.Dataset:
        """The results with a case's own labels, where those are numbers or dates.

        A plan's labels are always text, so xarray would not match its "1" with a case's 1.
        `case.demand - plan.labelled_like(case)["delivered"]` does match them.

        Parameters
        ----------
        case : xarray.Dataset
            The case that was solved.

        Returns
        -------
        xarray.Dataset
            `plan.dataset`, relabelled.

        Raises
        ------
        InputError
            If the case lacks one of the plan's labels.
        """
        coords = {}
        for dim in self.dataset.indexes.keys() & case.indexes.keys():
            plan_labels = self.dataset.indexes[dim]
            case_labels = case.indexes[dim]
            positions = pd.Index(label_list(case_labels)).get_indexer(plan_labels)
            missing = plan_labels[positions < 0]
            if len(missing):
                problem = tr("the case has no label {label!r}", label=missing.tolist()[0])
                raise bad_input(str(dim), problem, tr("Give the case that was solved."))
            coords[dim] = case_labels[positions]
        return self.dataset.assign_coords(coords)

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
        """The flows as one array. It is dense, so it is made only on request.

        Returns
        -------
        xarray.DataArray
            The mass of each flow, by primary, origin, product and the case's time dimension.
        """
        case = self._solution.case
        dims = ("primary", "origin", "product", case.time)
        coords = {dim: np.array(labels) for dim, labels in case.axes_of(*dims).items()}
        masses = self._solution.quantity("flow_array")
        return xr.DataArray(masses, coords, dims, name="flow", attrs={"units": case.mass_unit})

    def explain(self, *, rules: Rules | None = None, language: str | None = None) -> Explanation:
        """Say why demand is short, why grades are off limit, and what holds the plan back most.

        Parameters
        ----------
        rules : callable or path-like, optional
            The rules that the plan was made with. A reopened plan needs them, since its file
            holds no code.
        language : {"en", "pt"}, optional
            By default it is the case's setting.

        Returns
        -------
        Explanation
            The reasons, as text when printed, and as tables.

        Examples
        --------
        >>> import linoplan
        >>> why = linoplan.solve(linoplan.examples.pfin4()).explain()
        >>> text = why.text()
        """
        with using_language(language, self.case.attrs):
            if rules is not None:
                return self._new_explanation(OwnRules(rules))
            language = current_language()
            if language not in self._explanations:
                self._explanations[language] = self._new_explanation(self._rules)
            return self._explanations[language]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan and its case as one NetCDF file, which `load_plan` reopens.

        Parameters
        ----------
        path : str or path-like
            The file to write.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        with writing_plan(self.dataset, self.case, path):
            pass

    def show(self, *, language: str | None = None) -> None:
        """Print a summary that fits on one screen.

        Parameters
        ----------
        language : {"en", "pt"}, optional
            By default it is the case's setting.
        """
        with using_language(language, self.case.attrs):
            print_summary(self._solution, self.explain()._for_reports)

    def table(self, name: str) -> pd.DataFrame:
        """One table of the reports.

        Parameters
        ----------
        name : str
            Such as "composition", "families" or "transport".

        Returns
        -------
        pandas.DataFrame
            The table's rows.

        Raises
        ------
        InputError
            If there is no such table.
        """
        with using_language(None, self.case.attrs):
            return table_named(self._solution, self.explain(), name).frame

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        rules: Rules | None = None,
        language: str | None = None,
    ) -> None:
        """Write the full report, as one offline page or as a workbook.

        Parameters
        ----------
        path : str or path-like
            The file to write. Its name ends in .html or .xlsx.
        rules : callable or path-like, optional
            The rules that the plan was made with, as for `explain`.
        language : {"en", "pt"}, optional
            By default it is the case's setting.

        Raises
        ------
        InputError
            If the name has another ending, or the file cannot be written.
        """
        with using_language(language, self.case.attrs):
            write_report(self._solution, self.explain(rules=rules), path)

    def plot_compliance(self, *, language: str | None = None) -> Figure:
        """Plot in how many periods each product's grades are off limit.

        Parameters
        ----------
        language : {"en", "pt"}, optional
            By default it is the case's setting.

        Returns
        -------
        plotly.graph_objects.Figure
            A figure by product and parameter.
        """
        return self._figure("compliance", language)

    def plot_grades(self, product: str | None = None, *, language: str | None = None) -> Figure:
        """Plot a product's grades against their targets and limits.

        Parameters
        ----------
        product : str, optional
            By default it is the one furthest off limit.
        language : {"en", "pt"}, optional
            By default it is the case's setting.

        Returns
        -------
        plotly.graph_objects.Figure
            The grades by parameter and period.

        Raises
        ------
        InputError
            If the case has no such label.
        """
        return self._figure("grades", language, product)

    def plot_flows(
        self, family: str | None = None, product: str | None = None, *, language: str | None = None
    ) -> Figure:
        """Plot where the ore goes.

        Parameters
        ----------
        family, product : str, optional
            Show one family or product, ore by ore. By default all families are shown.
        language : {"en", "pt"}, optional
            By default it is the case's setting.

        Returns
        -------
        plotly.graph_objects.Figure
            The flows from ores to products.

        Raises
        ------
        InputError
            If the case has no such label.
        """
        return self._figure("flows", language, family, product)

    def plot_prices(self, product: str | None = None, *, language: str | None = None) -> Figure:
        """Plot the steps from base price to margin.

        Parameters
        ----------
        product : str, optional
            Show one product. By default all are shown together.
        language : {"en", "pt"}, optional
            By default it is the case's setting.

        Returns
        -------
        plotly.graph_objects.Figure
            A bar for each step.

        Raises
        ------
        InputError
            If the case has no such label.
        """
        return self._figure("prices", language, product)

    def plot_processes(self, *, language: str | None = None) -> Figure:
        """Plot the flow from each process, through the ores it takes and yields, to products.

        Parameters
        ----------
        language : {"en", "pt"}, optional
            By default it is the case's setting.

        Returns
        -------
        plotly.graph_objects.Figure
            The flows through the processes.
        """
        return self._figure("processes", language)

    def plot_yards(self, *, language: str | None = None) -> Figure:
        """Plot stocks against their limits.

        Parameters
        ----------
        language : {"en", "pt"}, optional
            By default it is the case's setting.

        Returns
        -------
        plotly.graph_objects.Figure
            The stock of each yard, of the port, and of each ore that has limits.
        """
        return self._figure("yards", language)

    def plot_terminals(self, *, language: str | None = None) -> Figure:
        """Plot each terminal's load against its capacity.

        Parameters
        ----------
        language : {"en", "pt"}, optional
            By default it is the case's setting.

        Returns
        -------
        plotly.graph_objects.Figure
            The loads by terminal and period.
        """
        return self._figure("terminals", language)

    def plot_stock(self, *, language: str | None = None) -> Figure:
        """Plot the stock at the end of each period.

        Parameters
        ----------
        language : {"en", "pt"}, optional
            By default it is the case's setting.

        Returns
        -------
        plotly.graph_objects.Figure
            The stock of each family.
        """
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
        """The explanations that have been made so far, by language."""
        return {}

    def _new_explanation(self, rules: OwnRules | None) -> Explanation:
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
