"""Reopens a plan, from its own file or from a sweep's."""

from __future__ import annotations

from linoplan.io.atomic import FilePath
from linoplan.io.files import read_plan
from linoplan.planning.plan import Plan
from linoplan.planning.whatif.scenario_results import load_sweep


def load_plan(path: FilePath, scenario: str | None = None) -> Plan:
    """Reopen a plan from its file or, with the name of a `scenario`, from a sweep's."""
    return Plan(*read_plan(path)) if scenario is None else load_sweep(path).plan(scenario)
