"""Refuses what a user may have put into a linopy model that would give a wrong plan."""

from __future__ import annotations

import linopy
import numpy as np

from linoplan.errors import InfeasibleError, bad_input
from linoplan.model.builder import NOTHING, Builder
from linoplan.model.declarations import AT_LEAST, AT_MOST
from linoplan.model.expressions import rows_of
from linoplan.text.language import tr


def refuse_nonlinear(model: linopy.Model) -> None:
    """Refuse the features of linopy that the solver lacks, and would otherwise ignore."""
    variables = [variable for _, variable in model.variables.items()]
    constraints = [constraint for _, constraint in model.constraints.items()]
    scaled = any((variable.solver_scaling.values != 1).any() for variable in variables)
    unsupported = {
        tr("a quadratic objective"): model.is_quadratic,
        tr("an objective to maximise"): model.objective.sense != "min",
        tr("SOS constraints"): len(model.variables.sos),
        tr("indicator constraints"): any(constraint.is_indicator for constraint in constraints),
        tr("semi-continuous variables"): len(model.variables.semi_continuous),
        tr("scaled variables or a scaled objective"): scaled or model.objective.scaling != 1,
    }
    for feature, present in unsupported.items():
        if present:
            problem = tr("linoplan cannot solve a model with {feature}", feature=feature)
            fix = tr(
                "Write it with linear constraints on continuous or integer variables, to minimise."
            )
            raise bad_input("model", problem, fix)


def refuse_vanishing_rows(constraint: linopy.Constraint) -> None:
    """Refuse an impossible row with no terms, such as 0 ≥ 5, which linopy would leave out."""
    rows = rows_of(constraint)
    needs_more_than_zero = (rows.sense != AT_MOST) & (rows.limit > 0)
    needs_less_than_zero = (rows.sense != AT_LEAST) & (rows.limit < 0)
    is_empty = np.diff(rows.matrix.indptr) == 0
    if (is_empty & (needs_more_than_zero | needs_less_than_zero)).any():
        raise InfeasibleError(
            tr(
                "No plan exists. Your added rule {name} has a row with no variable in "
                "it, which 0 does not satisfy. Check the labels that it selects.",
                name=constraint.name,
            )
        )


def refuse_unmatched(builder: Builder, terms: linopy.LinearExpression | linopy.Constraint) -> None:
    """Refuse terms in which a variable has only coefficients of 0.

    linopy gives those where a user's array has the label 1, and the model has "1".
    """
    columns = terms.vars.values
    zero_columns = columns[terms.coeffs.values == 0]
    for name, variable in builder.model.variables.items():
        if name == NOTHING or name in builder.stand_ins.variables:  # these are always 0
            continue
        start, stop = variable.range
        its_columns = columns[(columns >= start) & (columns < stop)]
        if its_columns.size and np.isin(its_columns, zero_columns).all():
            problem = tr("has only coefficients of 0, since the model's labels are text")
            fix = tr("Take the arrays that you multiply by from problem.case.")
            raise bad_input(name, problem, fix)
