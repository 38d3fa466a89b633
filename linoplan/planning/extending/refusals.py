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
    """A `Program` cannot hold these, and leaving them out would solve another problem."""
    scaled = any((v.solver_scaling.values != 1).any() for _, v in model.variables.items())
    unsupported = {
        tr("a quadratic objective"): model.is_quadratic,
        tr("an objective to maximise"): model.objective.sense != "min",
        tr("SOS constraints"): len(model.variables.sos),
        tr("indicator constraints"): any(c.is_indicator for _, c in model.constraints.items()),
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
    """linopy leaves out a row with no terms, even if it says 0 ≥ 5."""
    rows = rows_of(constraint)
    is_above_zero = (rows.sense != AT_MOST) & (rows.limit > 0)
    is_below_zero = (rows.sense != AT_LEAST) & (rows.limit < 0)
    is_empty = np.diff(rows.matrix.indptr) == 0
    if (is_empty & (is_above_zero | is_below_zero)).any():
        raise InfeasibleError(
            tr(
                "No plan exists. Your added rule {name} has a row with no variable in "
                "it, which 0 does not satisfy. Check the labels that it selects.",
                name=constraint.name,
            )
        )


def refuse_unmatched(builder: Builder, terms: linopy.LinearExpression | linopy.Constraint) -> None:
    """linopy gives a coefficient of 0 where an array has the label 1 and the model has '1'."""
    labels = terms.vars.values
    with_zero = labels[terms.coeffs.values == 0]
    for name, variable in builder.model.variables.items():
        ours = labels[(labels >= variable.range[0]) & (labels < variable.range[1])]
        is_always_zero = name == NOTHING or name in builder.stand_ins.variables
        if ours.size and not is_always_zero and np.isin(ours, with_zero).all():
            problem = tr("has only coefficients of 0, since the model's labels are text")
            fix = tr("Take the arrays that you multiply by from problem.case.")
            raise bad_input(name, problem, fix)
