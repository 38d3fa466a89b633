"""Adding to a model by label: sums of flows, variables, rules, goals and results."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import check_size
from linoplan.errors import bad_input
from linoplan.intake.checks import checked
from linoplan.language import tr
from linoplan.model.declarations import AT_LEAST, AT_MOST, EXACTLY
from linoplan.model.mine import FLOW
from linoplan.model.rules import INPUTS
from linoplan.model.rules.outputs import RESULTS
from linoplan.planning.groupings import Dimension, Value, aligned
from linoplan.planning.own_rules import OwnRules
from linoplan.schema import PLAIN_NAME, Input, Kind
from linoplan.solver.building import build_model
from linoplan.solver.program import Answer
from linoplan.solver.snapshot import NOTHING, Block, Charge, Snapshot, added_limit
from linoplan.wording import speaking

if TYPE_CHECKING:
    import linopy

    from linoplan.planning.linopy_bridge import Bridge

Expression: TypeAlias = "linopy.LinearExpression | linopy.Variable"

OWN_GOALS = ("demand", "limits", "targets", "margin", "change", "other")
# Names that came later stay free for a user, wherever the case does not need them.
OWN_RULES = {f"{at}{n}" for n, given in INPUTS.items() if given.since == 1 for at in ("", "ship_")}
OWN_RULES |= {"supply", "whole_ship", "one_loading"}
OWN_RESULTS = {name for name, result in RESULTS.items() if result.since == 1}


Method = TypeVar("Method", bound=Callable[..., Any])


def spoken(method: Method) -> Method:
    """Its errors are in the language that the problem was built with."""

    @wraps(method)
    def speaks(self: Extensible, /, *args: Any, **keywords: Any) -> Any:
        with speaking(self._language, self._case.dataset.attrs):
            return method(self, *args, **keywords)

    return cast(Method, speaks)


class Extensible:
    """The methods of `Problem` that add to its model.

    Values are matched to an expression by label, never by position, and NaN means 'none'.
    """

    _language: str | None = None

    def __init__(self, case: xr.Dataset | Case, max_flows: float, rules: OwnRules | None) -> None:
        started = time.perf_counter()
        self._case = (
            case if isinstance(case, Case) else checked(case, rules.inputs if rules else ())
        )
        indexes = () if isinstance(case, Case) or rules else case.indexes.values()
        self._relabelled = any(len(index) and index.inferred_type != "string" for index in indexes)
        check_size(self._case, max_flows)
        checked_at = time.perf_counter()
        self._base = build_model(self._case)
        self._solved: Answer | None = None
        if rules:
            rules.add_to(self)
        self._seconds = {"check": checked_at - started, "build": time.perf_counter() - checked_at}

    @property
    def case(self) -> xr.Dataset:
        """The case with text labels, as the model has them, and with declared inputs filled in."""
        case = self._case
        own = {name: case.labelled(name) for name in case.inputs if name not in INPUTS}
        labels = {dim: array[dim] for array in own.values() for dim in array.dims}
        return (
            case.dataset.drop_vars(own, errors="ignore")
            .copy(deep=True)
            .assign_coords(labels)
            .assign(own)
        )

    @property
    def model(self) -> linopy.Model:
        """The whole model. Its variable `flow` has one entry for each row of `flows`."""
        return self._bridge.model

    @property
    def flows(self) -> pd.DataFrame:
        """The primary, origin, product and period of every possible flow."""
        return pd.DataFrame(self._base.flows.labels()).rename_axis(FLOW)

    @spoken
    def total(self, *dims: Dimension, weight: Value = 1.0, **where: Any) -> linopy.LinearExpression:
        """The mass of the flows, summed by `dims`: `total("terminal", "month", transport="rail")`.

        A dimension is primary, origin, product, ship, the case's time, family, unit, plant,
        terminal, market or transport, or one that a declared input names. It may also be an array
        that gives each label of one of those a label of a new dimension, named as the array is.
        Keywords keep only the flows with those labels. `weight` multiplies each flow, and may vary
        over the same dimensions.
        """
        groupings, labels = self._bridge.flows
        (coords, cell), factor = (
            groupings.cells(dims, where),
            groupings.for_each_flow(weight, "weight"),
        )
        keep = (cell >= 0) & (factor != 0)
        return self._bridge.gather(coords, cell[keep], labels[keep], factor[keep])

    @spoken
    def deviation(self, value: Value, *dims: Dimension, **where: Any) -> linopy.LinearExpression:
        """D(v) = Σ (grade − value) × mass, by `dims` and parameter. It is 0 where value is NaN.

        For a dry grade the mass is the dry one, and for a ratio it is the denominator.
        With no `dims`, it is by product and period.
        """
        (groupings, labels), parameters = self._bridge.flows, self._case.index("parameter")
        coords, cell = groupings.cells(dims or ("product", self._case.time), where)
        level = aligned(value, [*coords, parameters], "value").values
        flows, judged = groupings.flows, np.flatnonzero(cell >= 0)
        level = level.reshape(math.prod(map(len, coords)), len(parameters))[cell[judged]]
        missing = ~np.isnan(level) & np.isnan(np.add(*flows.measured)[judged])
        self._bridge.on_grades = True
        for n, k in np.argwhere(missing & (judged < len(self._base.flows))[:, None])[:1]:
            lot = flows.take(judged[[n]]).labels()
            problem = tr(
                "{primary} of {origin} has no {parameter} grade",
                primary=lot["primary"][0],
                origin=lot["origin"][0],
                parameter=parameters[k],
            )
            raise bad_input("", problem, tr("Give it, or leave that ore out."))
        n, k = np.nonzero(distance := flows.distance(judged, level))
        cells = cell[judged[n]] * len(parameters) + k
        return self._bridge.gather([*coords, parameters], cells, labels[judged[n]], distance[n, k])

    @spoken
    def add_variable(
        self,
        name: str,
        *dims: str | pd.Index,
        lower: Value = 0.0,
        upper: Value = math.inf,
        integer: bool = False,
    ) -> linopy.Variable:
        """A variable for each label of `dims`: dimensions of the case, or named pandas indexes."""
        _check_new(name, self.model.variables)
        coords = [dim if isinstance(dim, pd.Index) else self._index(dim) for dim in dims]
        low = aligned(lower, coords, "lower").fillna(-math.inf)
        high = aligned(upper, coords, "upper").fillna(math.inf)
        return self.model.add_variables(low, high, coords or None, name, integer=integer)

    @spoken
    def add_rule(
        self,
        name: str,
        expression: Expression,
        *,
        at_most: Value | None = None,
        at_least: Value | None = None,
        exactly: Value | None = None,
        says: str = "",
    ) -> None:
        """A hard rule. Conflicts, explanations and marginal values call it by `name`.

        `says` is its sentence there, as in "{what} takes at most {amount}{when}". A limit that is
        a declared input, just as `case` has it, goes by that input's name, and can be repaired.
        """
        limits = {AT_MOST: at_most, AT_LEAST: at_least, EXACTLY: exactly}
        given = {sense: value for sense, value in limits.items() if value is not None}
        if not given:
            raise bad_input(
                name, tr("the rule has no limit"), tr("Give at_most, at_least or exactly.")
            )
        try:
            says.format(what="", amount="", when="")
        except (LookupError, ValueError, AttributeError):
            raise bad_input(
                name, tr("cannot say {says!r}", says=says), tr("Use {what}, {amount} and {when}.")
            ) from None
        for number, (sense, value) in enumerate(given.items()):
            row = f"{name}_{number + 1}" if number else name
            block = self._add_row(row, self._linear(expression), sense, value)
            source, cells = self._input_in(value, block.coords) or (
                Input(row, (), Kind.NUMBER),
                np.arange(math.prod(block.shape)),
            )
            self._bridge.about[row] = replace(
                block, sources={added_limit(source, sense, says): cells}
            )
        self._bridge.names[name] = None

    @spoken
    def add_goal(
        self,
        name: str,
        expression: Expression,
        *,
        target: Value | None = None,
        at_most: Value | None = None,
        at_least: Value | None = None,
        weight: Value = 1.0,
    ) -> None:
        """A soft rule: each unit of the expression off `target`, or beyond a limit, costs `weight`.

        With no target or limit, the expression itself is the cost. `name` is its goal in
        `objective_by_goal` and in a strict order; several calls may share one.
        """
        bridge, linear = self._bridge, self._linear(expression)
        if name in OWN_GOALS or not PLAIN_NAME.fullmatch(name):
            raise bad_input(
                "name",
                tr("{name!r} cannot name a new goal", name=name),
                tr("Use other plain words."),
            )
        coords = _coords(linear)
        cost = aligned(weight, coords, "weight").fillna(0)
        sides = [(1, target), (-1, target), (1, at_most), (-1, at_least)]
        if not (sides := [(sign, value) for sign, value in sides if value is not None]):
            with bridge.strict():
                total = (linear.fillna(0) * cost).sum()
            labels, weights = total.linear_terms()
            if constant := float(total.const):  # linopy's objective cannot hold one
                one = self.model.add_variables(1, 1, name=f"{name}_constant_{len(bridge.charges)}")
                labels, weights = np.append(labels, one.labels), np.append(weights, constant)
            bridge.add_cost(Charge(name, labels, weights))
        elif (cost < 0).any():
            raise bad_input(
                "weight", tr("{value} is negative", value=float(cost.min())), tr("Give 0 or more.")
            )
        for sign, value in sides:
            row = f"{name}_{'over' if sign > 0 else 'under'}_{len(bridge.charges)}"
            excess = self.model.add_variables(lower=0, coords=coords or None, name=row)
            with bridge.strict():
                block = self._add_row(
                    row, linear - sign * excess, AT_MOST if sign > 0 else AT_LEAST, value
                )
            bridge.about[row], cells = replace(block, measures=True), np.flatnonzero(cost.values)
            columns, weights = excess.labels.values.ravel()[cells], cost.values.ravel()[cells]
            bridge.add_cost(Charge(name, columns, weights, None, row, cells))
        bridge.names[name] = None

    @spoken
    def add_result(self, name: str, expression: Expression) -> None:
        """Store an expression's values in the plan, and show them in its reports."""
        case, linear, earlier = self._case, self._linear(expression), self._bridge.results
        ours = OWN_RESULTS | (RESULTS.keys() & self._base.columns.keys())
        taken, dims = {*ours, *earlier, "inputs", FLOW, "goal"}, [*map(str, linear.coord_dims)]
        in_use = [dim for result in earlier.values() for dim in result.coord_dims]
        _check_new(
            name, {*taken, *in_use, *dims, *filter(case.axes.get, case.axes), *case.dataset.dims}
        )
        for dim in dims:
            if dim in taken or not PLAIN_NAME.fullmatch(dim):
                problem = tr("a plan cannot hold its dimension {dim!r}", dim=dim)
                raise bad_input(name, problem, tr("Sum over it, or rename it."))
        earlier[name] = linear

    @cached_property
    def _bridge(self) -> Bridge:
        """Made on first use, since importing linopy takes longer than most solves."""
        from linoplan.planning.linopy_bridge import Bridge

        bridge = Bridge(self._base, self._relabelled)
        if self._solved:
            bridge.snapshot()
            bridge.hand_back(self._solved)
        return bridge

    def _snapshot(self) -> Snapshot:
        return self._bridge.snapshot() if "_bridge" in vars(self) else self._base

    def _remember(self, answer: Answer) -> None:
        self._solved = answer
        if "_bridge" in vars(self):
            self._bridge.hand_back(answer)

    def _linear(self, expression: Expression) -> linopy.LinearExpression:
        return self._bridge.linear(expression)

    def _add_row(
        self, name: str, linear: linopy.LinearExpression, sense: str, value: Value
    ) -> Block:
        _check_new(name, self.model.constraints)
        if name in OWN_RULES:
            raise bad_input(
                "name",
                tr("{name!r} is one of linoplan's own rules", name=name),
                tr("Choose another."),
            )
        limit = aligned(value, coords := _coords(linear), name)
        if (np.isinf(limit) & (limit != {AT_MOST: np.inf, AT_LEAST: -np.inf}.get(sense))).any():
            raise bad_input(
                name, tr("an infinite limit cannot be met"), tr("Give NaN for no limit.")
            )
        finite = abs(limit) < np.inf
        with self._bridge.strict():
            # With `nothing` in every row, one whose terms all cancel is still enforced.
            whole = linear.fillna(0) + self.model.variables[NOTHING]
            mask = finite if finite.ndim or not finite else None
            self.model.add_constraints(whole, sense, limit.where(finite, 0), name=name, mask=mask)
        return Block(coords, np.empty(0), np.empty(0))

    def _input_in(self, value: Any, coords: list[pd.Index]) -> tuple[Input, np.ndarray] | None:
        """The declared input that a limit is, with its cell for each row."""
        case, name = self._case, str(getattr(value, "name", ""))
        if name in INPUTS or name not in case.inputs or not case.labelled(name).equals(value):
            return None
        cells = case.labelled(name).copy(data=case.numbered(*case.dims(name)).values)
        return case.inputs[name], aligned(cells, coords, name).fillna(-1).values.ravel().astype(int)

    def _index(self, dim: str) -> pd.Index:
        if self._case.axes.get(dim) or (dim in self._case.axes and dim not in self.case.dims):
            return self._case.index(dim)
        if dim in self._case.dataset.dims:
            return self._case.dataset.get_index(dim).rename(dim)
        return self._bridge.flows[0].of(dim)[0]


def _check_new(name: str, taken: Collection[Any]) -> None:
    if name in taken or not PLAIN_NAME.fullmatch(name):
        raise bad_input(
            "name",
            tr("{name!r} is taken, or is not a plain name", name=name),
            tr("Choose another."),
        )


def _coords(linear: linopy.LinearExpression) -> list[pd.Index]:
    return [linear.indexes[dim] for dim in linear.coord_dims]
