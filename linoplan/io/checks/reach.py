"""Warns of ores that no product can take, and of products that no ore can reach."""

from __future__ import annotations

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.errors import Finding
from linoplan.model.rules.processes import at_hand
from linoplan.model.rules.ships import is_wanted
from linoplan.text.language import tr, translatable
from linoplan.text.wording import choose_from


def warn_of_loose_ends(case: Case, findings: Findings) -> None:
    wanted, exists = np.asarray(is_wanted(case).any(axis=1)), at_hand(case)
    if not wanted.any():
        problem = tr("the case has no demand and no ship's cargo, so nothing is delivered")
        fix = tr("Give the demand of at least one product.")
        findings.add(Finding("demand", problem, fix), warning=True)
        return
    _warn_of_no_ore(case, findings, exists)
    _warn_of_no_destination(case, findings, exists, wanted)
    _warn_of_no_mass(case, findings)
    _warn_of_no_demand(case, findings, wanted)


def _warn_of_no_ore(case: Case, findings: Findings, exists: np.ndarray) -> None:
    may_take = case.pairs & (case["max_share"] > 0)
    has_ore = may_take.T.astype("f4") @ exists.astype("f4") > 0
    has_ore[case.codes["imposed_product"], case.codes["imposed_period"]] = True
    starved = (case["demand"] > 0) & ~has_ore

    def describe(i: Index) -> tuple[str, str]:
        periods = case.span(np.flatnonzero(starved[i]))
        total = case["demand"][i][starved[i]].sum()
        demand = case.mass(total) if np.isfinite(total) else tr("with no cap")
        problem = tr(
            "has demand ({demand} in {periods}) but no possible ore", demand=demand, periods=periods
        )
        if may_take[:, i[0]].any():
            return problem, tr("Give stock or production to an ore that it may take.")
        return problem, tr("Allow an ore of its family in it.")

    has_kin = np.asarray(case.same_family.any(axis=0))
    _flag_family(case, findings, "product", ~has_kin)
    axes = case.axes_of("product")
    findings.flag("demand", starved.any(axis=1) & has_kin, axes, describe, warning=True)


def _warn_of_no_destination(
    case: Case, findings: Findings, exists: np.ndarray, wanted: np.ndarray
) -> None:
    """Each ore is told once, at the first thing that it lacks."""
    is_imposed = np.isin(case.axes["primary"], case["imposed_primary"])
    stranded = exists.any(axis=1) & ~case.is_fed & ~is_imposed
    has_kin = case.same_family.any(axis=1)
    _flag_family(case, findings, "primary", stranded & ~has_kin)
    stranded &= has_kin

    may_go = case.pairs & (case["max_share"] > 0)
    steps = [
        (
            "allowed",
            case.pairs,
            tr("is 0 for every product of its family, so no product can take this ore"),
            tr("Allow it in a product, or feed it to a process."),
        ),
        (
            "max_share",
            may_go,
            tr("is 0 wherever the ore is allowed, so no product can take it"),
            tr("Raise it, or leave it empty for no limit."),
        ),
        (
            "allowed",
            may_go & wanted,
            tr("this ore may go only into products that have no demand, so it is never used"),
            tr("Give their demand, or allow it in another product."),
        ),
    ]
    for name, destinations, problem, fix in steps:
        has_destination = destinations.any(axis=1)
        _flag_all(case, findings, name, "primary", stranded & ~has_destination, (problem, fix))
        stranded &= has_destination


def _flag_family(case: Case, findings: Findings, dim: str, alone: np.ndarray) -> None:
    """Ores or products whose family the other side does not have."""
    if dim == "primary":
        others = case["product_family"]
        unknown = translatable("no product has the family {family!r}, so this ore is never used")
        missing = translatable(
            "is not given, and every product has a family, so this ore is never used"
        )
    else:
        others = case["primary_family"]
        unknown = translatable(
            "no ore has the family {family!r}, so the product has no possible ore"
        )
        missing = translatable(
            "is not given, and every ore has a family, so the product has no possible ore"
        )

    def describe(i: Index) -> tuple[str, str]:
        family = str(case[f"{dim}_family"][i])
        known = [name for name in dict.fromkeys(others.tolist()) if name]
        problem = tr(unknown, family=family) if family else tr(missing)
        if known:
            return problem, choose_from(family, known)
        return problem, tr("Give a family to both ores and products, or to neither.")

    findings.flag(f"{dim}_family", alone, case.axes_of(dim), describe, warning=True)


def _warn_of_no_mass(case: Case, findings: Findings) -> None:
    """An ore whose masses are all empty. A 0 says that there is none on purpose."""
    has_mass = case.is_given("stock") | case.is_given("production").any(axis=1) | case.is_yielded
    words = (
        tr("is not given, and the ore has no stock and comes from no process"),
        tr("Give its stock or production, or 0 if there is none."),
    )
    # A process that lacks its feed says so itself.
    _flag_all(case, findings, "production", "primary", ~has_mass & ~case.is_fed, words)


def _warn_of_no_demand(case: Case, findings: Findings, wanted: np.ndarray) -> None:
    """The same for a product."""
    is_stated = wanted | case.is_given("demand").any(axis=1)
    words = (
        tr("is not given, and no ship loads this product, so it is never delivered"),
        tr("Give its demand, or 0 if there is none."),
    )
    _flag_all(case, findings, "demand", "product", ~is_stated, words)


def _flag_all(
    case: Case, findings: Findings, name: str, dim: str, wrong: np.ndarray, words: tuple[str, str]
) -> None:
    findings.flag(name, wrong, case.axes_of(dim), lambda _: words, warning=True)
