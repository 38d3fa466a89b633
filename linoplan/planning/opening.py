"""Reopens a plan, from its own file or from a sweep's."""

from __future__ import annotations

from linoplan.io.atomic import FilePath
from linoplan.io.files import read_plan
from linoplan.planning.plan import Plan
from linoplan.planning.whatif.scenario_results import load_sweep


def load_plan(path: FilePath, scenario: str | None = None) -> Plan:
    """Reopen a saved plan.

    Parameters
    ----------
    path : str or path-like
        A file that `Plan.save` wrote, or the file of a sweep.
    scenario : str, optional
        The scenario whose plan to open, if the file is a sweep's.

    Returns
    -------
    Plan
        The plan, with the case that it was solved for.

    Raises
    ------
    InputError
        If the file cannot be read, or holds no such plan.

    Examples
    --------
    >>> import linoplan
    >>> linoplan.solve(linoplan.examples.pfin4()).save("plan.nc")
    >>> linoplan.load_plan("plan.nc").status
    'optimal'
    """
    if scenario is not None:
        return load_sweep(path).plan(scenario)
    results, case = read_plan(path)
    return Plan(results, case)
