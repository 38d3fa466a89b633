"""Where a variable can make no difference to the plan, whatever its value."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linoplan.case.checked import Case

Idle = tuple[np.ndarray, str, str]
"""The cells, the reason and the fix."""


def idle_cells(case: Case, name: str) -> Iterator[Idle]:
    def given(variable: str) -> np.ndarray:
        return ~np.isnan(np.broadcast_to(case.as_given[variable], case[variable].shape))

    def has(variable: str) -> np.ndarray:
        return ~np.isnan(case[variable])

    if name in ("demand_priority", "grade_priority"):
        weight = name.replace("priority", "weight")
        fix = f"Edit {weight} instead, or first clear it with 'set: {weight}' and 'to: null'."
        yield given(weight), f"a numeric {weight} overrides the class", fix
    if name in ("grade_priority", "grade_weight"):
        yield (
            ~(has("target") | has("lower") | has("upper")),
            "there is no target or limit",
            "Set one first.",
        )
    if name in ("lower_weight", "upper_weight"):
        limit = name.removesuffix("_weight")
        yield ~has(limit), f"there is no {limit} limit", "Set one first."
    if name == "tolerance":
        yield given("lower") & given("upper"), "lower and upper are given as numbers", "Edit those."
        yield (
            ~(has("std_dev") & has("target")),
            "there is no target with a std_dev",
            "Set them first.",
        )
    if name == "std_dev":
        fixed = given("lower") & given("upper") & given("grade_weight")
        yield fixed, "lower, upper and grade_weight are given as numbers", "Edit those."
    if name == "allowed":
        yield ~case.same_family, "families never mix", "Choose pairs of one family."
    if name == "port_capacity":
        yield (
            np.full(len(case.periods), not case.axes["ship"]),
            "the case has no ships",
            "Add some first.",
        )
    if name == "money_weight":
        yield np.array(not case.has_money), "the case has no prices or costs", "Set them first."
