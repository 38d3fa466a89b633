"""The methods by which a user reads a model and adds to it.

Each checks its arguments, and leaves the work to the `Builder` that the built-in rules use too.
"""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Collection, Hashable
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
from linoplan.io.checks.declared_names import alias_of
from linoplan.io.checks.spelling import standard_spelling
from linoplan.io.released_names import FIRST_INPUTS, FIRST_RESULTS
from linoplan.model.builder import Builder, named_limits
from linoplan.model.building import build_model
from linoplan.model.declarations import EXACTLY
from linoplan.model.expressions import Unpadded, unpadded
from linoplan.model.grouping import Dimension
from linoplan.model.guards import refuse_other_models
from linoplan.model.matching import Value, dims_of, labelled
from linoplan.model.mine import FLOW
from linoplan.model.rules import INPUTS, nonlinear_inputs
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

BUILT_IN_GOALS = ("demand", "limits", "targets", "margin", "change", "other")
# Names that came later stay free for a user, wherever the case does not need them.
BUILT_IN_RULES = {
    *FIRST_INPUTS,
    *(f"ship_{name}" for name in FIRST_INPUTS),
    "supply",
    "whole_ship",
    "one_loading",
}


Method = TypeVar("Method", bound=Callable[..., Any])


def in_problem_language(method: Method) -> Method:
    """Make a method word its errors in the language that its problem was built with."""

    @wraps(method)
    def wrapper(self: Extensible, /, *args: Any, **keywords: Any) -> Any:
        with using_language(self._language, self._case.dataset.attrs):
            return method(self, *args, **keywords)

    return cast(Method, wrapper)


@dataclass
class _OpenModel:
    """A model that its user has had access to, and so may have changed."""

    builder: Builder
    changes: Changes
    names: dict[str, None] = field(default_factory=dict)
    """The names of the user's rules and goals, in the order that they were added."""
    results: dict[str, Unpadded] = field(default_factory=dict)
    """The user's results, by name."""


class Extensible:
    """The methods of `Problem` that read its model, or add to it.

    Values are matched to an expression by label, never by position, and NaN means 'none'.
    """

    _language: str | None = None

    def __init__(self, case: xr.Dataset | Case, max_flows: float, rules: OwnRules | None) -> None:
        started_at = time.perf_counter()
        self._had_non_text_labels = False
        if not isinstance(case, Case):
            dataset = case
            case = checked(dataset, rules.inputs if rules else ())
            # Rules get the case with text labels, so only other users can mix the two kinds.
            self._had_non_text_labels = not rules and _has_non_text_labels(dataset)
        check_size(case, max_flows)
        checked_at = time.perf_counter()

        self._builder = build_model(case)
        self._hand_back: Callable[[linopy.Model], None] | None = None
        if rules:
            rules.add_to(self)
        self._seconds = {
            "check": checked_at - started_at,
            "build": time.perf_counter() - checked_at,
        }

    @property
    def case(self) -> xr.Dataset:
        """The case with text labels, as the model has them, and with the defaults filled in."""
        return case_for_rules(self._case)

    @property
    @in_problem_language
    def model(self) -> linopy.Model:
        """The whole model. Its variable `flow` has one entry for each row of `flows`."""
        for name in nonlinear_inputs(self._case):
            problem = tr("is not linear, so the linopy model alone is not the whole problem")
            fix = tr("Solve it by problem.solve(), and not by linopy's solve.")
            warnings.warn(str(Finding(name, problem, fix)), LinoplanWarning, stacklevel=3)
        return self._opened.builder.model

    @property
    def flows(self) -> pd.DataFrame:
        """The primary, origin, product and period of every possible flow."""
        return pd.DataFrame(self._builder.flows.labels()).rename_axis(FLOW)

    @in_problem_language
    def __getitem__(self, name: str) -> linopy.LinearExpression:
        """What `plan[name]` will hold, as an expression: `problem["terminal_load"]`.

        Parameters
        ----------
        name : str
            A quantity or a variable of the model.

        Returns
        -------
        linopy.LinearExpression
            The quantity, or the variable with 0 where it is masked.

        Raises
        ------
        InputError
            If the model has nothing of that name.
        """
        if name not in self:
            known = [*self._case.quantities, *self._builder.model.variables]
            problem = tr("{name!r} is no quantity or variable of the model", name=name)
            raise bad_input("", problem, choose_from(str(name), known))
        return self._opened.builder[name]

    def __contains__(self, name: object) -> bool:
        return name in self._case.quantities or name in self._builder.model.variables

    @in_problem_language
    def flow_array(self) -> linopy.LinearExpression:
        """The flows as one expression, in the shape that `Plan.flow_array` gives them.

        Returns
        -------
        linopy.LinearExpression
            The flows by primary, origin, product and the case's time dimension.
        """
        return self._opened.builder["flow_array"]

    @in_problem_language
    def total(
        self, *dims: Dimension, weight: Value = 1.0, of: Expression | None = None, **where: Any
    ) -> linopy.LinearExpression:
        """The mass of the flows, summed by some dimensions.

        Parameters
        ----------
        *dims : str or xarray.DataArray
            The dimensions to keep: primary, origin, product, ship, the case's time, family, unit,
            plant, terminal, market, transport, or one that a declared input names. An array gives
            each label of one of those a label of a new dimension, which is named as the array is.
        weight : float or xarray.DataArray, optional
            Multiplies each flow. It may vary over the same dimensions.
        of : linopy.LinearExpression or linopy.Variable, optional
            What to sum in place of the flows.
        **where : str or list of str
            Keep only the flows with these labels, as in `transport="rail"`.

        Returns
        -------
        linopy.LinearExpression
            The sums, by `dims`.

        Raises
        ------
        InputError
            If a dimension or a label is unknown.

        Examples
        --------
        >>> import linoplan
        >>> problem = linoplan.build(linoplan.examples.pfin4())
        >>> railed = problem.total("terminal", "quarter", transport="rail")
        >>> railed.sizes["terminal"], railed.sizes["quarter"]
        (4, 4)
        """
        if of is None:
            self._warn_if_read_at_delivery(weight)
        else:
            self._check_expression(of)
        return self._opened.builder.total(*dims, weight=weight, of=of, **where)

    @in_problem_language
    def deviation(self, value: Value, *dims: Dimension, **where: Any) -> linopy.LinearExpression:
        """How far the blends are from a grade v, as the linear sum D(v) = Σ (grade − v) × mass.

        D(v) ≥ 0 says that a blend's grade is at least v. For a dry grade the mass is the dry
        one, and for a ratio it is the denominator.

        Parameters
        ----------
        value : float or xarray.DataArray
            The grade v. Where it is NaN, D(v) is 0.
        *dims : str or xarray.DataArray
            What makes one blend, as for `total`. By default, product and period.
        **where : str or list of str
            Keep only the flows with these labels.

        Returns
        -------
        linopy.LinearExpression
            D(v), by `dims` and parameter.

        Raises
        ------
        InputError
            If a dimension or a label is unknown, or a lot lacks a grade that is needed.
        """
        builder = self._opened.builder
        dims = dims or ("product", TIME)
        Deviation(dims, where, value).require_assays(builder.flows)
        return builder.deviation(value, *dims, **where)

    @in_problem_language
    def add_variable(
        self,
        name: str,
        *dims: str | pd.Index,
        lower: Value = 0.0,
        upper: Value = math.inf,
        integer: bool = False,
        mask: Value | None = None,
    ) -> linopy.Variable:
        """Add a decision of your own.

        Parameters
        ----------
        name : str
            A plain name that no other variable has.
        *dims : str or pandas.Index
            Dimensions of the case, or named indexes. There is a variable for each of their cells.
        lower, upper : float or xarray.DataArray, optional
            Its bounds. By default it is 0 or more.
        integer : bool, optional
            Whether it must be a whole number.
        mask : xarray.DataArray, optional
            The variable exists only where this is true.

        Returns
        -------
        linopy.Variable
            The new variable.

        Raises
        ------
        InputError
            If the name is taken, or a dimension is unknown.
        """
        builder = self._opened.builder
        _check_new(name, builder.model.variables)
        return builder.add_variable(
            name, *dims, lower=lower, upper=upper, integer=integer, mask=mask
        )

    @in_problem_language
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
        """Add a hard rule.

        Parameters
        ----------
        name : str
            What conflicts, explanations and marginal values call the rule.
        expression : linopy.LinearExpression or linopy.Variable
            What is limited.
        at_most, at_least, exactly : float, xarray.DataArray or expression, optional
            The limits. One that is a declared input, just as `case` has it, goes by that input's
            name, and can be repaired. `exactly` an expression is a balance, which has no price.
        mask : xarray.DataArray, optional
            The rule holds only where this is true.
        says : str, optional
            The rule's sentence in explanations, as in "{what} takes at most {amount}{when}".

        Raises
        ------
        InputError
            If the name is taken, no limit is given, or a limit does not fit the expression.

        Examples
        --------
        >>> import linoplan
        >>> problem = linoplan.build(linoplan.examples.pfin4())
        >>> problem.add_rule("per_ore", problem.total("primary", "quarter"), at_most=200)
        """
        builder = self._opened.builder
        limits = list(named_limits(name, at_most, at_least, exactly))
        _check_sentence(name, says)
        self._check_expression(expression)
        refuse_other_models(builder.model, at_most, at_least, exactly)
        left_side = unpadded(expression)
        for row_name, sense, limit in limits:
            self._check_rule_name(row_name)
            builder.add_rows(row_name, left_side, sense, limit, mask)
            if sense == EXACTLY and isinstance(limit, Expression):
                builder.link_to_inputs(row_name, {})  # a balance, which no planner can loosen
                continue
            shown_name = self._aliased_input_in(limit, left_side) or row_name
            source, cells = self._input_in(limit) or self._nameless_input(shown_name, left_side)
            builder.link_to_inputs(row_name, {added_limit(source, sense, says): cells})
        self._opened.names[name] = None

    @in_problem_language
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
        """Add a soft rule, which a plan may break at a cost.

        Parameters
        ----------
        name : str
            Its goal in `objective_by_goal` and in a strict order. Several calls may share one.
        expression : linopy.LinearExpression or linopy.Variable
            What is judged. With no target or limit, the expression itself is the cost.
        target, at_most, at_least : float or xarray.DataArray, optional
            What the expression should be, or stay within.
        weight : float or xarray.DataArray, optional
            The cost of each unit off the target, or beyond a limit.
        priority : str or xarray.DataArray, optional
            Its class in a strict order, as a code like "MI".

        Raises
        ------
        InputError
            If the name is that of a built-in goal, or the priority is unknown.

        Examples
        --------
        >>> import linoplan
        >>> problem = linoplan.build(linoplan.examples.pfin4())
        >>> problem.add_goal("steady", problem.total("quarter"), target=390, weight=5)
        """
        builder = self._opened.builder
        self._check_expression(expression)
        if name in BUILT_IN_GOALS or not PLAIN_NAME.fullmatch(name):
            problem = tr("{name!r} cannot name a new goal", name=name)
            raise bad_input("name", problem, tr("Use other plain words."))
        first_new_charge = len(builder.charges)
        classes = None if priority is None else _priority_codes(priority)
        limits = {"target": target, "at_most": at_most, "at_least": at_least}
        builder.add_goal(name, expression, **limits, weight=weight, priority=classes)
        builder.add_to_objective(builder.charges[first_new_charge:])
        self._opened.names[name] = None

    @in_problem_language
    def add_result(self, name: str, expression: Expression) -> None:
        """Store an expression's values in the plan, and show them in its reports.

        Parameters
        ----------
        name : str
            The result's name, as in `plan[name]`.
        expression : linopy.LinearExpression or linopy.Variable
            What to store.

        Raises
        ------
        InputError
            If the name is taken, or a plan cannot hold one of the expression's dimensions.
        """
        self._check_expression(expression)
        result = unpadded(expression)
        dims = dims_of(result.coords)
        result_names = self._result_names()
        _check_new(name, {*result_names, *self._dimension_names(), *dims})
        for dim in dims:
            if dim in result_names or not PLAIN_NAME.fullmatch(dim):
                problem = tr("a plan cannot hold its dimension {dim!r}", dim=dim)
                raise bad_input(name, problem, tr("Sum over it, or rename it."))
        self._opened.results[name] = result

    def _result_names(self) -> set[str]:
        """The names in a plan that neither a new result nor one of its dimensions may have."""
        built_in = FIRST_RESULTS | (RESULTS.keys() & (self._builder.built_in or ()))
        return {*built_in, *self._opened.results, "inputs", FLOW, "goal"}

    def _dimension_names(self) -> set[Hashable]:
        """The dimensions of the case, and of the user's results so far."""
        case = self._case
        names = {dim for dim, labels in case.axes.items() if labels} | set(case.dataset.dims)
        for result in self._opened.results.values():
            names.update(dims_of(result.coords))
        return names

    @property
    def _case(self) -> Case:
        return self._builder.flows.case

    @cached_property
    def _opened(self) -> _OpenModel:
        """The model for the user's use. From the first access on, changes to it are looked for."""
        if self._hand_back:
            self._hand_back(self._builder.model)
        return _OpenModel(self._builder, Changes(self._builder))

    @property
    def _was_opened(self) -> bool:
        return "_opened" in vars(self)

    def _tell_linopy(self, hand_back: Callable[[linopy.Model], None]) -> None:
        """Put a solve's outcome into the linopy model, now or when the user first opens it.

        Most models are never opened, and so never pay for this.
        """
        self._hand_back = hand_back
        if self._was_opened:
            hand_back(self._builder.model)

    def _snapshot(self) -> Snapshot:
        """The model as it now stands, with whatever its user has done to it."""
        if not self._was_opened:
            return snapshot_of(self._builder)
        builder = self._builder
        changes = self._opened.changes
        refuse_nonlinear(builder.model)
        changes.follow()
        constraints = builder.model.constraints
        written_in_linopy = [name for name in constraints if name not in builder.meanings]
        for name in written_in_linopy:
            refuse_vanishing_rows(constraints[name])
            if self._had_non_text_labels:
                refuse_unmatched(builder, constraints[name])

        snapshot = snapshot_of(builder)
        rules = [name for name in snapshot.rows if name not in changes.written]
        variables = _own_variables_by_period(snapshot)
        added = Added(
            names=(*self._opened.names, *written_in_linopy),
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
        if self._had_non_text_labels and isinstance(expression, linopy.LinearExpression):
            refuse_unmatched(self._builder, expression)

    def _check_rule_name(self, name: str) -> None:
        _check_new(name, self._builder.model.constraints)
        if name in BUILT_IN_RULES:
            problem = tr("{name!r} is one of linoplan's own rules", name=name)
            raise bad_input("name", problem, tr("Choose another."))

    def _warn_if_read_at_delivery(self, weight: Value) -> None:
        """Warn of a weight that may have been worked out from `production_cost`.

        That input is known by its name, and read in the period that a lot was made. Arithmetic
        drops the name, and a nameless weight is read in the period of delivery.
        """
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
        case = self._case
        name = str(getattr(limit, "name", ""))
        is_declared = name in case.inputs and name not in INPUTS
        if not is_declared or not case.labelled(name).equals(limit):
            return None
        return case.inputs[name], case.numbered(*case.dims(name))

    def _aliased_input_in(self, limit: Any, rows: Unpadded) -> str:
        """The name of a limit that is a declared input named like one of linoplan's, or ""."""
        case = self._case
        name = str(getattr(limit, "name", ""))
        alias = alias_of(name)
        if alias == name or alias not in case.inputs:
            return ""
        has_row_for_each_cell = tuple(coord.name for coord in rows.coords) == case.dims(alias)
        return name if has_row_for_each_cell and case.labelled(alias).equals(limit) else ""

    def _nameless_input(self, name: str, rows: Unpadded) -> tuple[Input, xr.DataArray]:
        """A limit that is no input has a cell of its own for each row."""
        cells = labelled(self._case, np.arange(len(rows.constant)), rows.coords)
        return Input(name, (), Kind.NUMBER), cells


def _has_non_text_labels(case: xr.Dataset) -> bool:
    return any(len(index) and index.inferred_type != "string" for index in case.indexes.values())


def _own_variables_by_period(model: Snapshot) -> list[str]:
    """The user's decisions that are by period, and so have a past to keep in a replan."""
    # A variable that only measures a goal shares its name with a constraint, and decides nothing.
    goal_measures = {name for name, block in model.rows.items() if block.measures}
    not_decisions = model.built_in | goal_measures
    return [
        name
        for name, block in model.columns.items()
        if name not in not_decisions and model.case.time in dims_of(block.coords)
    ]


def _priority_codes(priority: xr.DataArray | str) -> xr.DataArray:
    """Priority classes as codes like "MI", however the user spelled them."""
    array = xr.DataArray(priority)
    codes = []
    for text in label_list(array):
        code = standard_spelling(Kind.PRIORITY, text)
        if text and not code:
            fix = choose_from(text, [known.code for known in PRIORITIES])
            raise bad_input("priority", tr("{name!r} is unknown", name=text), fix)
        codes.append(code or "")
    return array.copy(data=np.reshape(codes, array.shape))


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
