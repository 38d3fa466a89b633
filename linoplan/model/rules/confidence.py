"""Limits that hold with a stated chance, given the uncertainty of the assays.

With z the normal quantile of `confidence`, a delivery's margin of safety is

    s = z · √Σ (assay_std_dev · b · x)²

and each soft or hard limit is judged on D(upper) + s, or D(lower) − s. `Mine.safety` gives s.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.language import tr
from linoplan.model.declarations import Idle, Rule
from linoplan.schema import Input, Kind
from linoplan.wording import number

# fmt: off
CONFIDENCE = Input("confidence", ("product", "parameter"), Kind.NUMBER,
    "Chance, from 50 to under 100, with which each limit is to hold; not for a formula",
    default=50.0, unit="%", since=2,
    pt=("Confiança", "Chance, em %, de 50 a menos de 100, de cada limite ser cumprido"))
# fmt: on


def _check(case: Case, findings: Findings) -> None:
    def out_of_range(i: Index) -> tuple[str, str]:
        fix = tr("Did you mean {chance}? ", chance=number(100 * chance[i])) * bool(
            0.5 <= chance[i] < 1
        )
        return tr("{chance} is not from 50 to under 100", chance=number(chance[i])), tr(
            "{fix}It is in %.", fix=fix
        )

    chance, axes = case["confidence"], case.axes_of("product", "parameter")
    findings.flag("confidence", (chance < 50) | (chance >= 100), axes, out_of_range)
    is_known, is_formula = case.is_given("assay_std_dev").any(axis=0), case.grading.is_formula
    if case.as_given["confidence"].shape[-1] < len(is_formula):  # it is for all that can have it
        is_known, is_formula = np.array(is_known.any()), np.array(False)
    formula = tr("is on a formula, which takes none"), tr("Put it on the assayed parameters.")
    findings.flag("confidence", (chance > 50) & is_formula, axes, lambda _: formula)
    certain = (
        tr("has no assay_std_dev to work on"),
        tr("Give the ores' assay_std_dev for this parameter."),
    )
    findings.flag("confidence", (chance > 50) & ~is_formula & ~is_known, axes, lambda _: certain)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "confidence":
        limits = [case[limit] for limit in ("lower", "upper", "hard_lower", "hard_upper")]
        free = np.asarray(np.isnan(limits).all(axis=(0, 2)))
        yield free, tr("that grade has no limit"), tr("Set one too.")


RULE = Rule([CONFIDENCE], check=_check, idle=_idle)
