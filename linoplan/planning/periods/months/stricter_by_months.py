"""Warnings of what asks more of the months than it did of their quarter.

A quarter's plan, spread by one profile, is a plan for its months. That fails for masses with
different profiles, for what cannot be divided, and for a margin of safety. Even then the months
have a plan, unless something obliges the mine to move or to keep ore. Where something does,
the months' hard rules are solved to find out.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import check_size
from linoplan.errors import Finding, InputError
from linoplan.io.checks.checked_case import checked
from linoplan.planning.periods.months.stock_limits import STOCK_LIMITS, UPPER_LIMITS, opening_level
from linoplan.results.analysis.hard_rules import has_plan
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.infeasibility import Undecided
from linoplan.solver.reading import snapshot_of_case
from linoplan.text.language import tr
from linoplan.text.wording import listing

OBLIGATIONS = (
    "min_delivery",
    "min_production",
    "must_use",
    "min_use",
    "rail_min",
    "imposed_mass",
    "ship_cargo",
    "min_stock",
)
"""The inputs that a mine which stands still may fail to meet."""
ON_THE_WAY_TO_A_SHIP = (*STOCK_LIMITS, "terminal_capacity", "rail_min", "rail_max")
HARD_LIMITS = ("hard_lower", "hard_upper")
MOST_FLOWS_TO_TRY = 200_000
SECONDS_TO_TRY = 5.0


def stricter_by_months(
    quarterly: Case, monthly: xr.Dataset, shares: Mapping[str, np.ndarray]
) -> Iterator[Finding]:
    """`shares` has those of each mass that the case uses, by quarter and month."""
    yield from _opening_stock_judged_cautiously(quarterly)
    obligations = _obligations(quarterly)
    reasons = list(_reasons(quarterly, shares))
    if not obligations or not reasons or _is_known_to_have_plan(monthly):
        return
    for reason in reasons:
        problem = tr(
            "may be impossible to meet by months, even if the quarters have a plan: {reason}",
            reason=reason,
        )
        yield Finding(listing(obligations), problem, tr("Check the monthly case."))


def _is_known_to_have_plan(monthly: xr.Dataset) -> bool:
    try:
        case = checked(monthly, quiet=True)
        check_size(case, MOST_FLOWS_TO_TRY)
        return has_plan(snapshot_of_case(case, goals=False), Clock(SECONDS_TO_TRY))
    except (InputError, Undecided):
        return False


def _opening_stock_judged_cautiously(case: Case) -> Iterator[Finding]:
    has_margin = _has_margin_of_safety(case, "lower", "upper", *HARD_LIMITS)
    ores = np.flatnonzero(has_margin & (case["stock"] > 0))
    if ores.size:
        problem = tr(
            "is √3 times as large by months, since a quarter's lot becomes three. The opening "
            "stock of {ores} stays whole, so its confidence is judged more cautiously than before",
            ores=listing(case.names("primary", ores)),
        )
        fix = tr("For an ore that is only in stock, put the quarter's value back.")
        yield Finding("assay_std_dev", problem, fix)


def _has_margin_of_safety(case: Case, *limits: str) -> np.ndarray:
    """By primary: whether a confidence counts its assay error against one of these limits."""
    has_limit = ~np.isnan([case[limit] for limit in limits]).all(axis=(0, 2))
    is_guarded = has_limit & (case["confidence"] > 50)
    return np.asarray(((case.reaches @ is_guarded) & (case["assay_std_dev"] > 0)).any(axis=1))


def _obligations(case: Case) -> list[str]:
    asked = [name for name in OBLIGATIONS if (case[name] > 0).any()]
    overfull = [name for name in UPPER_LIMITS if (case[name] < opening_level(case, name)).any()]
    return asked + overfull


def _reasons(case: Case, shares: Mapping[str, np.ndarray]) -> Iterator[str]:
    """Why the quarters' plan cannot simply be spread over the months."""
    profiles = _one_of_each_profile(shares)
    if len(profiles) > 1:
        yield tr("{names} have different profiles", names=_cited(case, profiles))
    limits = _limits_on_ships(case, shares)
    if limits:
        yield tr("each ship is loaded in one month, within {limits}", limits=_cited(case, limits))
    if (case["train_size"] > 0).any():
        yield tr("each month takes whole trains")
    if case.gives("min_ore_mass"):
        yield tr("min_ore_mass holds in each month")
    if _has_margin_of_safety(case, *HARD_LIMITS).any():
        yield tr("each month must keep the hard limits with the confidence asked for")


def _cited(case: Case, names: list[str]) -> str:
    return listing(case.inputs[name].cited for name in names)


def _one_of_each_profile(shares: Mapping[str, np.ndarray]) -> list[str]:
    names: list[str] = []
    for name, profile in shares.items():
        if not any(np.allclose(profile, shares[other], rtol=0, atol=1e-12) for other in names):
            names.append(name)
    return names


def _limits_on_ships(case: Case, shares: Mapping[str, np.ndarray]) -> list[str]:
    """Those that could keep a quarter's ships from all loading in its last month."""
    if not case["ship_cargo"].any():
        return []
    limits = [name for name in ON_THE_WAY_TO_A_SHIP if case.gives(name)]
    if case.gives("port_capacity"):
        capacity = case["port_capacity"]
        cargoes = case.ship_window * case["ship_cargo"][:, None]
        most_loaded = cargoes.sum(axis=0, where=cargoes <= capacity)
        if (most_loaded > capacity * shares["port_capacity"][:, -1]).any():
            limits.append("port_capacity")
    return limits
