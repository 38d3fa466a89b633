"""The lots that a roll carries, with the remnants of each ore gathered into one.

Delivering 2 % less than planned leaves 2 % of every lot that the plan used up, and the next roll
leaves 2 % of that. Kept apart, these remnants would fill the case with lots of a few kilograms.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linoplan.case.grading import ratio
from linoplan.case.opening import mixed
from linoplan.planning.periods.past.past import Past


class LotsLeft(NamedTuple):
    """Each array is by primary and origin of the old case. `grade` is also by parameter."""

    mass: np.ndarray
    port_mass: np.ndarray
    age: np.ndarray
    cost: np.ndarray
    grade: np.ndarray


def lots_left(past: Past, dropped: int) -> LotsLeft:
    """An ore's remnants join the newest of them, at their mean grades, age and cost."""
    case = past.case
    has_several = past.is_remnant.sum(axis=1, keepdims=True) > 1
    is_gathered = past.is_remnant & has_several
    is_newest = _newest(case.lot_age, among=is_gathered)
    remnants = past.left * is_gathered

    def summed(mass: np.ndarray) -> np.ndarray:
        total = (mass * is_gathered).sum(axis=1, keepdims=True)
        return np.where(is_gathered, total * is_newest, mass)

    def averaged(values: np.ndarray) -> np.ndarray:
        mean = ratio((values * remnants).sum(axis=1), remnants.sum(axis=1))
        return np.where(is_newest, mean[:, None], values)

    mean_grade = mixed(case, past.grade_left, remnants)
    return LotsLeft(
        mass=summed(past.left),
        port_mass=summed(past.at_port),
        age=averaged(case.lot_age + dropped),
        cost=averaged(case.lot_cost),
        grade=np.where(is_newest[..., None], mean_grade[:, None], past.grade_left),
    )


def _newest(age: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Marks the newest of each ore's lots `among` these. Of two as new, it is the later listed."""
    least_age = np.where(among, age, np.inf).min(axis=1, keepdims=True)
    is_as_new = among & (age == least_age)
    origins = np.arange(age.shape[1])
    last_listed = np.where(is_as_new, origins, -1).max(axis=1, keepdims=True)
    return np.asarray(origins == last_listed)
