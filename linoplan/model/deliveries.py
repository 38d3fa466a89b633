"""The grades that a plan delivers, against their specifications.

It works out D(v) and the cost of the grades from each delivery's totals, with none of the model's
rows. So it is also the independent check of `rules/grades.py`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linoplan.case.destinations import Destination
from linoplan.case.grading import ratio


@dataclass(frozen=True)
class Deliveries:
    """Those of one destination. Arrays are by its labels and period, and grades by parameter."""

    destination: Destination
    mass: np.ndarray
    content: np.ndarray
    """Σ a·x."""
    carrier: np.ndarray
    """Σ b·x."""
    variance: np.ndarray
    """Of the content, for an assayed parameter."""
    safety: np.ndarray
    """The margin of safety s, which the content is to keep from its limits."""

    @cached_property
    def grade(self) -> np.ndarray:
        return ratio(self.content, self.carrier)

    def deviation(self, value: np.ndarray) -> np.ndarray:
        """D(v); 0 where v is not given."""
        return np.nan_to_num(self.content - value * self.carrier)

    @cached_property
    def judged(self) -> np.ndarray:
        """Whether something is delivered, and its grade has a soft limit."""
        limited = ~np.isnan(self.destination["lower"]) | ~np.isnan(self.destination["upper"])
        return limited & (self.mass > 0)[..., None]

    @cached_property
    def off_limit(self) -> np.ndarray:
        """Grade points beyond the soft limits."""
        return self.destination.case.off_limit(
            self.grade, self.destination["lower"], self.destination["upper"]
        )

    @cached_property
    def limit_penalty(self) -> np.ndarray:
        """upper_weight·max(0, D(upper) + s) + lower_weight·max(0, s − D(lower))."""
        spec = self.destination
        # Where there is no limit these are NaN, which fmax turns into 0.
        over_upper = self.content - spec["upper"] * self.carrier
        under_lower = spec["lower"] * self.carrier - self.content
        above = np.fmax(0, over_upper + self.safety)
        below = np.fmax(0, under_lower + self.safety)
        return spec["upper_weight"] * above + spec["lower_weight"] * below

    @property
    def target_penalty(self) -> np.ndarray:
        """grade_weight·|D(target)|, except where the grade is pinned."""
        spec = self.destination
        target = np.where(np.isnan(spec["pinned_grade"]), spec["target"], np.nan)
        return spec["grade_weight"] * np.abs(self.deviation(target))
