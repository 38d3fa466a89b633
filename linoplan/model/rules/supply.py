"""A lot gives no more than its mass (3.8, 3.9). Ore may wait for a later period.

    Σ x ≤ stock or production       for each primary and origin

In a case that decides what to make, a period's lot is what is `made`:

    Σ fed, trucked and railed ≤ stock or made
    min_production ≤ made ≤ production
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.blend import Blend, left_of
from linoplan.model.declarations import (
    AT_LEAST,
    AT_MOST,
    EXACTLY,
    Limit,
    Money,
    Quantity,
    Result,
    Rule,
)
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.text.language import translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder


LOT = ("primary", "origin", TIME)


class _Capacity(Limit):
    def broken_by(self, done: Blend) -> tuple[np.ndarray, np.ndarray]:
        """Where making is no decision, a smaller lot than was shipped is a conflict."""
        made = done.quantity("made")
        return self._is_broken(made - done.case.most_made, made) & done.case.decides_making, made


STOCK = Input("stock", ("primary",), Kind.MASS, "Opening stock", default=0.0)
STOCK_GRADE = Input(
    "stock_grade", ("primary", "parameter"), Kind.GRADE, "Grades of the opening stock"
)
PRODUCTION = Input(
    "production",
    ("primary", TIME),
    Kind.MASS,
    "Most that can be made in the period. An ore that a process yields has no default",
    default=0.0,
    of_lot=True,
)
PRODUCTION_GRADE = Input(
    "production_grade",
    ("primary", TIME, "parameter"),
    Kind.GRADE,
    "Grades of that period's production",
    of_lot=True,
)
MIN_PRODUCTION = Input(
    "min_production",
    ("primary", TIME),
    Kind.MASS,
    "Least that is made",
    default=0.0,
    follows="production",
    of_lot=True,
    decides=True,
)


IN_STOCK = Limit(
    STOCK,
    AT_MOST,
    "opening",
    cause=translatable("ore"),
    says=(
        translatable("{what} has only {amount} in stock"),
        translatable("{what} have only {amount} in stock"),
    ),
)
OPENING = Limit(
    STOCK,
    EXACTLY,
    "opening",
    cause=translatable("ore"),
    says=(
        translatable("{what} starts with {amount} in stock"),
        translatable("{what} start with {amount} in stock"),
    ),
)
MOST = _Capacity(
    PRODUCTION,
    AT_MOST,
    "made",
    cause=translatable("ore"),
    says=translatable("{what} can make only {amount}{when}"),
)
LEAST = Limit(
    MIN_PRODUCTION,
    AT_LEAST,
    "made",
    cause=translatable("must make"),
    says=translatable("{what} must make at least {amount}{when}"),
)


def made(mine: Mine, case: Inputs) -> Sum:
    """Unless the case decides it, a plan makes just what it blends. Opening stock is not made."""
    if case.checked.decides_making:
        return mine.variable("made", "primary", TIME)
    return mine.total("primary", _period_made(case.checked))


def opening(mine: Mine, case: Inputs) -> Sum:
    return mine.constant(case.stock, "primary")


def used(mine: Mine, case: Inputs) -> Sum:
    return mine.total("primary", TIME)


def lot_drawn(mine: Mine, case: Inputs) -> Sum:
    """What is trucked, railed or fed from the yard, by primary, origin and period."""
    return mine.total(*LOT, transport="road") + mine["lot_railed"] + mine["lot_fed"]


def cost_of_ore_not_sold(mine: Mine, case: Inputs) -> Sum:
    cost = case.production_cost * case.price_factor
    of_all_made = mine.total(TIME, weight=cost, of=mine["made"])
    return of_all_made + mine.total(_period_made(case.checked), weight=-cost)


def add_variables(problem: Builder, case: Inputs) -> None:
    if case.checked.decides_making:
        problem.add_variable("made", "primary", TIME)
        problem.add_variable("opening", "primary")  # so that the input stands in one row only


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.checked.decides_making:
        _add_making(problem, case)
        return
    problem.add_rule("supply", problem.total("primary", "origin"), at_most=case.lot_mass)
    checked = case.checked
    of_stock = checked.numbered("primary").where(checked.numbered("origin") == 0)
    of_production = checked.numbered("primary", TIME).rename({checked.time: "origin"})
    problem.states("supply", {IN_STOCK: of_stock, MOST: of_production})


def _add_making(problem: Builder, case: Inputs) -> None:
    checked, made, opening = case.checked, problem["made"], problem["opening"]
    made_in = checked.array(np.array(checked.periods), TIME)
    lots = problem.total("primary", made_in.rename("origin"), of=made)
    lots += opening * (checked.numbered("origin") == 0)
    drawn = problem.total("primary", "origin", of=problem["lot_drawn"])
    problem.add_rule("supply", drawn, at_most=lots)

    problem.add_rule("stock", opening, exactly=case.stock)
    problem.states("stock", {OPENING: checked.numbered("primary")})
    problem.add_rule("production", made, at_most=checked.array(checked.most_made, "primary", TIME))
    if case.gives("min_production"):
        problem.add_rule("min_production", made, at_least=case.min_production)


def lots_of(case: Case, primaries: np.ndarray, variable: str) -> xr.DataArray:
    """The lots of some primaries, from their origin on. Those that the past has used stay."""
    was_drawn = was_used(case, variable, *LOT).values.any(axis=-1)
    exists = ((case.lot_mass > 0) & primaries[:, None]) | was_drawn
    is_made = np.arange(len(case.periods) + 1)[:, None] <= np.arange(len(case.periods)) + 1
    return case.array(exists[..., None] & is_made, *LOT)


def was_used(case: Case, variable: str, *dims: str) -> xr.DataArray:
    """In a replan: where a variable was above 0 in the periods that are shipped."""
    past = np.broadcast_to(case.history.decisions.get(variable, 0), case.shape(*case.own(dims)))
    return case.array(past > 0, *dims)


def _period_made(case: Case) -> xr.DataArray:
    return case.array(np.array(["", *case.periods]), "origin").rename(case.time)


def _outgrown(built: Case, changed: Case) -> bool:
    """A lot with no mass has no flows."""
    return bool(((built.lot_mass == 0) & (changed.lot_mass > 0)).any())


def _pays_for_unsold(case: Case) -> bool:
    return case.decides_making and case.gives("production_cost")


def _closing_stock(blend: Blend) -> np.ndarray:
    case = blend.case
    used = blend.quantity("used") + blend.quantity("lot_fed", "primary", TIME)
    most = np.where(np.isfinite(case.lot_mass), case.lot_mass, blend.lots)
    return left_of(most.cumsum(axis=1)[:, 1:], used.cumsum(axis=1))


RULE = Rule(
    inputs=[STOCK, STOCK_GRADE, PRODUCTION, PRODUCTION_GRADE, MIN_PRODUCTION],
    quantities=[
        Quantity.of(made),
        Quantity.of(opening, has_variable=True),
        Quantity.of(used),
        Quantity.of(lot_drawn),
        Quantity.of(cost_of_ore_not_sold),
    ],
    limits=[IN_STOCK, MOST, LEAST],
    results=[
        Result(
            "made",
            ("primary", TIME),
            "mass",
            "Mass made. Unless the case decides it, it is what is blended of that period's lot",
            decided=True,
        ),
        Result("used", ("primary", TIME), "mass", "Mass blended in the period, of any origin"),
        Result(
            "closing_stock",
            ("primary", TIME),
            "mass",
            "What there would be if all of `production` were made",
            _closing_stock,
        ),
    ],
    money=[
        Money(
            "cost_of_ore_not_sold",
            "Ore fed or kept",
            -1,
            "Production cost of what is made and not blended",
            applies=_pays_for_unsold,
            dims=(TIME,),
        )
    ],
    variables=add_variables,
    hard=add_rules,
    outgrown=_outgrown,
)
