"""Warnings about inputs that are valid, but unlikely to be what was meant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linoplan.case.calendar import calendar_order
from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index, first_along
from linoplan.errors import Finding
from linoplan.io.checks.figures import is_code, warn_of_odd_figures
from linoplan.io.checks.idle import warn_of_idle_inputs
from linoplan.io.checks.reach import warn_of_loose_ends
from linoplan.io.checks.thresholds import warn_of_odd_thresholds
from linoplan.model.rules import RULES
from linoplan.text.language import tr, translatable
from linoplan.text.wording import fold, listing, number

LOTS = ("stock_grade", "production_grade")
AIMS = ("target", "pinned_grade", "pinned_mean_grade")
FLOORS = ("lower", "hard_lower")
CEILINGS = ("upper", "hard_upper")
FAR = 5
"""The ratio that sets a grade apart from lots that agree, as they do on their main component."""
VERY_FAR = 30
"""The same where lots differ anyway, as they do on impurities."""
MAY_BE_NEGATIVE = ("loi", "ppc", "pf")
"""Loss on ignition: magnetite gains mass."""


def check_sense(case: Case, findings: Findings) -> None:
    _warn_of_period_order(case, findings)
    _warn_of_odd_grades(case, findings)
    warn_of_odd_thresholds(case, findings)
    warn_of_odd_figures(case, findings)
    for name in ("min_share", "max_share"):
        _warn_of_fractions(case, findings, name)
    warn_of_loose_ends(case, findings)
    _warn_of_idle_matrix(case.as_given["allowed"], findings)
    for rule in RULES:
        if rule.warn:
            rule.warn(case, findings)
    warn_of_idle_inputs(case, findings)


def _warn_of_period_order(case: Case, findings: Findings) -> None:
    given, right = case.periods, calendar_order(case.periods, case.time)
    if given != right:
        first, due = next(pair for pair in zip(given, right, strict=True) if pair[0] != pair[1])
        problem = tr(
            "is before {due}: the periods are not in calendar order, and "
            "are planned in the order given ({given})",
            due=due,
            given=listing(given, 12),
        )
        fix = tr("Put them in the order {right}.", right=listing(right, 12))
        findings.add(Finding(case.time, problem, fix, {case.time: first}), warning=True)


def _warn_of_fractions(case: Case, findings: Findings, name: str) -> None:
    """Shares are in %, and are often typed as fractions, with 1 for no limit."""
    share, axes = case.as_given[name], case.axes_of("primary", "product")
    limits = (share > 0) & (share < 100)
    fractions, percentages = limits & (share < 1), share[limits & (share > 1)]
    if percentages.size:
        wrong = fractions & (share * FAR < percentages.min())
        problem = translatable("{value} % is far below the other shares")
    else:
        is_unlimited = name == "max_share" and limits.sum() > 1
        wrong = first_along(limits if is_unlimited and not fractions.any() else fractions)
        problem = translatable(
            "{value} is read as {value} %, and no share that is given is above 1 %"
        )

    def describe(i: Index) -> tuple[str, str]:
        return tr(problem, value=number(share[i])), tr("Shares are in %: give 40, not 0.4.")

    findings.flag(name, wrong, axes, describe, warning=True)


def _warn_of_idle_matrix(allowed: np.ndarray, findings: Findings) -> None:
    """Marking the allowed pairs and leaving the others empty is a natural mistake."""
    if (allowed == 1).any() and np.isnan(allowed).any() and not (allowed == 0).any():
        problem = tr("forbids no pair, because an empty cell allows its pair")
        findings.add(
            Finding("allowed", problem, tr("Put 0 where a pair is forbidden.")), warning=True
        )


def _warn_of_odd_grades(case: Case, findings: Findings) -> None:
    count = len(case.axes["parameter"])
    tables = {
        name: np.broadcast_to(values, (*values.shape[:-1], count))
        for name in (*LOTS, *AIMS, *FLOORS, *CEILINGS)
        if not np.isnan(values := case.as_given[name]).all()
    }
    grades = [_Grades.of(case, tables, k) for k in range(count)]
    odd_lots = [grade.odd_lots() for grade in grades]
    for name, table in tables.items():
        odd = odd_lots if name in LOTS else [grade.odd_limits(name) for grade in grades]
        if any(values.size for values in odd):
            wrong = np.stack([np.isin(table[..., k], odd[k]) for k in range(count)], axis=-1)
            _flag_grades(case, findings, name, table, wrong, grades)


def _flag_grades(
    case: Case,
    findings: Findings,
    name: str,
    table: np.ndarray,
    wrong: np.ndarray,
    grades: list[_Grades],
) -> None:
    dims = [d for d, n in zip(case.dims(name), table.shape, strict=True) if (n,) == case.shape(d)]
    table, wrong = (array.reshape(case.shape(*dims)) for array in (table, wrong))

    def describe(i: Index) -> tuple[str, str]:
        value, usual = table[i], grades[i[-1]].usual
        span = tr(" to ").join(dict.fromkeys(map(number, [*usual[:1], *usual[-1:]])))
        if value < 0:
            return tr("{value} is negative", value=number(value)), tr("Check its sign.")
        problem = (
            translatable("{value} is far from the other lots, which have {span}")
            if name in LOTS
            else translatable("{value} is far from the lots, which have {span}")
        )
        fix = tr("Check the decimal mark, and that lots and limits are in one unit.")
        return tr(problem, value=number(value), span=span), fix

    findings.flag(name, wrong, case.axes_of(*dims), describe, warning=True)


@dataclass
class _Grades:
    """The distinct values given for one parameter, in rising order."""

    case: Case
    k: int
    given: dict[str, np.ndarray]
    groups: list[np.ndarray]
    """The positive grades of the lots, parted wherever one is far from the next."""
    usual: np.ndarray
    """The group that the limits, or else most lots, agree with."""

    @classmethod
    def of(cls, case: Case, tables: dict[str, np.ndarray], k: int) -> _Grades:
        distinct = {name: np.unique(table[..., k]) for name, table in tables.items()}
        self = cls(case, k, {n: v[~np.isnan(v)] for n, v in distinct.items()}, [], np.empty(0))
        lots, limits = self.positive(*LOTS), self.positive(*AIMS, *FLOORS, *CEILINGS)
        if lots.size:
            self.groups = np.split(lots, np.flatnonzero(lots[1:] >= FAR * lots[:-1]) + 1)
            self.usual = max(
                self.groups,
                key=lambda g: (_near(limits, g, FAR).any(), g[0] <= 100, g.size, g[0]),
            )
        return self

    def values(self, *names: str) -> np.ndarray:
        return np.sort(np.concatenate([[], *(self.given.get(name, []) for name in names)]))

    def positive(self, *names: str) -> np.ndarray:
        values = self.values(*names)
        return values[values > 0]

    def odd_lots(self) -> np.ndarray:
        lots, limits = self.values(*LOTS), self.values(*AIMS, *FLOORS, *CEILINGS)
        negative = lots[lots < 0]
        # Limits of 0 or less, or mostly negative lots and no limit, mark a signed quantity.
        signed = limits[0] < 0 or limits[-1] == 0 if limits.size else 2 * negative.size > lots.size
        signed |= fold(self.case.axes["parameter"][self.k]) in MAY_BE_NEGATIVE
        if signed and negative.size:
            return negative[is_code(negative)]
        odd = [
            self._too_low(group) if group[0] < self.usual[0] else self._too_high(group)
            for group in self.groups
            if group is not self.usual
        ]
        return np.concatenate([negative, *odd])

    def _too_low(self, group: np.ndarray) -> np.ndarray:
        low = self.usual[0]
        aim = self.positive(*AIMS, *CEILINGS).min(initial=np.inf)
        slipped = self._slipped(group).all()
        # A limit below the usual lots needs a lean lot to dilute them; a pure metal always does.
        dilutes = aim * (1.2 if slipped and low < 90 else 1.05) < low
        is_main = low >= 20 and self.usual[-1] <= 2 * low
        if dilutes or not (slipped or group.size <= self.usual.size):
            return group[:0]
        return self._of_usual_material(group[group * (FAR if is_main else VERY_FAR) <= low])

    def _too_high(self, group: np.ndarray) -> np.ndarray:
        low, high = self.usual[[0, -1]]
        aims = self.positive(*AIMS, *FLOORS)
        if _near(aims, group, 2).any():
            return group[:0]
        no_percentage = (group > 100) & ((high <= 2.5 * low) | (group >= VERY_FAR * high))
        # From 10 % up it may be an additive, unless the lots are all alike but for the point.
        alike = self.usual.size > 1 and high <= 1.25 * low
        doubtful = (group < 10) | (alike & (group < 90) & self._slipped(group))
        doubtful &= (group >= VERY_FAR * high) & ~(aims > 1.2 * high).any()
        return np.append(group[no_percentage], self._of_usual_material(group[doubtful]))

    def _slipped(self, group: np.ndarray) -> np.ndarray:
        """Whether moving its decimal point would put each grade among the usual ones."""
        powers = np.round(np.log10(np.median(self.usual) / group))
        return _near(group * 10.0**powers, self.usual, 1.25)

    def _of_usual_material(self, odd: np.ndarray) -> np.ndarray:
        """Leaves out other rocks, which make up for this grade with another one."""
        if not odd.size:
            return odd
        grades = self.case.lot_grade
        own, most = grades[..., self.k], np.nan_to_num(np.fmax.reduce(grades, axis=1))
        is_usual = _near(own, self.usual, 1).any(axis=1)
        theirs = np.median(most[is_usual], axis=0)
        rich, lean = (most, theirs) if odd[0] < self.usual[0] else (theirs, most)
        other = ((rich >= 20) & (rich <= 100) & (rich >= FAR * lean)).any(axis=1) & ~is_usual
        return odd[np.isin(odd, own[~other])]

    def odd_limits(self, name: str) -> np.ndarray:
        values, lots = self.given[name], self.values(*LOTS)
        if not self.groups:
            return values[:0]
        low, high = self.groups[0][0], self.groups[-1][-1]
        above = values >= FAR * high
        if name in CEILINGS:  # a loose one is usual, and 100 % is a way to say none
            above &= (values > 100) | ((values >= 50 * high) & (values != 100))
        below = (values > 0) & (values * FAR <= low) & (lots[0] > 0)
        if not (low >= 20 and high <= 2 * low):
            # An impurity may be wanted far below every lot, if another of its limits is in reach.
            limits = self.positive(*AIMS, *FLOORS, *CEILINGS)
            below &= name not in FLOORS and not (limits * FAR > low).any()
        # The floor of an impurity, worked out from its target, may well be a little below 0.
        negative = (values < (-20 if name in FLOORS else 0)) & (lots[0] >= 0)
        return values[above | below | negative]


def _near(values: np.ndarray, group: np.ndarray, ratio: float) -> np.ndarray:
    """Whether each value is within a ratio of the range of a sorted group."""
    return (values * ratio >= group[0]) & (values <= group[-1] * ratio)
