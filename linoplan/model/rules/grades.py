"""Targets (3.4) and soft limits (3.2, 3.3), with D(v) = Σ (a − v·b)·x.

    cost: grade_weight·|D(target)| + upper_weight·max(0, D(upper)) + lower_weight·max(0, −D(lower))

for each product or ship, period and parameter. `algebra/band.py` makes it linear.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from linoplan.case.case import Case, class_value, first_given
from linoplan.case.grading import ratio
from linoplan.case.outlets import outlets
from linoplan.language import tr
from linoplan.model.band import Band, band_parts
from linoplan.model.blend import Blend
from linoplan.model.declarations import Idle, Part, Result, Rule
from linoplan.model.mine import Mine
from linoplan.schema import SPECIFIED, Input, Kind

# fmt: off
RAIL_SHIFT = Input("rail_shift", ("primary", "parameter"), Kind.GRADE,
    "Mine-to-train handling factor, added to a lot's grade in a rail product", default=0.0,
    pt=("Manuseio mina-trem", "Somado ao teor do lote quando vai para um produto ferroviário"))
TARGET = Input("target", SPECIFIED, Kind.GRADE, "Typical grade to aim for", specifies=True,
    pt=("Meta", "Teor típico a buscar"))
STD_DEV = Input("std_dev", SPECIFIED, Kind.WEIGHT, "Standard deviation of the specification",
    unit="grade",
    pt=("Desvio padrão", "Desvio padrão da especificação"))
TOLERANCE = Input("tolerance", SPECIFIED, Kind.WEIGHT,
    "Distance from the target to the default limits", default=2.0, unit="standard deviations",
    pt=("Número de desvios", "Distância da meta aos limites, quando estes ficam vazios"))
LOWER = Input("lower", SPECIFIED, Kind.GRADE, "Soft lower limit",
    derived="`target` − `tolerance` × `std_dev`", specifies=True, below="upper",
    pt=("Limite inferior", "Limite inferior flexível; se vazio, a meta menos os desvios"))
UPPER = Input("upper", SPECIFIED, Kind.GRADE, "Soft upper limit",
    derived="`target` + `tolerance` × `std_dev`", specifies=True,
    pt=("Limite superior", "Limite superior flexível; se vazio, a meta mais os desvios"))
GRADE_PRIORITY = Input("grade_priority", SPECIFIED, Kind.PRIORITY, "Priority class of the grade",
    default="IM",
    pt=("Prioridade do teor", "Classe de prioridade do teor"))
GRADE_WEIGHT = Input("grade_weight", SPECIFIED, Kind.WEIGHT,
    "Cost of a unit of mass one grade point off", unit="cost per mass and grade point",
    derived="from `grade_priority`",
    pt=("Peso do teor",
        "Custo de uma unidade de massa a um ponto da meta; se vazio, vem da prioridade"))
PORT_SHIFT = Input("port_shift", ("product", "parameter"), Kind.GRADE,
    "Train-to-port handling factor, added to the blend before it is judged", default=0.0,
    pt=("Manuseio trem-porto", "Somado ao teor da blendagem antes de compará-la à especificação"))
LOWER_WEIGHT = Input("lower_weight", SPECIFIED, Kind.WEIGHT,
    "Further cost below the soft lower limit", unit="cost per mass and grade point",
    derived="`grade_weight`",
    pt=("Peso do limite inferior",
        "Custo adicional abaixo do limite inferior; se vazio, o peso do teor"))
UPPER_WEIGHT = Input("upper_weight", SPECIFIED, Kind.WEIGHT,
    "Further cost above the soft upper limit", unit="cost per mass and grade point",
    derived="`grade_weight`",
    pt=("Peso do limite superior",
        "Custo adicional acima do limite superior; se vazio, o peso do teor"))
# fmt: on


def _goals(m: Mine) -> Iterator[Part]:
    def sides(*names: str) -> xr.Variable:
        return xr.Variable.concat([m[name] for name in names], "side").transpose(..., "side")

    weight, limit_weight = m["grade_weight"], sides("lower_weight", "upper_weight")
    # A pin replaces the target, and a goal that costs nothing needs no row.
    target = m["target"].where(m["pinned_grade"].isnull() & (weight > 0))
    limit = sides("lower", "upper").where(limit_weight > 0)
    lower, upper = limit.isel(side=0), limit.isel(side=1)
    # A target outside its limits cannot be their centre, so it gets a row of its own.
    stray = (target < lower) | (target > upper)
    inside = target.where(~stray)
    bands = {
        "grade": (inside.fillna(lower).fillna(upper), weight * inside.notnull(), limit),
        "stray_target": (target.where(stray), weight, limit * np.nan),
    }
    for o in outlets(m.case):
        ours = [Band(name, *map(o.of, (*terms, limit_weight))) for name, terms in bands.items()]
        yield from band_parts(m, o, ours, o.of(m["grade_priority"]))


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

    limits_given = case.is_given("lower") & case.is_given("upper")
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
        yield limits_given, tr("lower and upper are given as numbers"), tr("Edit those.")
        unset = lacks("std_dev") | lacks("target")
        yield unset, tr("there is no target with a std_dev"), tr("Set them first.")
    if name == "std_dev":
        fixed = limits_given & case.is_given("grade_weight")
        yield fixed, tr("lower, upper and grade_weight are given as numbers"), tr("Edit those.")


def _mean_relative_deviation(blend: Blend) -> np.ndarray:
    target = blend.case["target"]
    off = 100 * ratio(np.abs(blend.grade - target), np.abs(target))
    return ratio(np.nansum(off, axis=1), np.isfinite(off).sum(axis=1))


# fmt: off
RULE = Rule(
    [RAIL_SHIFT, TARGET, STD_DEV, TOLERANCE, LOWER, UPPER, GRADE_PRIORITY, GRADE_WEIGHT, PORT_SHIFT,
     LOWER_WEIGHT, UPPER_WEIGHT],
    results=[
        Result("grade", SPECIFIED, "grade", "After both shifts; NaN where nothing is delivered",
            lambda blend: blend.grade),
        Result("mean_relative_deviation", ("product", "parameter"), "%",
            "Plain mean over delivered periods of the distance from target, as a share of target",
            _mean_relative_deviation),
    ],
    goals=_goals, defaults=_defaults, idle=_idle,
)
