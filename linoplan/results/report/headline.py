"""The few named lines with which every summary and report of a plan begins."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linoplan.model.rules.risk import OFF_SPEC
from linoplan.results.report.key_figures import BLEND_RULES, key_figures, mass_decimals
from linoplan.results.report.lots_apart import lots_apart_lines
from linoplan.results.report.words import plain_name
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import fixed, listing, number

Line = tuple[str, str]
"""A name and its text, such as ("Demand met", "98.39 % (305 of 310 kt)")."""


def headline(plan: Solution) -> list[Line]:
    """What the plan earns and sells, what is at risk, and how it was found."""
    writer = _Headline(plan)
    return [
        *writer.money_lines(),
        *writer.mass_lines(),
        *writer.solve_lines(),
        *lots_apart_lines(plan),
    ]


class _Headline:
    def __init__(self, plan: Solution) -> None:
        self.plan = plan
        self.case = plan.case
        self.figures = key_figures(plan)
        self.decimals = mass_decimals(plan)

    def money_lines(self) -> Iterator[Line]:
        if not self.case.has_money:
            return
        yield tr("Margin"), self.money(self.figures["margin"])
        if self.figures["revenue"]:
            yield tr("Revenue"), self.money(self.figures["revenue"])

    def mass_lines(self) -> Iterator[Line]:
        figures = self.figures
        yield tr("Sold"), self.mass(figures["sold"])
        yield tr("Demand met"), self.demand_met()
        if figures["grades_judged"]:
            yield tr("Grades"), self.grades()
        if OFF_SPEC in figures:
            yield tr("Off spec"), self.off_spec()
        if "trains" in self.plan:
            yield tr("Trains"), fixed(self.plan["trains"].sum().item())
        if self.case.axes["ship"]:
            yield tr("Ships"), self.ships()
        if "mass_moved" in figures:
            yield tr("Mass moved"), self.mass_moved()
        yield tr("Stock left"), self.stock_left()

    def solve_lines(self) -> Iterator[Line]:
        yield tr("Status"), self.status()
        options = self.plan.listed("options")
        if options["ranking"] != "weighted" or options["order"]:
            yield tr("Ranking"), _ranking(options["ranking"], options["order"])
        points = fixed(self.plan.objective, 2)
        objective = tr("{points} points (a score, not money; lower is better)", points=points)
        yield tr("Objective"), objective
        rules = self.figures.get("whole_number_rules", [])
        if any(rule in BLEND_RULES for rule in rules):
            yield tr("Blend rules"), self.cost_of_blend_rules(rules)

    def mass(self, amount: float) -> str:
        return f"{fixed(amount, self.decimals)} {self.case.mass_unit}"

    def money(self, amount: float) -> str:
        """Such as "US$ 5,695,000.00 (56.95 US$/t)"."""
        currency, per, factor = self.case.money_unit
        decimals = 2 if abs(amount) < 1e8 else 0
        text = f"{currency} {fixed(amount, decimals)}".lstrip()
        if not currency:
            aside = tr("the case names no currency")
            return f"{text} ({aside})"
        sold = self.figures["sold"] * factor
        if not sold:
            return text
        return f"{text} ({fixed(amount / sold, 2)} {currency}/{per})"

    def demand_met(self) -> str:
        figures = self.figures
        uncapped = float(self.plan.delivered[np.isinf(self.case["demand"])].sum())
        delivered = fixed(figures["delivered"] - uncapped, self.decimals)
        detail = tr("{shown} of {all}", shown=delivered, all=self.mass(figures["demand"]))
        if uncapped:
            detail += tr(", and {mass} sold with no cap", mass=self.mass(uncapped))
        return f"{fixed(figures['demand_met_percent'], 2)} % ({detail})"

    def grades(self) -> str:
        off = fixed(self.figures["grades_off_limit"])
        judged = fixed(self.figures["grades_judged"])
        return tr("{off} off limit (of {all} judged)", off=off, all=judged)

    def off_spec(self) -> str:
        mass = self.figures[OFF_SPEC]
        share = 100 * mass / (self.figures["sold"] or 1)
        return tr(
            "{mass} expected ({share} % of deliveries, counting assay error)",
            mass=self.mass(mass),
            share=fixed(share, 1),
        )

    def ships(self) -> str:
        case = self.case
        loaded_in = case.index(case.time).get_indexer(self.plan["ship_period"].values)
        window_opens = case.ship_window.argmax(axis=1)
        return tr(
            "{ships} loaded ({cargo}; {late} after waiting)",
            ships=(loaded_in >= 0).sum(),
            cargo=case.mass(float(case["ship_cargo"].sum())),
            late=(loaded_in > window_opens).sum(),
        )

    def mass_moved(self) -> str:
        detail = tr("{mass} added", mass=self.mass(self.figures["mass_added"]))
        last_shipped = self.plan.attrs["shipped"]
        if last_shipped:
            detail += tr("; shipped up to {period}", period=last_shipped)
        return f"{self.mass(self.figures['mass_moved'])} ({detail})"

    def stock_left(self) -> str:
        text = self.mass(self.figures["stock_left"])
        idle = self.figures["capacity_not_used"]
        if not idle:
            return text
        aside = tr("capacity not used: {mass}", mass=self.mass(idle))
        return f"{text} ({aside})"

    def gap_percent(self) -> str | None:
        gap = self.figures["gap"]
        return None if gap is None else number(100 * gap, 2)

    def status(self) -> str:
        if self.plan.status == "optimal":
            return tr("optimal")
        gap = self.gap_percent()
        if gap is None:
            return tr("feasible (stopped early, not proven best)")
        return tr("feasible (stopped early, within {gap} % of the best)", gap=gap)

    def cost_of_blend_rules(self, rules: list[str]) -> str:
        """`rules` are all those that need whole numbers, since the cost is of them together."""
        figures = self.figures
        blend_rules = [plain_name(rule, self.case.inputs) for rule in rules if rule in BLEND_RULES]
        other_rules = [tr(rule) for rule in rules if rule not in BLEND_RULES]
        text = tr(
            "cost {points} points against {free} without the {rules}",
            points=fixed(figures["whole_number_cost"], 2),
            free=fixed(figures["objective_in_fractions"], 2),
            rules=listing(blend_rules),
        )
        if other_rules:
            text += tr("; this also covers whole numbers for {others}", others=listing(other_rules))
        gap = self.gap_percent()
        if self.plan.status != "optimal" and gap is not None:
            least = fixed(figures["whole_number_cost_at_least"], 2)
            text += tr(" (at least {least} is proven; gap {gap} %)", least=least, gap=gap)
        return text


def _ranking(ranking: str, order: list[str]) -> str:
    """Such as "strict: limits, demand"."""
    if not order:
        return tr(ranking)
    return tr(ranking) + ": " + ", ".join(map(tr, order))
