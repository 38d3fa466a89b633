"""Limits that hold with a stated chance, given the uncertainty of the assays.

With z the normal quantile of `confidence`, a delivery's margin of safety is

    s = z · √Σ (assay_std_dev · b · x)²         for each delivery and parameter

and each soft or hard limit is judged on D(upper) + s, or on D(lower) − s. The rules on grades ask
for s as the quantity `safety`, which is 0 in a case with no confidence.

The root is not linear. The model holds s as a variable, and `add_norm` tells the solver its terms.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.destinations import Destination, destination_with, destinations
from linoplan.case.findings import Findings, Index
from linoplan.case.flows import Flows
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.declarations import Caveat, Idle, Quantity, Rule, saying
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.solved_mine import SolvedMine
from linoplan.text.language import tr
from linoplan.text.wording import number

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

CONFIDENCE = Input(
    "confidence",
    ("product", "parameter"),
    Kind.NUMBER,
    "Chance, from 50 to under 100, with which each limit is to hold; not for a formula",
    default=50.0,
    unit="%",
)
LIMITS = ("lower", "upper", "hard_lower", "hard_upper")


def add_variables(problem: Builder, case: Inputs) -> None:
    for destination in destinations(case.checked):
        has_safety = _has_safety(destination)
        if has_safety.any():
            name = f"{destination.prefix}safety"
            variable = problem.add_variable(name, *destination.dims, "parameter", mask=has_safety)
            errors = problem.total(*destination.dims, weight=_error, **destination.where)
            problem.add_norm(variable, errors)


def safety(dim: str, mine: Mine, case: Inputs) -> Sum:
    """s, by product or ship, period and parameter.

    A plan works it out from its flows. A model comes here only if it has no variable for it.
    """
    if not (isinstance(mine, SolvedMine) and case.gives("confidence")):
        return mine.constant(0, dim, TIME, "parameter")
    destination = destination_with(case.checked, [dim])
    root = mine.norm(*destination.dims, weight=_error, **destination.where)
    return root * _has_safety(destination)


def risk_asked(mine: Mine, case: Inputs) -> Sum:
    """By product and parameter: the chance, in %, of crossing a limit that the plan allows."""
    asked = (100 - case.confidence).where(_quantile(case.checked) > 0)
    return mine.constant(asked, "product", "parameter")


def _quantile(case: Case) -> np.ndarray:
    """z, by product and parameter. It is 0 where no assay is uncertain."""
    confidence = case["confidence"]
    chances, position = np.unique(confidence, return_inverse=True)
    quantiles = np.array([NormalDist().inv_cdf(chance / 100) for chance in chances])
    is_uncertain = (case["assay_std_dev"] > 0).any(axis=0) & ~case.grading.is_formula
    return np.where(is_uncertain, quantiles[position.reshape(confidence.shape)], 0.0)


def _error(flows: Flows) -> np.ndarray:
    """z · assay_std_dev · b, by flow and parameter."""
    return _quantile(flows.case)[flows.product] * flows.error


def _has_safety(destination: Destination) -> xr.DataArray:
    """By delivery and parameter: whether there is both a confidence and a limit."""
    has_confidence = _quantile(destination.case)[destination.product, None] > 0
    has_limit = ~np.isnan([destination[limit] for limit in LIMITS]).all(axis=0)
    has_delivery = (destination.most > 0)[..., None]
    has_safety = has_confidence & has_limit & has_delivery
    return destination.case.array(has_safety, *destination.dims, "parameter")


def _caveat(case: Case, product: int, parameter: int) -> Caveat | None:
    if not _quantile(case)[product, parameter]:
        return None
    sentence = tr(
        "{product} must meet it with a confidence of {chance} %.",
        product=case.axes["product"][product],
        chance=number(case["confidence"][product, parameter]),
    )
    return Caveat(sentence, tr(" with the confidence asked for"))


def _check(case: Case, findings: Findings) -> None:
    chance = case["confidence"]
    axes = case.axes_of("product", "parameter")

    def out_of_range(cell: Index) -> tuple[str, str]:
        problem = tr("{chance} is not from 50 to under 100", chance=number(chance[cell]))
        guess = ""
        if 0.5 <= chance[cell] < 1:
            guess = tr("Did you mean {chance}? ", chance=number(100 * chance[cell]))
        return problem, tr("{fix}It is in %.", fix=guess)

    findings.flag("confidence", (chance < 50) | (chance >= 100), axes, out_of_range)

    is_asked = chance > 50
    has_std_dev = case.is_given("assay_std_dev").any(axis=0)
    is_formula = case.grading.is_formula
    if case.as_given["confidence"].shape[-1] < len(is_formula):
        # One value for all parameters is meant for those that can take it.
        has_std_dev = np.array(has_std_dev.any())
        is_formula = np.array(False)

    problem = tr("is on a formula, which takes none")
    fix = tr("Put it on the assayed parameters.")
    findings.flag("confidence", is_asked & is_formula, axes, saying(problem, fix))

    problem = tr("has no assay_std_dev to work on")
    fix = tr("Give the ores' assay_std_dev for this parameter.")
    findings.flag("confidence", is_asked & ~is_formula & ~has_std_dev, axes, saying(problem, fix))


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "confidence":
        limits = [case[limit] for limit in LIMITS]
        has_no_limit = np.asarray(np.isnan(limits).all(axis=(0, 2)))
        yield has_no_limit, tr("that grade has no limit"), tr("Set one too.")


RULE = Rule(
    inputs=[CONFIDENCE],
    quantities=[
        Quantity("safety", partial(safety, "product"), has_variable=True),
        Quantity("ship_safety", partial(safety, "ship"), has_variable=True),
        Quantity.of(risk_asked),
    ],
    variables=add_variables,
    check=_check,
    idle=_idle,
    caveat=_caveat,
    nonlinear_with=CONFIDENCE,
)
