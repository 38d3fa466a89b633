"""The figures of a plan that a comparison shows, over its whole horizon or over some periods."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from linoplan.case.grading import ratio
from linoplan.model.blend import Blend, is_full, left_of
from linoplan.model.rules.outputs import decisions_of
from linoplan.results.report.key_figures import met_percent, stock_of_lots, whole_margin
from linoplan.results.solution.solution import Solution


class Figures:
    """Over the whole horizon. Masses are by the dimension that their docstring names."""

    def __init__(self, plan: Solution) -> None:
        self.plan = plan
        self.case = plan.case
        self.is_counted = np.ones(len(plan.case.periods), dtype=bool)

    def counted(self, values: np.ndarray) -> np.ndarray:
        """Values by something and period, in the periods that count."""
        return values[:, self.is_counted]

    @cached_property
    def blend(self) -> Blend:
        """The flows of the periods that count."""
        return _flows_in(self.plan, self.is_counted)

    def objective(self) -> float:
        return self.plan.objective

    def goals(self) -> pd.Series:
        return self.plan["objective_by_goal"].to_series()

    def whole_margin(self) -> float:
        return whole_margin(self.plan)

    def stock(self) -> np.ndarray:
        """By primary, at the end."""
        return np.asarray(stock_of_lots(self.plan).sum(axis=1))

    def delivered(self) -> np.ndarray:
        """By product, ships included."""
        return self.blend.total("product")

    def loaded(self) -> np.ndarray:
        """By terminal."""
        return self._total("terminal_load")

    def made(self) -> np.ndarray:
        """By primary."""
        return np.asarray(self.counted(self.plan.quantity("made")).sum(axis=1))

    def fed(self) -> np.ndarray:
        """By process."""
        has_feed = self.case.has("process") and "feed" not in self.plan.listed("added_results")
        return self._total("feed") if has_feed else np.zeros(self.case.shape("process"))

    def margins(self) -> np.ndarray:
        """By product."""
        return self._total("margin")

    def demand_met_percent(self) -> float:
        return met_percent(*self._demand_and_shortfall())

    def grades_off_limit(self) -> int:
        off_limit = (self.counted(each.off_limit) for each in self.plan.deliveries)
        return sum(int(np.count_nonzero(grades)) for grades in off_limit)

    def full_terminals(self) -> int:
        is_terminal_full = is_full(
            self.plan["terminal_load"].values, self.case["terminal_capacity"]
        )
        return int(self.counted(is_terminal_full).sum())

    def deviations(self) -> np.ndarray:
        """In %: shortfall as a share of demand, then by parameter the mean over the products."""
        demand, shortfall = map(np.array, self._demand_and_shortfall())
        means = _mean_of_known(self._deviations_by_product(), axis=0)
        return np.append(ratio(100 * shortfall, demand), means)

    def _deviations_by_product(self) -> np.ndarray:
        return self.plan["mean_relative_deviation"].values

    def _demand_and_shortfall(self) -> tuple[float, float]:
        demand = self.counted(self.case.wanted).sum()
        shortfall = self.counted(self.plan.shortfall).sum()
        return float(demand), float(shortfall)

    def _total(self, result: str) -> np.ndarray:
        return np.asarray(self.counted(self.plan[result].values).sum(axis=1))


class FiguresOfPeriods(Figures):
    """Over some periods, as if the plan ended with the last of them."""

    def __init__(self, plan: Solution, periods: list[str]) -> None:
        super().__init__(plan)
        self.is_counted = np.isin(plan.case.periods, periods)
        last = np.flatnonzero(self.is_counted)[-1]
        self._is_by_then = np.arange(len(plan.case.periods)) <= last

    def objective(self) -> float:
        return float(self.goals().sum())

    def goals(self) -> pd.Series:
        """The goals that have a figure for each period.

        The margin bears the cost of opening lots, as it does in the plan that made them.
        """
        deliveries = self.plan.deliveries
        shortfall_cost = self.case["demand_weight"] * self.plan.shortfall
        goals = {
            "demand": self.counted(shortfall_cost).sum(),
            "limits": sum(self.counted(each.limit_penalty).sum() for each in deliveries),
            "targets": sum(self.counted(each.target_penalty).sum() for each in deliveries),
            "margin": 0.0 - self.case["money_weight"] * self.whole_margin(),
        }
        return pd.Series(goals, dtype=float)

    def whole_margin(self) -> float:
        """What is sold only later counts as kept, and the stock is valued at the end of these."""
        so_far = self._so_far
        of_no_product = so_far.quantity("whole_margin") - so_far.quantity("margin").sum(axis=0)
        stock_value = so_far.quantity("value_of_stock")
        running_costs = (of_no_product - stock_value)[self.is_counted]
        return float(self.margins().sum() + running_costs.sum() + stock_value.sum())

    def stock(self) -> np.ndarray:
        so_far = self._so_far
        is_made = np.append(self._is_by_then, True)[self.case.made_in]
        used = so_far.total("primary", "origin") + so_far.quantity("lot_fed", "primary", "origin")
        return np.asarray(left_of(self.plan.lots * is_made, used).sum(axis=1))

    def _deviations_by_product(self) -> np.ndarray:
        target = self.case["target"]
        percent_off = 100 * ratio(np.abs(self.plan.grade - target), np.abs(target))
        return _mean_of_known(self.counted(percent_off), axis=1)

    @cached_property
    def _so_far(self) -> Blend:
        """The plan with nothing done after the last of these periods."""
        done = _flows_in(self.plan, self._is_by_then)
        decisions = {
            name: (by_period * self._is_by_then).ravel()
            for name, by_period in decisions_of(self.plan).items()
        }
        return Blend(done.flows, done.mass, decisions)


def _flows_in(plan: Blend, is_period_kept: np.ndarray) -> Blend:
    is_kept = is_period_kept[plan.flows.period]
    return Blend(plan.flows.take(is_kept), plan.mass[is_kept])


def _mean_of_known(values: np.ndarray, axis: int) -> np.ndarray:
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis))
