"""The blends that one kind of destination gets, period by period, against their specifications.

It works out D(v) from each blend's content, apart from the model's sums, and so checks them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linoplan.case.destinations import Destination
from linoplan.case.grading import ratio


@dataclass(frozen=True)
class Deliveries:
    """Arrays are by the destination's labels and period, and grades also by parameter."""

    destination: Destination
    mass: np.ndarray
    content: np.ndarray
    carrier: np.ndarray
    variance: np.ndarray
    """Of the content, for an assayed parameter."""
    safety: np.ndarray
    """The margin that the content is to keep from its limits."""

    @cached_property
    def grade(self) -> np.ndarray:
        return ratio(self.content, self.carrier)

    def deviation(self, value: np.ndarray) -> np.ndarray:
        """D(v); 0 where v is not given."""
        return np.nan_to_num(self.content - value * self.carrier)

    @cached_property
    def judged(self) -> np.ndarray:
        """Whether there is a grade, and a soft limit for it."""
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
        spec = self.destination
        above, below = (
            np.fmax(0, sign * (self.content - spec[limit] * self.carrier) + self.safety)
            for sign, limit in ((1, "upper"), (-1, "lower"))
        )
        return spec["upper_weight"] * above + spec["lower_weight"] * below

    @property
    def target_penalty(self) -> np.ndarray:
        spec = self.destination
        target = np.where(np.isnan(spec["pinned_grade"]), spec["target"], np.nan)
        return spec["grade_weight"] * np.abs(self.deviation(target))
