"""The results of many scenarios."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

import pandas as pd
import xarray as xr

from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath
from linoplan.planning.extending.own_rules import OwnRules
from linoplan.planning.plan import Plan
from linoplan.planning.whatif.outcome import Outcome
from linoplan.planning.whatif.results_file import SweepFile, write_sweep
from linoplan.planning.whatif.stacking import along_scenarios
from linoplan.text.language import tr, translatable
from linoplan.text.wording import choose_from, count, fixed


class Sweep:
    """A base case and its scenarios, solved. Get one from `sweep` or `load_sweep`.

    `dataset` has the results along a `scenario` dimension, and `sweep["objective"]` is short for
    `sweep.dataset["objective"]`. Iterating gives the names of the scenarios, with "base" first.
    `plan` and `case` give any one of them.
    """

    def __init__(
        self,
        cases: Mapping[str, xr.Dataset],
        outcomes: Mapping[str, Outcome],
        fingerprints: Mapping[str, str],
        rules: OwnRules | None = None,
    ) -> None:
        self._rules = rules
        self._cases = cases
        self._outcomes = outcomes
        self._fingerprints = fingerprints

    def __iter__(self) -> Iterator[str]:
        return iter(self._cases)

    def __getitem__(self, name: str) -> xr.DataArray:
        return self.dataset[name]

    def case(self, scenario: str) -> xr.Dataset:
        """The inputs of one scenario.

        Parameters
        ----------
        scenario : str
            Its name, or "base".

        Returns
        -------
        xarray.Dataset
            A copy of its case.

        Raises
        ------
        InputError
            If there is no such scenario.
        """
        if scenario not in self._cases:
            fix = choose_from(scenario, list(self))
            raise bad_input("scenario", tr("{name!r} is unknown", name=scenario), fix)
        return self._cases[scenario].drop_encoding().copy(deep=True)

    def plan(self, scenario: str) -> Plan:
        """The plan of one scenario.

        Parameters
        ----------
        scenario : str
            Its name, or "base".

        Returns
        -------
        Plan
            A copy of its plan.

        Raises
        ------
        InputError
            If there is no such scenario, or it has no plan.
        """
        case = self.case(scenario)
        outcome = self._outcomes[scenario]
        if outcome.results is None:
            problem = tr(
                "{name!r} has no plan ({status})", name=scenario, status=tr(outcome.status)
            )
            raise bad_input("scenario", problem, outcome.message)
        plan = Plan(outcome.results.copy(deep=True), case)
        plan._rules = self._rules
        return plan

    @cached_property
    def dataset(self) -> xr.Dataset:
        """All results by scenario. They are NaN where one has no plan, or lacks a label."""
        return along_scenarios(self._outcomes, self._fingerprints)

    def save(self, path: FilePath) -> None:
        """Write one NetCDF file, which `load_sweep` reopens.

        Of each scenario's case it holds only what differs from the base.

        Parameters
        ----------
        path : str or path-like
            The file to write.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_sweep(path, self.dataset, list(self._cases.values()))

    def _frame(self) -> pd.DataFrame:
        return self.dataset[["status", "objective"]].to_pandas()

    def __repr__(self) -> str:
        scenarios = count(len(self._cases), translatable("scenario"), translatable("scenarios"))
        return tr("<Sweep of {scenarios}>\n{table}", scenarios=scenarios, table=self._frame())

    def _repr_html_(self) -> str:
        return str(self._frame().to_html(float_format=lambda value: fixed(value, 2)))


def load_sweep(path: FilePath) -> Sweep:
    """Reopen a saved sweep.

    Parameters
    ----------
    path : str or path-like
        A file that `sweep` or `Sweep.save` wrote.

    Returns
    -------
    Sweep
        Its cases and plans are decoded as they are asked for.

    Raises
    ------
    InputError
        If the file cannot be read, or is not a sweep.
    """
    file = SweepFile(path)
    return Sweep(file.cases, file.outcomes, file.fingerprints)
