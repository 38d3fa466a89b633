"""The building blocks as a user gets them: those of `Builder`, with checks of what is passed."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, TypeAlias, TypeVar, cast

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.flows import check_size
from linoplan.case.labels import label_list
from linoplan.case.schema import PLAIN_NAME, PRIORITIES, TIME, Input, Kind
from linoplan.errors import Finding, LinoplanWarning, bad_input
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.spelling import spelled
from linoplan.io.released_names import FIRST_INPUTS, FIRST_RESULTS
from linoplan.model.builder import Builder, named_limits
from linoplan.model.building import built
from linoplan.model.declarations import EXACTLY
from linoplan.model.expressions import Unpadded, unpadded
from linoplan.model.grouping import Dimension
from linoplan.model.guards import refuse_other_models
from linoplan.model.matching import Value, dims_of, labelled
from linoplan.model.mine import FLOW
from linoplan.model.rules import INPUTS, curving
from linoplan.model.rules.outputs import RESULTS
from linoplan.model.sums import Deviation
from linoplan.planning.extending.changed_limits import Changes
from linoplan.planning.extending.own_past import keep_past
from linoplan.planning.extending.own_rules import OwnRules
from linoplan.planning.extending.refusals import (
    refuse_nonlinear,
    refuse_unmatched,
    refuse_vanishing_rows,
)
from linoplan.planning.extending.rules_case import case_for_rules
from linoplan.solver.reading import snapshot_of
from linoplan.solver.snapshot import Added, Snapshot, added_limit
from linoplan.text.language import tr
from linoplan.text.wording import choose_from

Expression: TypeAlias = linopy.LinearExpression | linopy.Variable

OWN_GOALS = ("demand", "limits", "targets", "margin", "change", "other")
# Names that came later stay free for a user, wherever the case does not need them.
OWN_RULES = {f"{at}{n}" for n in FIRST_INPUTS for at in ("", "ship_")}
OWN_RULES |= {"supply", "whole_ship", "one_loading"}
OWN_RESULTS = FIRST_RESULTS


Method = TypeVar("Method", bound=Callable[..., Any])


def spoken(method: Method) -> Method:
    """Its errors are in the language that the problem was built with."""

    @wraps(method)
    def speaks(self: Extensible, /, *args: Any, **keywords: Any) -> Any:
        with using_language(self._language, self._case.dataset.attrs):
            return method(self, *args, **keywords)

    return cast(Method, speaks)


@dataclass
class _Opened:
    """A model that its user has had in hand, and what they have added by the building blocks."""

    builder: Builder
    changes: Changes
    names: dict[str, None] = field(default_factory=dict)
    """Of the rules and goals."""
    results: dict[str, Unpadded] = field(default_factory=dict)


class Extensible:
    """The methods of `Problem` that read its model, or add to it.

    Values are matched to an expression by label, never by position, and NaN means 'none'.
    """

    _language: str | None = None

    def __init__(self, case: xr.Dataset | Case, max_flows: float, rules: OwnRules | None) -> None:
        started = time.perf_counter()
        ready = case if isinstance(case, Case) else checked(case, rules.inputs if rules else ())
        indexes = () if isinstance(case, Case) or rules else case.indexes.values()
        self._relabelled = any(len(index) and index.inferred_type != "string" for index in indexes)
        check_size(ready, max_flows)
        checked_at = time.perf_counter()
        self._builder = built(ready)
        self._hand_back: Callable[[linopy.Model], None] | None = None
        if rules:
            rules.add_to(self)
        self._seconds = {"check": checked_at - started, "build": time.perf_counter() - checked_at}

    @property
    def case(self) -> xr.Dataset:
        """The case with text labels, as the model has them, and with the defaults filled in."""
        return case_for_rules(self._case)

    @property
    @spoken
    def model(self) -> linopy.Model:
        """The whole model. Its variable `flow` has one entry for each row of `flows`."""
        for name in curving(self._case):
            problem = tr("is not linear, so the linopy model alone is not the whole problem")
            fix = tr("Solve it by problem.solve(), and not by linopy's solve.")
            warnings.warn(str(Finding(name, problem, fix)), LinoplanWarning, stacklevel=3)
        return self._opened.builder.model

    @property
    def flows(self) -> pd.DataFrame:
        """The primary, origin, product and period of every possible flow."""
        return pd.DataFrame(self._builder.flows.labels()).rename_axis(FLOW)

    @spoken
    def __getitem__(self, name: str) -> linopy.LinearExpression:
        """What `plan[name]` will hold, as an expression: `problem["terminal_load"]`.

        The name of a variable gives that variable, with 0 where it is masked.
        """
        if name not in self:
            known = [*self._case.quantities, *self._builder.model.variables]
            problem = tr("{name!r} is no quantity or variable of the model", name=name)
            raise bad_input("", problem, choose_from(str(name), known))
        return self._opened.builder[name]

    def __contains__(self, name: object) -> bool:
        return name in self._case.quantities or name in self._builder.model.variables

    @spoken
    def flow_array(self) -> linopy.LinearExpression:
        """The flows by primary, origin, product and time, as `Plan.flow_array` gives them."""
        return self._opened.builder["flow_array"]

    @spoken
    def total(
        self, *dims: Dimension, weight: Value = 1.0, of: Expression | None = None, **where: Any
    ) -> linopy.LinearExpression:
        """The mass of the flows, summed by `dims`: `total("terminal", "month", transport="rail")`.

        A dimension is primary, origin, product, ship, the case's time, family, unit, plant,
        terminal, market or transport, or one that a declared input names. It may also be an array
        that gives each label of one of those a label of a new dimension, named as the array is.
        Keywords keep only the flows with those labels. `weight` multiplies each flow, and may vary
        over the same dimensions. With `of`, that expression is summed in place of the flows.
        """
        if of is None:
            self._warn_if_read_at_delivery(weight)
        else:
            self._check_expression(of)
        return self._opened.builder.total(*dims, weight=weight, of=of, **where)

    @spoken
    def deviation(self, value: Value, *dims: Dimension, **where: Any) -> linopy.LinearExpression:
        """D(v) = Σ (grade − value) × mass, by `dims` and parameter. It is 0 where value is NaN.

        For a dry grade the mass is the dry one, and for a ratio it is the denominator.
        With no `dims`, it is by product and period.
        """
        builder, dims = self._opened.builder, dims or ("product", TIME)
        Deviation(dims, where, value).require_assays(builder.flows)
        return builder.deviation(value, *dims, **where)

    @spoken
    def add_variable(
        self,
        name: str,
        *dims: str | pd.Index,
        lower: Value = 0.0,
        upper: Value = math.inf,
        integer: bool = False,
        mask: Value | None = None,
    ) -> linopy.Variable:
        """A variable for each label of `dims`: dimensions of the case, or named pandas indexes.

        With a `mask`, it exists only where that is true.
        """
        builder = self._opened.builder
        _check_new(name, builder.model.variables)
        return builder.add_variable(
            name, *dims, lower=lower, upper=upper, integer=integer, mask=mask
        )

    @spoken
    def add_rule(
        self,
        name: str,
        expression: Expression,
        *,
        at_most: Value | Expression | None = None,
        at_least: Value | Expression | None = None,
        exactly: Value | Expression | None = None,
        mask: Value | None = None,
        says: str = "",
    ) -> None:
        """A hard rule. Conflicts, explanations and marginal values call it by `name`.

        `says` is its sentence there, as in "{what} takes at most {amount}{when}". A limit that is
        a declared input, just as `case` has it, goes by that input's name, and can be repaired.
        A limit may be an expression too, and `exactly` one is a balance, which has no price.
        With a `mask`, the rule holds only where that is true.
        """
        builder, limits = self._opened.builder, [*named_limits(name, at_most, at_least, exactly)]
        _check_sentence(name, says)
        self._check_expression(expression)
        refuse_other_models(builder.model, at_most, at_least, exactly)
        left = unpadded(expression)
        for row_name, sense, limit in limits:
            self._check_rule_name(row_name)
            builder.add_rows(row_name, left, sense, limit, mask)
            if sense == EXACTLY and isinstance(limit, Expression):
                builder.states(row_name, {})  # a balance, which no planner can loosen
                continue
            given, cells = self._input_in(limit) or self._nameless_input(row_name, left)
            builder.states(row_name, {added_limit(given, sense, says): cells})
        self._opened.names[name] = None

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
        priority: xr.DataArray | str | None = None,
    ) -> None:
        """A soft rule: each unit of the expression off `target`, or beyond a limit, costs `weight`.

        With no target or limit, the expression itself is the cost. `name` is its goal in
        `objective_by_goal` and in a strict order; several calls may share one. `priority` is its
        class in such an order, as a code like "MI".
        """
        builder = self._opened.builder
        self._check_expression(expression)
        if name in OWN_GOALS or not PLAIN_NAME.fullmatch(name):
            problem = tr("{name!r} cannot name a new goal", name=name)
            raise bad_input("name", problem, tr("Use other plain words."))
        earlier = len(builder.charges)
        classes = None if priority is None else _classes(priority)
        limits = {"target": target, "at_most": at_most, "at_least": at_least}
        builder.add_goal(name, expression, **limits, weight=weight, priority=classes)
        builder.add_to_objective(builder.charges[earlier:])
        self._opened.names[name] = None

    @spoken
    def add_result(self, name: str, expression: Expression) -> None:
        """Store an expression's values in the plan, and show them in its reports."""
        self._check_expression(expression)
        case, result, earlier = self._case, unpadded(expression), self._opened.results
        ours = OWN_RESULTS | (RESULTS.keys() & (self._builder.built_in or ()))
        taken, dims = {*ours, *earlier, "inputs", FLOW, "goal"}, dims_of(result.coords)
        in_use = [dim for other in earlier.values() for dim in dims_of(other.coords)]
        of_case = [*filter(case.axes.get, case.axes), *case.dataset.dims]
        _check_new(name, {*taken, *in_use, *dims, *of_case})
        for dim in dims:
            if dim in taken or not PLAIN_NAME.fullmatch(dim):
                problem = tr("a plan cannot hold its dimension {dim!r}", dim=dim)
                raise bad_input(name, problem, tr("Sum over it, or rename it."))
        earlier[name] = result

    @property
    def _case(self) -> Case:
        return self._builder.flows.case

    @cached_property
    def _opened(self) -> _Opened:
        if self._hand_back:
            self._hand_back(self._builder.model)
        return _Opened(self._builder, Changes(self._builder))

    def _remember(self, hand_back: Callable[[linopy.Model], None]) -> None:
        """Most models are never looked at, so how a solve ended goes to linopy only once one is."""
        self._hand_back = hand_back
        if "_opened" in vars(self):
            hand_back(self._builder.model)

    def _snapshot(self) -> Snapshot:
        """The model as it now stands, with whatever its user has done to it."""
        if "_opened" not in vars(self):
            return snapshot_of(self._builder)
        builder, changes = self._builder, self._opened.changes
        model = builder.model
        refuse_nonlinear(model)
        changes.follow()
        direct = [name for name in model.constraints if name not in builder.meanings]
        for name in direct:
            refuse_vanishing_rows(model.constraints[name])
            if self._relabelled:
                refuse_unmatched(builder, model.constraints[name])

        snapshot = snapshot_of(builder)
        rules = [name for name in snapshot.rows if name not in changes.written]
        variables = _own_variables_by_period(snapshot)
        added = Added(
            names=(*self._opened.names, *direct),
            constraints=rules,
            variables=variables,
            results=dict(self._opened.results),
            removed=changes.removed,
            changed_inputs=list(changes.inputs),
            rewritten=list(changes.rewritten),
            notes=changes.notes(),
            warnings=keep_past(snapshot, variables, rules),
        )
        return replace(snapshot, added=added)

    def _check_expression(self, expression: object) -> None:
        if not isinstance(expression, linopy.LinearExpression | linopy.Variable):
            problem = tr("a {name} is not a linear expression", name=type(expression).__name__)
            raise bad_input("", problem, tr("Give the expression, and its limit by keyword."))
        refuse_other_models(self._builder.model, expression)
        if self._relabelled and isinstance(expression, linopy.LinearExpression):
            refuse_unmatched(self._builder, expression)

    def _check_rule_name(self, name: str) -> None:
        _check_new(name, self._builder.model.constraints)
        if name in OWN_RULES:
            problem = tr("{name!r} is one of linoplan's own rules", name=name)
            raise bad_input("name", problem, tr("Choose another."))

    def _warn_if_read_at_delivery(self, weight: Value) -> None:
        """Arithmetic drops an array's name, by which a lot's cost is known to be the lot's."""
        case = self._case
        if not isinstance(weight, xr.DataArray) or weight.name or case.time not in weight.dims:
            return
        cost = case["production_cost"]
        if (cost != cost[:, :1]).any():
            problem = tr("is read in the period of delivery, but production_cost is of the lot's")
            fix = tr("If it is part of this weight, sum it apart. If not, give the weight a name.")
            warnings.warn(str(Finding("weight", problem, fix)), LinoplanWarning, stacklevel=4)

    def _input_in(self, limit: Any) -> tuple[Input, xr.DataArray] | None:
        """The declared input that a limit is, with the flat position of each of its cells."""
        case, name = self._case, str(getattr(limit, "name", ""))
        if name in INPUTS or name not in case.inputs or not case.labelled(name).equals(limit):
            return None
        return case.inputs[name], case.numbered(*case.dims(name))

    def _nameless_input(self, name: str, rows: Unpadded) -> tuple[Input, xr.DataArray]:
        """A limit that is no input has a cell of its own for each row."""
        cells = labelled(self._case, np.arange(len(rows.constant)), rows.coords)
        return Input(name, (), Kind.NUMBER), cells


def _own_variables_by_period(model: Snapshot) -> list[str]:
    """Those that only measure a goal have a constraint of their name, and no past of their own."""
    measuring = {name for name, block in model.rows.items() if block.measures}
    return [
        name
        for name, block in model.columns.items()
        if name not in model.built_in | measuring and model.case.time in dims_of(block.coords)
    ]


def _classes(priority: xr.DataArray | str) -> xr.DataArray:
    """As codes, however they are spelled."""
    given = xr.DataArray(priority)
    codes = {text: spelled(Kind.PRIORITY, text) for text in label_list(given)}
    for text, code in codes.items():
        if text and not code:
            fix = choose_from(text, [known.code for known in PRIORITIES])
            raise bad_input("priority", tr("{name!r} is unknown", name=text), fix)
    return given.copy(
        data=np.reshape([codes[text] or "" for text in label_list(given)], given.shape)
    )


def _check_new(name: str, taken: Collection[Any]) -> None:
    if name in taken or not PLAIN_NAME.fullmatch(name):
        problem = tr("{name!r} is taken, or is not a plain name", name=name)
        raise bad_input("name", problem, tr("Choose another."))


def _check_sentence(name: str, says: str) -> None:
    try:
        says.format(what="", amount="", when="")
    except (LookupError, ValueError, AttributeError):
        problem = tr("cannot say {says!r}", says=says)
        raise bad_input(name, problem, tr("Use {what}, {amount} and {when}.")) from None
