"""A lot gives no more than its mass (3.8, 3.9). Its ore may wait for a later period.

A lot is one that an ore opens with, or its production in one period. For each lot:

    Σ x ≤ stock, or production                  supply

Where an ore has several opening lots, each is a `share` of its `stock`, which stands in one row:

    Σ x ≤ share·opening, or production          supply, for each lot
    opening ≤ stock                             stock, for each primary

A case with processes, yards or port stock also decides how much is `made`. Ore then leaves its lot
when it is fed to a process, trucked or railed, which may be before it is delivered:

    Σ drawn ≤ share at mine·opening, or made    supply, for each lot
    opening = stock                             stock, for each primary
    made ≤ production                           production, for each primary and period
    made ≥ min_production                       min_production

    margin: −Σ production_cost · what is made and not blended
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.findings import Index
from linoplan.case.flows import Flows
from linoplan.case.phrases import stock_in_lots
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
"""The dimensions of what happens to each lot in each period."""


class _ProductionLimit(Limit):
    def broken_by(self, done: Blend) -> tuple[np.ndarray, np.ndarray]:
        """In a replan `production` gives way to what was made, if making is a decision.

        If it is not, a lot that is smaller than what was shipped of it is a conflict.
        """
        made = done.quantity("made")
        is_exceeded = self._is_broken(made - done.case.most_made, made)
        return is_exceeded & done.case.decides_making, made


STOCK = Input(
    "stock",
    ("primary",),
    Kind.MASS,
    "Opening stock. For an ore with opening lots, their measured total",
    default=0.0,
)
STOCK_GRADE = Input(
    "stock_grade",
    ("primary", "parameter"),
    Kind.GRADE,
    "Grades of the opening stock",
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


def _lots_in_stock(flows: Flows, cells: list[Index], _: set[str]) -> Iterator[str]:
    """The lots behind each ore's stock, since a conflict may be over only one of them."""
    return stock_in_lots(flows.case, (primary for (primary,) in cells))


IN_STOCK = Limit(
    STOCK,
    sense=AT_MOST,
    quantity="opening",
    context=_lots_in_stock,
    cause=translatable("ore"),
    says=(
        translatable("{what} has only {amount} in stock"),
        translatable("{what} have only {amount} in stock"),
    ),
)
OPENING = Limit(
    STOCK,
    sense=EXACTLY,
    quantity="opening",
    context=_lots_in_stock,
    cause=translatable("ore"),
    says=(
        translatable("{what} starts with {amount} in stock"),
        translatable("{what} start with {amount} in stock"),
    ),
)
MOST = _ProductionLimit(
    PRODUCTION,
    sense=AT_MOST,
    quantity="made",
    cause=translatable("ore"),
    says=translatable("{what} can make only {amount}{when}"),
)
LEAST = Limit(
    MIN_PRODUCTION,
    sense=AT_LEAST,
    quantity="made",
    cause=translatable("must make"),
    says=translatable("{what} must make at least {amount}{when}"),
)


def made(mine: Mine, case: Inputs) -> Sum:
    """By primary and period. Unless the case decides it, a plan makes just what it blends."""
    if case.checked.decides_making:
        return mine.variable("made", "primary", TIME)
    return mine.total("primary", _period_made(case.checked))


def opening(mine: Mine, case: Inputs) -> Sum:
    """By primary: the opening stock."""
    return mine.constant(case.stock, "primary")


def used(mine: Mine, case: Inputs) -> Sum:
    """By primary and period of delivery: the mass blended, of any origin."""
    return mine.total("primary", TIME)


def lot_drawn(mine: Mine, case: Inputs) -> Sum:
    """By primary, origin and period: what is trucked, railed or fed from the yard."""
    return mine.total(*LOT, transport="road") + mine["lot_railed"] + mine["lot_fed"]


def cost_of_ore_not_sold(mine: Mine, case: Inputs) -> Sum:
    """By period of making: the production cost that `money.py` charges to no product."""
    cost = case.production_cost * case.price_factor
    of_all_made = mine.total(TIME, weight=cost, of=mine["made"])
    less_of_blended = mine.total(_period_made(case.checked), weight=-cost)
    return of_all_made + less_of_blended


def add_variables(problem: Builder, case: Inputs) -> None:
    if case.checked.decides_making:
        problem.add_variable("made", "primary", TIME)
    if case.checked.decides_making or case.checked.opening.is_divided:
        # As a variable, `stock` stands in one row only, which can then be priced or changed.
        problem.add_variable("opening", "primary")


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.checked.decides_making:
        _add_supply_of_what_is_made(problem, case)
    elif case.checked.opening.is_divided:
        _add_supply_of_divided_stock(problem, case)
    else:
        _add_supply_of_given_lots(problem, case)


def _add_supply_of_given_lots(problem: Builder, case: Inputs) -> None:
    # Σ x ≤ stock or production
    blended = problem.total("primary", "origin")
    problem.add_rule("supply", blended, at_most=case.lot_mass)

    # One constraint states two inputs, so say which cell of which input each row is for.
    checked = case.checked
    is_stock = lot_array(checked, checked.opening.share) > 0
    stock_cells = checked.numbered("primary").where(is_stock)
    problem.link_to_inputs("supply", {IN_STOCK: stock_cells, MOST: _production_cells(checked)})


def _add_supply_of_divided_stock(problem: Builder, case: Inputs) -> None:
    checked = case.checked
    opening = problem["opening"]

    # Σ x ≤ share·opening, or production
    blended = problem.total("primary", "origin")
    in_stock = opening * lot_array(checked, checked.opening.share)
    can_be_made = case.lot_mass * lot_array(checked, 0.0, of_periods=1.0)
    problem.add_rule("supply", blended - in_stock, at_most=can_be_made)
    problem.link_to_inputs("supply", {MOST: _production_cells(checked)})

    # opening ≤ stock
    problem.add_rule("stock", opening, at_most=case.stock)


def _production_cells(case: Case) -> xr.DataArray:
    return case.numbered("primary", TIME).rename({case.time: "origin"})


def _add_supply_of_what_is_made(problem: Builder, case: Inputs) -> None:
    checked = case.checked
    made = problem["made"]
    opening = problem["opening"]

    # Σ drawn ≤ share at mine·opening, or made
    origin_of_period = checked.array(np.array(checked.periods), TIME).rename("origin")
    share_at_mine = lot_array(checked, checked.opening.share - checked.opening.port_share)
    lot_mass = problem.total("primary", origin_of_period, of=made) + opening * share_at_mine
    drawn = problem.total("primary", "origin", of=problem["lot_drawn"])
    problem.add_rule("supply", drawn, at_most=lot_mass)

    # opening = stock
    problem.add_rule("stock", opening, exactly=case.stock)
    problem.link_to_inputs("stock", {OPENING: checked.numbered("primary")})

    # min_production ≤ made ≤ production
    most_made = checked.array(checked.most_made, "primary", TIME)
    problem.add_rule("production", made, at_most=most_made)
    if case.gives("min_production"):
        problem.add_rule("min_production", made, at_least=case.min_production)


def lot_array(case: Case, of_opening: np.ndarray | float, of_periods: float = 0.0) -> xr.DataArray:
    """By primary and origin, with its labels: a value for each opening lot."""
    return case.array(case.by_lot(of_opening, of_periods), "primary", "origin")


def lots_of(case: Case, primaries: np.ndarray, variable: str) -> xr.DataArray:
    """By primary, origin and period: where a variable on the lots of some primaries exists.

    That is for each lot with mass, from when it is made. In a replan it is also for each lot on
    which the earlier plan has used that variable.
    """
    has_mass = (case.lot_mass > 0) & primaries[:, None]
    was_drawn = was_used(case, variable, *LOT).values.any(axis=-1)
    exists = has_mass | was_drawn

    is_made_by_then = case.made_in[:, None] <= np.arange(len(case.periods))
    return case.array(exists[..., None] & is_made_by_then, *LOT)


def was_used(case: Case, variable: str, *dims: str) -> xr.DataArray:
    """In a replan: where a variable was above 0 in the periods that are shipped."""
    decided = case.history.decisions.get(variable, 0)
    shape = case.shape(*case.own(dims))
    return case.array(np.broadcast_to(decided, shape) > 0, *dims)


def _period_made(case: Case) -> xr.DataArray:
    """By origin: the period in which it is made, to sum by. An opening lot has none."""
    return case.array(case.names(case.time, case.made_in), "origin").rename(case.time)


def _outgrown(built: Case, changed: Case) -> bool:
    """A lot with no mass has no flows, so giving it some takes a new model."""
    return bool(((built.lot_mass == 0) & (changed.lot_mass > 0)).any())


def _pays_for_unsold(case: Case) -> bool:
    return case.decides_making and case.gives("production_cost")


def _closing_stock(blend: Blend) -> np.ndarray:
    """By primary and period: what would be left, had all that can be made been made."""
    case = blend.case
    lot_mass = np.where(np.isfinite(case.lot_mass), case.lot_mass, blend.lots)
    available_so_far = case.so_far(lot_mass)
    used = blend.quantity("used") + blend.quantity("lot_fed", "primary", TIME)
    return left_of(available_so_far, used.cumsum(axis=1))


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
            dims=("primary", TIME),
            unit="mass",
            meaning=(
                "Mass made. Unless the case decides it, it is what is blended of that period's lot"
            ),
            decided=True,
        ),
        Result(
            "used",
            dims=("primary", TIME),
            unit="mass",
            meaning="Mass blended in the period, of any origin",
        ),
        Result(
            "closing_stock",
            dims=("primary", TIME),
            unit="mass",
            meaning="What there would be if all of `production` were made",
            value=_closing_stock,
        ),
    ],
    money=[
        Money(
            "cost_of_ore_not_sold",
            "Ore fed or kept",
            sign=-1,
            meaning="Production cost of what is made and not blended",
            applies=_pays_for_unsold,
            dims=(TIME,),
        )
    ],
    variables=add_variables,
    hard=add_rules,
    outgrown=_outgrown,
)
