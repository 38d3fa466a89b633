"""Checks of the ships."""

from __future__ import annotations

import numpy as np

from linoplan.case.checked import Case
from linoplan.case.findings import Findings, Index
from linoplan.case.reading import positions


def check_ships(case: Case, findings: Findings) -> None:
    ships, codes = case.axes_of("ship"), case.codes
    for name in ("ship_product", "ship_first_period", "ship_last_period"):
        is_product = name == "ship_product"
        known, noun = (case.axes["product"], "product") if is_product else (case.periods, "period")
        codes[name] = positions(name, case[name], known, ships, noun, findings, required=is_product)
    fix = "Give its cargo, or remove the ship."
    findings.flag(
        "ship_cargo", np.isnan(case["ship_cargo"]), ships, lambda _: ("is not given", fix)
    )

    def backwards(i: Index) -> tuple[str, str]:
        first, last = case["ship_first_period"][i], case["ship_last_period"][i]
        return f"{last} comes before its first period, {first}", "Swap or correct them."

    def by_road(i: Index) -> tuple[str, str]:
        return (
            f"{case['ship_product'][i]} goes by road",
            "Ships are fed by rail: use a rail product.",
        )

    last, product = codes["ship_last_period"], codes["ship_product"]
    findings.flag(
        "ship_last_period", (last >= 0) & (last < codes["ship_first_period"]), ships, backwards
    )
    findings.flag("ship_product", np.append(~case.by_rail, False)[product], ships, by_road)
