"""Warns of ores that no product can take, and of products that no ore can reach."""

from __future__ import annotations

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.errors import Finding
from linoplan.model.rules.processes import can_exist
from linoplan.model.rules.ships import is_wanted
from linoplan.text.language import tr, translatable
from linoplan.text.wording import choose_from


def warn_of_unreachable(case: Case, findings: Findings) -> None:
    """Warn of each product that cannot be made, and each ore that cannot be used."""
    is_ordered = np.asarray(is_wanted(case).any(axis=1))  # by product
    is_at_hand = can_exist(case)  # by primary and period
    if not is_ordered.any():
        problem = tr("the case has no demand and no ship's cargo, so nothing is delivered")
        fix = tr("Give the demand of at least one product.")
        findings.add(Finding("demand", problem, fix), warning=True)
        return
    _warn_of_no_ore(case, findings, is_at_hand)
    _warn_of_no_destination(case, findings, is_at_hand, is_ordered)
    _warn_of_no_mass(case, findings)
    _warn_of_no_demand(case, findings, is_ordered)


def _warn_of_no_ore(case: Case, findings: Findings, is_at_hand: np.ndarray) -> None:
    """A product with demand in a period in which no ore that it may take is at hand."""
    may_take = case.pairs & (case["max_share"] > 0)
    has_ore = may_take.T.astype("f4") @ is_at_hand.astype("f4") > 0
    has_ore[case.codes["imposed_product"], case.codes["imposed_period"]] = True
    lacks_ore = (case["demand"] > 0) & ~has_ore

    def describe(cell: Index) -> tuple[str, str]:
        (product,) = cell
        periods = case.span(np.flatnonzero(lacks_ore[product]))
        total = case["demand"][product][lacks_ore[product]].sum()
        demand = case.mass(total) if np.isfinite(total) else tr("with no cap")
        problem = tr(
            "has demand ({demand} in {periods}) but no possible ore", demand=demand, periods=periods
        )
        if may_take[:, product].any():
            return problem, tr("Give stock or production to an ore that it may take.")
        return problem, tr("Allow an ore of its family in it.")

    family_has_ore = np.asarray(case.same_family.any(axis=0))
    _flag_family(case, findings, "product", ~family_has_ore)
    wrong = lacks_ore.any(axis=1) & family_has_ore
    findings.flag("demand", wrong, case.axes_of("product"), describe, warning=True)


def _warn_of_no_destination(
    case: Case, findings: Findings, is_at_hand: np.ndarray, is_ordered: np.ndarray
) -> None:
    """An ore that can go nowhere. It gets one warning, for the first thing that it lacks."""
    is_imposed = np.isin(case.axes["primary"], case["imposed_primary"])
    needs_product = is_at_hand.any(axis=1) & ~case.is_fed & ~is_imposed
    family_has_product = case.same_family.any(axis=1)
    _flag_family(case, findings, "primary", needs_product & ~family_has_product)
    needs_product &= family_has_product

    may_go = case.pairs & (case["max_share"] > 0)
    # Each leaves fewer destinations than the last: the input to blame, the pairs, problem and fix.
    conditions = [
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
            may_go & is_ordered,
            tr("this ore may go only into products that have no demand, so it is never used"),
            tr("Give their demand, or allow it in another product."),
        ),
    ]
    for name, destinations, problem, fix in conditions:
        has_destination = destinations.any(axis=1)
        _flag_all(case, findings, name, "primary", needs_product & ~has_destination, problem, fix)
        needs_product &= has_destination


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

    def describe(cell: Index) -> tuple[str, str]:
        family = str(case[f"{dim}_family"][cell])
        known = [name for name in dict.fromkeys(others.tolist()) if name]
        problem = tr(unknown, family=family) if family else tr(missing)
        if known:
            return problem, choose_from(family, known)
        return problem, tr("Give a family to both ores and products, or to neither.")

    findings.flag(f"{dim}_family", alone, case.axes_of(dim), describe, warning=True)


def _warn_of_no_mass(case: Case, findings: Findings) -> None:
    """An ore whose masses are all empty. A 0 says that there is none on purpose."""
    has_stock = case.is_given("stock") | case.opening.has_records
    has_mass = has_stock | case.is_given("production").any(axis=1) | case.is_yielded
    problem = tr("is not given, and the ore has no stock and comes from no process")
    fix = tr("Give its stock or production, or 0 if there is none.")
    # A process that lacks its feed has a warning of its own.
    _flag_all(case, findings, "production", "primary", ~has_mass & ~case.is_fed, problem, fix)


def _warn_of_no_demand(case: Case, findings: Findings, is_ordered: np.ndarray) -> None:
    """A product whose demand is all empty. A 0 says that there is none on purpose."""
    is_stated = is_ordered | case.is_given("demand").any(axis=1)
    problem = tr("is not given, and no ship loads this product, so it is never delivered")
    fix = tr("Give its demand, or 0 if there is none.")
    _flag_all(case, findings, "demand", "product", ~is_stated, problem, fix)


def _flag_all(
    case: Case, findings: Findings, name: str, dim: str, wrong: np.ndarray, problem: str, fix: str
) -> None:
    findings.flag(name, wrong, case.axes_of(dim), lambda _: (problem, fix), warning=True)
