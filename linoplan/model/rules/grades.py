"""Targets (3.4) and soft limits (3.2, 3.3), for each delivery and parameter.

With D(v) = Σ (a − v·b)·x, which is Σ (grade − v)·x for a wet grade, the cost is

    grade_weight·|D(target)| + upper_weight·max(0, D(upper)) + lower_weight·max(0, −D(lower))

To make it linear, the distance from the target is split on either side, under and over, into the
part `within` the limit and the part `beyond` it. With m = Σ b·x, the mass delivered:

    grade_deviation:  D(target) = (within + beyond)[over] − (within + beyond)[under]
    grade_room:       within ≤ room·m,   where room is upper − target, or target − lower
    cost:             grade_weight·(within + beyond) + the limit's weight·beyond

`beyond` costs more, so at an optimum it is max(0, D(upper)) over, and max(0, −D(lower)) under.
Only the first row holds flows, where Annex I has three such rows.

With a margin of safety s, `within` alone makes up D(target), and on either side

    grade_room:       within − within[other side] + s − beyond ≤ room·m
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case, class_value, first_given
from linoplan.case.destinations import Destination, destinations
from linoplan.case.grading import ratio
from linoplan.case.schema import SPECIFIED, Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import Idle, Result, Rule
from linoplan.model.inputs import Inputs
from linoplan.model.rules.basis import short_carrier
from linoplan.text.language import tr

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

RAIL_SHIFT = Input(
    "rail_shift",
    ("primary", "parameter"),
    Kind.GRADE,
    "Mine-to-train handling factor, added to a lot's grade in a rail product",
    default=0.0,
)
TARGET = Input("target", SPECIFIED, Kind.GRADE, "Typical grade to aim for", specifies=True)
STD_DEV = Input(
    "std_dev", SPECIFIED, Kind.WEIGHT, "Standard deviation of the specification", unit="grade"
)
TOLERANCE = Input(
    "tolerance",
    SPECIFIED,
    Kind.WEIGHT,
    "Distance from the target to the default limits",
    default=2.0,
    unit="standard deviations",
)
LOWER = Input(
    "lower",
    SPECIFIED,
    Kind.GRADE,
    "Soft lower limit",
    derived="`target` − `tolerance` × `std_dev`",
    specifies=True,
    below="upper",
)
UPPER = Input(
    "upper",
    SPECIFIED,
    Kind.GRADE,
    "Soft upper limit",
    derived="`target` + `tolerance` × `std_dev`",
    specifies=True,
)
GRADE_PRIORITY = Input(
    "grade_priority", SPECIFIED, Kind.PRIORITY, "Priority class of the grade", default="IM"
)
GRADE_WEIGHT = Input(
    "grade_weight",
    SPECIFIED,
    Kind.WEIGHT,
    "Cost of a unit of mass one grade point off",
    unit="cost per mass and grade point",
    derived="from `grade_priority`",
)
PORT_SHIFT = Input(
    "port_shift",
    ("product", "parameter"),
    Kind.GRADE,
    "Train-to-port handling factor, added to the blend before it is judged",
    default=0.0,
)
LOWER_WEIGHT = Input(
    "lower_weight",
    SPECIFIED,
    Kind.WEIGHT,
    "Further cost below the soft lower limit",
    unit="cost per mass and grade point",
    derived="`grade_weight`",
)
UPPER_WEIGHT = Input(
    "upper_weight",
    SPECIFIED,
    Kind.WEIGHT,
    "Further cost above the soft upper limit",
    unit="cost per mass and grade point",
    derived="`grade_weight`",
)

SIDE = pd.Index(["under", "over"], name="side", dtype=object)
SIGN = xr.DataArray([-1.0, 1.0], [SIDE])


def add_rules(problem: Builder, case: Inputs) -> None:
    # A pin replaces the target, and a goal that costs nothing needs no row.
    target = case.target.where(case.pinned_grade.isnull() & (case.grade_weight > 0))
    lower = case.lower.where(case.lower_weight > 0)
    upper = case.upper.where(case.upper_weight > 0)
    is_stray = (target < lower) | (target > upper)

    for destination in destinations(case.checked):
        add_grade_goals(problem, case, destination, target.where(~is_stray), lower, upper)
        if is_stray.any():
            add_stray_target(problem, case, destination, target.where(is_stray))


def add_grade_goals(
    problem: Builder,
    case: Inputs,
    destination: Destination,
    target: xr.DataArray,
    lower: xr.DataArray,
    upper: xr.DataArray,
) -> None:
    """The rows and costs above, for the deliveries against demand or for those into ships."""
    name = f"{destination.prefix}grade"
    # With no target, the distance is measured from a limit, and costs nothing in itself.
    centre = destination.of(target.fillna(lower).fillna(upper)).where(destination.takes)
    if centre.isnull().all():
        return
    room = (destination.of(by_side(lower, upper)) - centre) * SIGN
    safety = problem[f"{destination.prefix}safety"]
    is_safe = safety.has_terms
    has_limit = room.notnull()
    has_room = (room > 1e-13 * abs(centre)) | (has_limit & is_safe)

    dims = (*destination.dims, "parameter", SIDE)
    problem.add_variable(f"{name}_within", *dims, mask=(has_room | ~has_limit) & centre.notnull())
    problem.add_variable(f"{name}_beyond", *dims, mask=has_limit)
    within, beyond = problem[f"{name}_within"], problem[f"{name}_beyond"]

    if is_safe.any():
        distance = within + beyond * ~is_safe
        room_taken = within + (safety - within.roll(side=1) - beyond) * is_safe
    else:
        distance = within + beyond
        room_taken = within

    deviation = problem.deviation(centre, *destination.dims, **destination.where)
    signed = (distance * SIGN).sum("side")
    problem.add_rule(f"{name}_deviation", deviation, exactly=signed, mask=centre.notnull())
    mass = short_carrier(problem, case, destination, needed=has_room)
    problem.add_rule(f"{name}_room", room_taken, at_most=mass * room.fillna(0), mask=has_room)

    priority = destination.of(case.grade_priority)
    target_weight = destination.of(case.grade_weight * target.notnull())
    limit_weight = destination.of(by_side(case.lower_weight, case.upper_weight))
    problem.add_goal("targets", distance, weight=target_weight, priority=priority)
    problem.add_goal("limits", beyond, weight=limit_weight, priority=priority)


def add_stray_target(
    problem: Builder, case: Inputs, destination: Destination, target: xr.DataArray
) -> None:
    """A target outside its limits cannot be their centre, so it has a row of its own."""
    name = f"{destination.prefix}stray_target"
    target = destination.of(target).where(destination.takes)
    problem.add_variable(
        f"{name}_within", *destination.dims, "parameter", SIDE, mask=target.notnull()
    )
    distance = problem[f"{name}_within"]

    deviation = problem.deviation(target, *destination.dims, **destination.where)
    signed = (distance * SIGN).sum("side")
    problem.add_rule(f"{name}_deviation", deviation, exactly=signed, mask=target.notnull())
    weight, priority = destination.of(case.grade_weight), destination.of(case.grade_priority)
    problem.add_goal("targets", distance, weight=weight, priority=priority)


def by_side(under: xr.DataArray, over: xr.DataArray) -> xr.DataArray:
    return under.where(SIGN < 0, over)


def _defaults(case: Case) -> None:
    values = case.compact
    target, std_dev = values["target"], values["std_dev"]
    with np.errstate(invalid="ignore"):  # infinite inputs are reported by the checks
        values["lower"] = first_given(values["lower"], target - values["tolerance"] * std_dev)
        values["upper"] = first_given(values["upper"], target + values["tolerance"] * std_dev)
    # Dividing by the grade's own spread lets phosphorus (0.05 %) and iron (66 %) compare.
    size = 0.01 * np.abs(first_given(target, values["upper"], values["lower"]))
    spread = np.where(std_dev > 0, std_dev, np.where(size > 0, size, 1.0))
    by_class = class_value(values["grade_priority"]) / spread
    if case.grading.is_ratio.any():  # its D is larger than a grade's, by its denominator
        by_class = by_class / case.denominator
    values["grade_weight"] = first_given(values["grade_weight"], by_class)
    for name in ("lower_weight", "upper_weight"):
        values[name] = first_given(values[name], values["grade_weight"])


def _idle(case: Case, name: str) -> Iterator[Idle]:
    def lacks(*names: str) -> np.ndarray:
        return np.asarray(np.isnan([case[name] for name in names]).all(axis=0))

    def has_limits() -> np.ndarray:
        return np.asarray(case.is_given("lower") & case.is_given("upper"))

    if name == "grade_priority":
        yield case.overriding("grade_weight")
    if name in ("grade_priority", "grade_weight"):
        yield (
            lacks("target", "lower", "upper"),
            tr("there is no target or limit"),
            tr("Set one first."),
        )
    if name in ("lower_weight", "upper_weight"):
        limit = name.removesuffix("_weight")
        why = tr("there is no lower limit") if limit == "lower" else tr("there is no upper limit")
        yield lacks(limit), why, tr("Set one first.")
    if name == "tolerance":
        yield has_limits(), tr("lower and upper are given as numbers"), tr("Edit those.")
        unset = lacks("std_dev") | lacks("target")
        yield unset, tr("there is no target with a std_dev"), tr("Set them first.")
    if name == "std_dev":
        fixed = has_limits() & case.is_given("grade_weight")
        yield fixed, tr("lower, upper and grade_weight are given as numbers"), tr("Edit those.")


def _mean_relative_deviation(blend: Blend) -> np.ndarray:
    target = blend.case["target"]
    off = 100 * ratio(np.abs(blend.grade - target), np.abs(target))
    return ratio(np.nansum(off, axis=1), np.isfinite(off).sum(axis=1))


RULE = Rule(
    inputs=[
        RAIL_SHIFT,
        TARGET,
        STD_DEV,
        TOLERANCE,
        LOWER,
        UPPER,
        GRADE_PRIORITY,
        GRADE_WEIGHT,
        PORT_SHIFT,
        LOWER_WEIGHT,
        UPPER_WEIGHT,
    ],
    results=[
        Result(
            "grade",
            SPECIFIED,
            "grade",
            "After both shifts; NaN where nothing is delivered",
            lambda blend: blend.grade,
        ),
        Result(
            "mean_relative_deviation",
            ("product", "parameter"),
            "%",
            "Plain mean over delivered periods of the distance from target, as a share of target",
            _mean_relative_deviation,
        ),
    ],
    goals=add_rules,
    defaults=_defaults,
    idle=_idle,
)
