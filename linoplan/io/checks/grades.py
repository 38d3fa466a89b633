"""Warns of grades that are far from those of the other lots, as 6.5 is among 64 and 66.

Such a grade is usually a slipped decimal point, or a fraction among percentages. But it may be
real: a limestone has little iron, and a lean lot may be there to dilute the others. So each
parameter's grades are split into groups at wide gaps, one group is taken as the usual one, and a
grade outside it is reported only if nothing in the case explains it.
"""

from __future__ import annotations

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.io.checks.consistency import varying_dims
from linoplan.io.checks.figures import is_code
from linoplan.io.checks.ranges import range_text, split_at_gaps
from linoplan.text.language import tr, translatable
from linoplan.text.wording import fold, number

LOTS = ("stock_grade", "opening_grade", "production_grade")
AIMS = ("target", "pinned_grade", "pinned_mean_grade")
FLOORS = ("lower", "hard_lower")
CEILINGS = ("upper", "hard_upper")
LIMITS = (*AIMS, *FLOORS, *CEILINGS)
FAR = 5
"""The ratio that sets a grade apart from lots that agree, as they do on their main component."""
VERY_FAR = 30
"""The same where lots differ anyway, as they do on impurities."""
MAY_BE_NEGATIVE = ("loi", "ppc", "pf")
"""Names of the loss on ignition. It is negative for magnetite, which gains mass."""

_NONE = np.empty(0)


def is_main_component(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Whether lots with this range of grades are mostly made of it, as iron ores are of Fe."""
    return (low >= 20) & (high <= 2 * low)


def warn_of_odd_grades(case: Case, findings: Findings) -> None:
    """Warn of the odd grades of lots, and of limits that are far from every lot."""
    tables = _grade_tables(case)
    parameters = [_Parameter(case, tables, index) for index in range(len(case.axes["parameter"]))]
    odd_lots = [parameter.odd_lots() for parameter in parameters]
    for name, table in tables.items():
        odd = odd_lots if name in LOTS else [parameter.odd_limits(name) for parameter in parameters]
        if any(grades.size for grades in odd):
            columns = [np.isin(table[..., index], grades) for index, grades in enumerate(odd)]
            _flag(case, findings, name, table, np.stack(columns, axis=-1), parameters)


def _grade_tables(case: Case) -> dict[str, np.ndarray]:
    """The inputs of grades that the case gives, each with every parameter on its last axis."""
    count = len(case.axes["parameter"])
    tables = {}
    for name in (*LOTS, *LIMITS):
        values = case.as_given[name]
        if not np.isnan(values).all():
            tables[name] = np.broadcast_to(values, (*values.shape[:-1], count))
    return tables


def _flag(
    case: Case,
    findings: Findings,
    name: str,
    table: np.ndarray,
    wrong: np.ndarray,
    parameters: list[_Parameter],
) -> None:
    dims = varying_dims(case, name, table)
    table = table.reshape(case.shape(*dims))
    wrong = wrong.reshape(case.shape(*dims))
    if name in LOTS:
        problem = translatable("{value} is far from the other lots, which have {span}")
    else:
        problem = translatable("{value} is far from the lots, which have {span}")

    def describe(cell: Index) -> tuple[str, str]:
        value = number(table[cell])
        if table[cell] < 0:
            return tr("{value} is negative", value=value), tr("Check its sign.")
        span = range_text(parameters[cell[-1]].usual)
        fix = tr("Check the decimal mark, and that lots and limits are in one unit.")
        return tr(problem, value=value, span=span), fix

    findings.flag(name, wrong, case.axes_of(*dims), describe, warning=True)


class _Parameter:
    """The grades that a case gives for one parameter. Every array of them is in rising order."""

    def __init__(self, case: Case, tables: dict[str, np.ndarray], index: int) -> None:
        self.case = case
        self.index = index
        self.by_input = {name: _distinct(table[..., index]) for name, table in tables.items()}
        lots = self.positive(*LOTS)
        self.groups = split_at_gaps(lots, FAR) if lots.size else []
        """The positive grades of the lots, split wherever one is far from the next."""
        self.usual = self._usual_group()

    def values(self, *names: str) -> np.ndarray:
        """The grades in some inputs."""
        grades = [self.by_input.get(name, _NONE) for name in names]
        return np.sort(np.concatenate(grades))

    def positive(self, *names: str) -> np.ndarray:
        values = self.values(*names)
        return values[values > 0]

    def odd_lots(self) -> np.ndarray:
        """The grades of lots to warn of."""
        lots = self.values(*LOTS)
        negative = lots[lots < 0]
        if negative.size and self._is_signed(lots):
            return negative[is_code(negative)]
        odd = [negative]
        for group in self.groups:
            if group[0] < self.usual[0]:
                odd.append(self._too_low(group))
            elif group is not self.usual:
                odd.append(self._too_high(group))
        return np.concatenate(odd)

    def odd_limits(self, name: str) -> np.ndarray:
        """The values to warn of in the input `name`, which is one of `LIMITS`."""
        if not self.groups:
            return _NONE
        values = self.by_input[name]
        least_lot = self.values(*LOTS)[0]
        low = self.groups[0][0]
        high = self.groups[-1][-1]
        above = values >= FAR * high
        if name in CEILINGS:  # a loose one is usual, and 100 % is a way to say none
            above &= (values > 100) | ((values >= 50 * high) & (values != 100))
        below = (values > 0) & (values * FAR <= low) & (least_lot > 0)
        if not is_main_component(low, high):
            # An impurity may be wanted far below every lot, if another of its limits is in reach.
            has_limit_in_reach = (self.positive(*LIMITS) * FAR > low).any()
            below &= name not in FLOORS and not has_limit_in_reach
        # The floor of an impurity, worked out from its target, may well be a little below 0.
        least_plausible = -20 if name in FLOORS else 0
        negative = (values < least_plausible) & (least_lot >= 0)
        return values[above | below | negative]

    def _usual_group(self) -> np.ndarray:
        """The group that the limits agree with, or else the largest that can be percentages."""
        limits = self.positive(*LIMITS)

        def rank(group: np.ndarray) -> tuple[bool, bool, int, float]:
            agrees_with_limits = bool(_near(limits, group, FAR).any())
            return agrees_with_limits, group[0] <= 100, group.size, group[0]

        return max(self.groups, key=rank, default=_NONE)

    def _is_signed(self, lots: np.ndarray) -> bool:
        """Whether the parameter may be negative: by its name, its limits, or else most lots."""
        if fold(self.case.axes["parameter"][self.index]) in MAY_BE_NEGATIVE:
            return True
        limits = self.values(*LIMITS)
        if limits.size:
            return bool(limits[0] < 0 or limits[-1] == 0)
        return bool(2 * np.count_nonzero(lots < 0) > lots.size)

    def _too_low(self, group: np.ndarray) -> np.ndarray:
        """The odd grades in a group below the usual one."""
        low, high = self.usual[[0, -1]]
        has_slipped = self._slipped(group).all()
        # A limit below the usual lots needs a lean lot to dilute them. It has to be further below
        # to excuse what looks like a slip, unless the usual lots are pure metal.
        lowest_aim = self.positive(*AIMS, *CEILINGS).min(initial=np.inf)
        margin = 1.2 if has_slipped and low < 90 else 1.05
        dilutes = lowest_aim * margin < low
        is_majority = group.size > self.usual.size
        if dilutes or (is_majority and not has_slipped):
            return _NONE
        ratio = FAR if is_main_component(low, high) else VERY_FAR
        return self._without_other_rocks(group[group * ratio <= low])

    def _too_high(self, group: np.ndarray) -> np.ndarray:
        """The odd grades in a group above the usual one."""
        low, high = self.usual[[0, -1]]
        aims = self.positive(*AIMS, *FLOORS)
        if _near(aims, group, 2).any():
            return _NONE
        is_very_far = group >= VERY_FAR * high
        is_no_percentage = (group > 100) & ((high <= 2.5 * low) | is_very_far)
        # From 10 % up it may be an additive, unless the lots are all alike but for the point.
        lots_are_alike = self.usual.size > 1 and high <= 1.25 * low
        is_no_additive = (group < 10) | (lots_are_alike & (group < 90) & self._slipped(group))
        enriches = (aims > 1.2 * high).any()
        doubtful = is_no_additive & is_very_far & ~enriches
        return np.append(group[is_no_percentage], self._without_other_rocks(group[doubtful]))

    def _slipped(self, group: np.ndarray) -> np.ndarray:
        """Whether moving its decimal point would put each grade among the usual ones."""
        powers = np.round(np.log10(np.median(self.usual) / group))
        return _near(group * 10.0**powers, self.usual, 1.25)

    def _without_other_rocks(self, odd: np.ndarray) -> np.ndarray:
        """Leave out the grades of ores that make up for them with another, as limestone does."""
        if not odd.size:
            return odd
        lot_grades = self.case.lot_grade  # by primary, origin and parameter
        this_grade = lot_grades[..., self.index]
        ore_grades = np.nan_to_num(np.fmax.reduce(lot_grades, axis=1))
        is_usual_ore = _near(this_grade, self.usual, 1).any(axis=1)
        usual_grades = np.median(ore_grades[is_usual_ore], axis=0)
        # An ore that is low in this parameter must be rich in another, and the other way round.
        if odd[0] < self.usual[0]:
            makes_up = _is_far_richer(ore_grades, usual_grades)
        else:
            makes_up = _is_far_richer(usual_grades, ore_grades)
        is_other_rock = makes_up.any(axis=1) & ~is_usual_ore
        return odd[np.isin(odd, this_grade[~is_other_rock])]


def _distinct(grades: np.ndarray) -> np.ndarray:
    distinct = np.unique(grades)
    return distinct[~np.isnan(distinct)]


def _is_far_richer(rich: np.ndarray, lean: np.ndarray) -> np.ndarray:
    """Whether each grade in `rich` is a large percentage, and far above that in `lean`."""
    return (rich >= 20) & (rich <= 100) & (rich >= FAR * lean)


def _near(values: np.ndarray, group: np.ndarray, ratio: float) -> np.ndarray:
    """Whether each value is within a ratio of the range of a sorted group."""
    return (values * ratio >= group[0]) & (values <= group[-1] * ratio)
