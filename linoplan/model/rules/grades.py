"""Each delivery's grades should be on target (3.4), and within their soft limits (3.2, 3.3).

A grade is a ratio, Σ a·x ÷ Σ b·x, and so is not linear in the flows x. Its distance from a value v,
times the mass delivered m = Σ b·x, is linear:

    D(v) = Σ (a − v·b)·x = (grade − v)·m

For a wet grade, a is the lot's grade and b is 1. `basis.py` has the other kinds. For each delivery
and parameter the cost is

    grade_weight·|D(target)| + upper_weight·max(0, D(upper)) + lower_weight·max(0, −D(lower))

To make that linear, the distance from the target is split by side, under or over. On each side it
is split again, into the part `within` the limit and the part `beyond` it. All four are 0 or more:

                  lower            target            upper
    ────────────────┼────────────────┼────────────────┼────────────────▶ grade
      beyond[under]   within[under]     within[over]     beyond[over]

    distance  = within + beyond                          for each side
    room      = target − lower, or upper − target

    D(target) = distance[over] − distance[under]         grade_deviation
    within    ≤ room·m                                   grade_room

    cost: grade_weight·distance                          the goal `targets`
    cost: (lower_weight or upper_weight)·beyond          the goal `limits`

`beyond` costs more than `within`, so an optimum fills the room first. Then beyond[over] is
max(0, D(upper)), and beyond[under] is max(0, −D(lower)). Only `grade_deviation` holds flows, where
Annex I of Alves (2007) has three such rows. That is what keeps the model small.

For example, 100 t at 66.5 % Fe, with a target of 65 and an upper limit of 66, have D(target) = 150.
Of that, within[over] = 100 and beyond[over] = 50.

Three cases differ:

- With no target, the distance is measured from a limit, and has no cost of its own.
- A target outside its limits has a row of its own, `stray_target_deviation`. The limits are then
  treated as if there were no target.
- With a margin of safety s (`confidence.py`), a grade pays from s before its limit. So `within`
  alone is the distance, and `beyond` is whatever does not fit in the room:

      within − within[other side] + s − beyond ≤ room·m      grade_room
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
from linoplan.model.mine import Sum
from linoplan.model.rules.basis import delivered_carrier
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
TARGET = Input(
    "target",
    SPECIFIED,
    Kind.GRADE,
    "Typical grade to aim for",
    specifies=True,
)
STD_DEV = Input(
    "std_dev",
    SPECIFIED,
    Kind.WEIGHT,
    "Standard deviation of the specification",
    unit="grade",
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
    "grade_priority",
    SPECIFIED,
    Kind.PRIORITY,
    "Priority class of the grade",
    default="IM",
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
"""The direction of each side, from the target."""
NO_ROOM = 1e-13
"""A limit this close to the target, relative to its size, is the target but for rounding."""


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
    dims = (*destination.dims, "parameter", SIDE)

    # Distances are measured from the target or, where there is none, from a limit.
    centre = destination.of(target.fillna(lower).fillna(upper)).where(destination.takes)
    is_judged = centre.notnull()
    if not is_judged.any():
        return

    # room = target − lower, or upper − target. It is NaN on a side with no limit.
    limit = destination.of(by_side(under=lower, over=upper))
    room = (limit - centre) * SIGN
    safety = problem[f"{destination.prefix}safety"]
    has_safety = safety.has_terms
    has_limit = room.notnull()
    has_room = (room > NO_ROOM * abs(centre)) | (has_limit & has_safety)

    # A side with no limit is all within. One whose limit is the centre is all beyond.
    problem.add_variable(f"{name}_within", *dims, mask=(has_room | ~has_limit) & is_judged)
    problem.add_variable(f"{name}_beyond", *dims, mask=has_limit)
    within = problem[f"{name}_within"]
    beyond = problem[f"{name}_beyond"]

    # With a margin of safety, `beyond` moves from the distance to the row on the room.
    if has_safety.any():
        within_other_side = within.roll(side=1)
        distance = within + beyond * ~has_safety
        room_taken = within + (safety - within_other_side - beyond) * has_safety
    else:
        distance = within + beyond
        room_taken = within

    # D(target) = distance[over] − distance[under]
    deviation = problem.deviation(centre, *destination.dims, **destination.where)
    problem.add_rule(
        f"{name}_deviation", deviation, exactly=over_less_under(distance), mask=is_judged
    )

    # within ≤ room·m, or its form with a margin of safety
    mass = delivered_carrier(problem, case, destination, needed=has_room)
    problem.add_rule(f"{name}_room", room_taken, at_most=mass * room.fillna(0), mask=has_room)

    # cost: grade_weight·distance + the limit's weight·beyond
    priority = destination.of(case.grade_priority)
    target_weight = destination.of(case.grade_weight.where(target.notnull(), 0))
    limit_weight = destination.of(by_side(under=case.lower_weight, over=case.upper_weight))
    problem.add_goal("targets", distance, weight=target_weight, priority=priority)
    problem.add_goal("limits", beyond, weight=limit_weight, priority=priority)


def add_stray_target(
    problem: Builder, case: Inputs, destination: Destination, target: xr.DataArray
) -> None:
    """A target outside its limits leaves no room to measure, so it has a row of its own."""
    name = f"{destination.prefix}stray_target"
    dims = (*destination.dims, "parameter", SIDE)
    target = destination.of(target).where(destination.takes)
    is_judged = target.notnull()

    problem.add_variable(f"{name}_within", *dims, mask=is_judged)
    distance = problem[f"{name}_within"]

    # D(target) = distance[over] − distance[under]
    deviation = problem.deviation(target, *destination.dims, **destination.where)
    problem.add_rule(
        f"{name}_deviation", deviation, exactly=over_less_under(distance), mask=is_judged
    )

    # cost: grade_weight·distance
    weight = destination.of(case.grade_weight)
    priority = destination.of(case.grade_priority)
    problem.add_goal("targets", distance, weight=weight, priority=priority)


def by_side(under: xr.DataArray, over: xr.DataArray) -> xr.DataArray:
    """Two arrays as one, along the dimension `side`."""
    return under.where(SIGN < 0, over)


def over_less_under(distance: Sum) -> Sum:
    return (distance * SIGN).sum("side")


def _defaults(case: Case) -> None:
    """Limits that are not given follow from the target, and weights from the priority class."""
    values = case.compact
    with np.errstate(invalid="ignore"):  # infinite inputs are reported by the checks
        room = values["tolerance"] * values["std_dev"]
        values["lower"] = first_given(values["lower"], values["target"] - room)
        values["upper"] = first_given(values["upper"], values["target"] + room)

    values["grade_weight"] = first_given(values["grade_weight"], _weight_of_class(case))
    values["lower_weight"] = first_given(values["lower_weight"], values["grade_weight"])
    values["upper_weight"] = first_given(values["upper_weight"], values["grade_weight"])


def _weight_of_class(case: Case) -> np.ndarray:
    """The class's value ÷ the grade's spread, so that phosphorus (0.05 %) and iron (66 %) compare.

    The spread is `std_dev`, or else 1 % of the target or of a limit, or else 1.
    """
    values = case.compact
    grade = first_given(values["target"], values["upper"], values["lower"])
    one_percent = 0.01 * np.abs(grade)
    spread = np.where(one_percent > 0, one_percent, 1.0)
    spread = np.where(values["std_dev"] > 0, values["std_dev"], spread)

    weight = class_value(values["grade_priority"]) / spread
    if case.grading.is_ratio.any():
        # A ratio's D is larger than a grade's, by its denominator.
        return weight / case.denominator
    return weight


def _idle(case: Case, name: str) -> Iterator[Idle]:
    """Where the input `name` can make no difference to the plan."""

    def lacks(input_name: str) -> np.ndarray:
        return np.isnan(case[input_name])

    if name == "grade_priority":
        yield case.overriding("grade_weight")
    if name in ("grade_priority", "grade_weight"):
        has_no_goal = lacks("target") & lacks("lower") & lacks("upper")
        yield has_no_goal, tr("there is no target or limit"), tr("Set one first.")
    if name == "lower_weight":
        yield lacks("lower"), tr("there is no lower limit"), tr("Set one first.")
    if name == "upper_weight":
        yield lacks("upper"), tr("there is no upper limit"), tr("Set one first.")
    if name == "tolerance":
        has_limits = case.is_given("lower") & case.is_given("upper")
        yield has_limits, tr("lower and upper are given as numbers"), tr("Edit those.")
        is_unset = lacks("std_dev") | lacks("target")
        yield is_unset, tr("there is no target with a std_dev"), tr("Set them first.")
    if name == "std_dev":
        has_all = case.is_given("lower") & case.is_given("upper") & case.is_given("grade_weight")
        yield has_all, tr("lower, upper and grade_weight are given as numbers"), tr("Edit those.")


def _mean_relative_deviation(blend: Blend) -> np.ndarray:
    """By product and parameter: the mean over periods of |grade − target|, in % of the target."""
    target = blend.case["target"]
    percent_off = 100 * ratio(np.abs(blend.grade - target), np.abs(target))
    periods_judged = np.isfinite(percent_off).sum(axis=1)
    return ratio(np.nansum(percent_off, axis=1), periods_judged)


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
            dims=SPECIFIED,
            unit="grade",
            meaning="After both shifts; NaN where nothing is delivered",
            value=lambda blend: blend.grade,
        ),
        Result(
            "mean_relative_deviation",
            dims=("product", "parameter"),
            unit="%",
            meaning=(
                "Plain mean over delivered periods of the distance from target, "
                "as a share of target"
            ),
            value=_mean_relative_deviation,
        ),
    ],
    goals=add_rules,
    defaults=_defaults,
    idle=_idle,
)
