"""What each product and each ship's cargo is made of, against its specification.

The layout is that of Table 5.2 of Alves (2007): the lots, then their blend, then the limits.
"""

from __future__ import annotations

import numpy as np

from linoplan.case.destinations import Destination
from linoplan.case.grading import ratio
from linoplan.results.report.key_figures import mass_decimals
from linoplan.results.report.rows import GradeRows
from linoplan.results.report.table import Table
from linoplan.results.report.words import ALL_PERIODS
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr

LIMIT_ROWS = {
    "lower": "Lower limit",
    "upper": "Upper limit",
    "pinned_grade": "Pinned",
    "hard_lower": "Hard lower",
    "hard_upper": "Hard upper",
}


def composition(plan: Solution) -> Table:
    """Each product's blend in each period with demand, and over all of them."""
    case, flows = plan.case, plan.flows
    destination = plan.deliveries[0].destination
    rows = _BlendRows(plan, "Product")
    for product, name in enumerate(case.axes["product"]):
        of_product = np.flatnonzero((flows.product == product) & (flows.ship < 0))
        periods = np.flatnonzero(case["demand"][product] > 0)
        for period in periods:
            of_period = of_product[flows.period[of_product] == period]
            head = (name, case.periods[period])
            rows.add_blend(head, of_period, destination, product, np.array([period]))
        if len(case.periods) > 1 and periods.size:
            rows.add_blend((name, ALL_PERIODS), of_product, destination, product, periods)
    note = tr(
        "Grades are after both handling factors; ! marks one off limit. Over all periods, the "
        "specification is the mean, weighted as the grade is."
    )
    return rows.table("Composition", note, empty=tr("No product has any demand."))


def cargoes(plan: Solution) -> Table:
    """The ore railed for each ship."""
    case = plan.case
    rows = _BlendRows(plan, "Ship")
    for ships in plan.deliveries[1:]:
        for ship, period in np.argwhere(ships.mass > 0).tolist():
            head = (case.axes["ship"][ship], case.periods[period])
            aboard = np.flatnonzero(plan.flows.ship == ship)
            rows.add_blend(head, aboard, ships.destination, ship, np.array([period]))
    note = tr("! marks a grade off limit.")
    return rows.table("Ore railed for each ship", note, empty=tr("No ship is loaded."))


class _BlendRows(GradeRows):
    def __init__(self, plan: Solution, first_column: str) -> None:
        mass = f"Mass, {plan.case.mass_unit}"
        columns = [first_column, "Period", "Unit", "Plant", "Primary", "Origin", "Share, %", mass]
        super().__init__(plan.case, columns, {"Share, %": 2, mass: mass_decimals(plan)})
        self.plan = plan

    def add_blend(
        self,
        head: tuple[str, str],
        chosen: np.ndarray,
        destination: Destination,
        position: int,
        periods: np.ndarray,
    ) -> None:
        """The rows for the blend of the `chosen` flows. Each begins with the cells of `head`.

        `position` is that of its product or ship in `destination`.
        """
        case, plan = self.case, self.plan
        total = self._add_lots(head, chosen)

        weights = self._period_weights(chosen)[periods]
        specification = {
            name: _weighted_mean(destination[name][position, periods], weights)
            for name in ("target", *LIMIT_ROWS)
        }
        if head[1] == ALL_PERIODS:
            specification["pinned_grade"] = case["pinned_mean_grade"][position]

        one_group = np.zeros(len(chosen), dtype=int)
        grades = case.grading.mean(plan.flows.assay[chosen], plan.mass[chosen], one_group, 1)[0]
        off_limit = case.off_limit(grades, specification["lower"], specification["upper"]) != 0
        share = 100.0 if total else np.nan
        blend = (*head, "", "", "Blend", "", share, total)
        self.add(*blend, grades=grades, off_limit=off_limit, strong=True)

        demand = float(destination.most[position, periods].sum())
        target = (*head, "", "", "Demand, target", "", np.nan, demand)
        self.add(*target, grades=specification["target"])
        for name, title in LIMIT_ROWS.items():
            if not np.isnan(specification[name]).all():
                self.add(*head, "", "", title, "", np.nan, np.nan, grades=specification[name])

    def _add_lots(self, head: tuple[str, str], chosen: np.ndarray) -> float:
        """Add a row for each lot that these flows take from, and give their whole mass."""
        case, flows = self.case, self.plan.flows
        flow_mass = self.plan.mass[chosen]
        lot_codes = flows.primary[chosen] * len(case.axes["origin"]) + flows.origin[chosen]
        _, first_flows, lot_of_flow = np.unique(lot_codes, return_index=True, return_inverse=True)
        masses = np.bincount(lot_of_flow, flow_mass, len(first_flows))
        grades = case.grading.mean(flows.assay[chosen], flow_mass, lot_of_flow, len(first_flows))
        total = float(masses.sum())

        units, plants = case["primary_unit"], case["primary_plant"]
        lots = zip(chosen[first_flows].tolist(), masses.tolist(), grades, strict=True)
        for flow, mass, lot_grades in lots:
            primary = flows.primary[flow]
            ore = (str(units[primary]), str(plants[primary]), case.axes["primary"][primary])
            origin = case.axes["origin"][flows.origin[flow]]
            self.add(*head, *ore, origin, 100 * mass / total, mass, grades=lot_grades)
        return total

    def _period_weights(self, chosen: np.ndarray) -> np.ndarray:
        """By period and parameter: how much that period's limits count in their mean.

        They count by the mass that the grade is a share of, such as the dry mass. Then blends
        that are each within their limits have a mean that is within the mean limits too.
        """
        flows = self.plan.flows
        carrier = np.nan_to_num(flows.measured[1][chosen], nan=1.0)
        weights = np.zeros(self.case.shape(self.case.time, "parameter"))
        np.add.at(weights, flows.period[chosen], carrier * self.plan.mass[chosen][:, None])
        return np.where(weights.any(axis=0), weights, 1.0)


def _weighted_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Over the first axis. A NaN that has no weight does not spoil it."""
    return ratio((weights * values).sum(axis=0, where=weights > 0), weights.sum(axis=0))
