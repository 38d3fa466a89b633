"""Warns of masses and money that are far out of line with their neighbours.

A figure is judged against its own row over the periods, then against the rest of its input, and
an input as a whole against the others of its unit. Zeros are never judged, nor compared with.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index, first_along
from linoplan.case.schema import TIME, Input
from linoplan.model.declarations import AT_MOST
from linoplan.model.rules import INPUTS, LIMITS
from linoplan.text.language import tr, translatable
from linoplan.text.wording import number

NINES = [10.0**digits - 1 for digits in range(2, 13)]
CODES = np.sort([*NINES, 99.9, 99.99, 999.9, 999.99, 999.25, 9999.9, 9999.99, 32767, 32768])
"""What loggers and databases write for 'no data', with either sign."""
MILLIONS = [1e6, 1e7, 1e8]
ENDLESS = 1e9
STEP = 5
"""The ratio that sets a figure apart from a steady row, and a code from any neighbours."""
GAP = 30
"""The same among figures that differ anyway, as those of several ores do."""
OTHER_UNIT = 200
"""How far from the middle of its neighbours a figure has to be, to look like t among kt."""
PLAUSIBLE = 10
"""A figure is not too large while it is within this ratio of another input of its unit."""

FAR_IN_ROW = translatable("{value} is far from the other periods, which have {span}")
FAR_IN_INPUT = translatable("{value} is far from the other values, which are {span}")
FAR_IN_CASE = translatable(
    "{value} and the rest of this input are far from {other}, at about {span}"
)
CODE = translatable("{value} looks like a code for no data, but is planned as a figure")


def is_code(values: np.ndarray) -> np.ndarray:
    sizes = np.abs(values)
    return np.asarray(CODES.take(CODES.searchsorted(sizes), mode="clip") == sizes)


def warn_of_odd_figures(case: Case, findings: Findings) -> None:
    tables = [_Figures.of(case, given) for given in case.inputs.values() if _is_judged(case, given)]
    tables = [table for table in tables if table.middle > 0]
    # A code tells nothing of how large a figure may be.
    measures = [table for table in tables if table.scale and table.middle not in CODES]
    for table in tables:
        peers = [other for other in measures if other is not table and other.scale == table.scale]
        table.judge(peers)
        table.report(findings)


def _is_judged(case: Case, given: Input) -> bool:
    has_size = given.unit.startswith(("mass", "money", "resource"))
    if not has_size or given.kind.is_text or np.isnan(case.as_given[given.name]).all():
        return False
    return case[given.name].size > 0


@dataclass
class _Figures:
    """The values of one input, as they were given."""

    case: Case
    given: Input
    values: np.ndarray
    sizes: np.ndarray
    """Their magnitudes; NaN for a 0, for 'no limit', and for those found odd so far."""
    middle: float
    odd: dict[Index, str] = field(default_factory=dict)
    """The problem of each odd cell."""

    @classmethod
    def of(cls, case: Case, given: Input) -> _Figures:
        values = case.as_given[given.name]
        counts = np.isfinite(values) & (values != 0) & ~_means_no_limit(case, given)
        sizes = np.where(counts, np.abs(values), np.nan)
        return cls(case, given, values, sizes, _middle(sizes[counts]))

    @property
    def is_money(self) -> bool:
        return self.given.unit.startswith("money")

    @cached_property
    def scale(self) -> str:
        """The unit in which it compares with other inputs, if there is one."""
        unit = self.given.unit.removesuffix(" and period")
        return unit if unit in ("mass", "money per mass") else ""

    def judge(self, peers: list[_Figures]) -> None:
        middles = np.sort([peer.middle for peer in peers])
        codes = is_code(self.values)
        if codes.any():
            for alike in self._alike():
                self._judge_codes(alike & codes, self.values[alike & ~codes], middles)
        self._judge_rows()
        if np.fmax.reduce(self.sizes, axis=None) >= GAP * np.fmin.reduce(self.sizes, axis=None):
            for alike in self._alike():
                self._judge_input(alike, middles)
        if peers and not self.odd:
            self._judge_whole(peers)

    def report(self, findings: Findings) -> None:
        def describe(i: Index) -> tuple[str, str]:
            if is_code(self.values[i]):
                return self.odd[i], tr("Give the real figure, or leave it empty.")
            if self.given.unit == "mass":
                fix = tr("Check the decimal mark, and that it is in {unit}.", unit=unit)
                return self.odd[i], fix
            return self.odd[i], tr("Check its sign, its decimal mark and its unit.")

        if not self.odd:
            return
        wrong, unit = np.zeros(self.values.shape, dtype=bool), self.case.mass_unit
        for cell in self.odd:
            wrong[cell] = True
        axes = self.case.axes_of(*self.case.dims(self.given.name))
        findings.flag(self.given.name, wrong, axes, describe, warning=True)

    def _alike(self) -> Iterator[np.ndarray]:
        """Masks of the cells that are in one unit: each parameter and resource has its own."""
        dims, shape = self.given.dims, self.values.shape
        kinds = np.zeros(shape, dtype=np.intp)
        for dim in {"parameter", "resource"} & {*dims}:
            kinds = np.indices(shape, sparse=True)[dims.index(dim)]
        if dims == ("penalty",) and shape == self.case.shape("penalty"):
            kinds = self.case.codes["penalty_parameter"]
        for kind in np.unique(kinds):
            yield (kinds == kind) & ~np.isnan(self.sizes)

    def _mark(self, cells: np.ndarray, problem: str, usual: np.ndarray, other: str = "") -> None:
        span = tr(" to ").join(dict.fromkeys(map(number, [*usual[:1], *usual[-1:]])))
        for cell in map(tuple, np.argwhere(cells).tolist()):
            self.odd[cell] = tr(problem, value=number(self.values[cell]), span=span, other=other)
        self.sizes = np.where(cells, np.nan, self.sizes)

    def _judge_codes(self, codes: np.ndarray, others: np.ndarray, middles: np.ndarray) -> None:
        # 99 may be a price, and 999 a mass: they count only beside much smaller figures.
        neighbours = np.abs(others) if others.size else middles
        largest = neighbours.max() if neighbours.size else np.inf
        is_high = (self.values >= 999) & (self.values >= STEP * largest)
        is_low = self.values < STEP * others.min(initial=0)
        self._mark(codes & (is_high | is_low), CODE, others[:0])

    def _judge_rows(self) -> None:
        if TIME not in self.given.dims:
            return
        axis = self.given.dims.index(TIME)
        if self.values.shape[axis] < 3:  # two figures do not tell which is the usual one
            return
        is_spread = np.fmax.reduce(self.sizes, axis) >= STEP * np.fmin.reduce(self.sizes, axis)
        has_both_signs = (self.values < 0).any(axis) & (self.values > 0).any(axis)
        for row in np.argwhere(is_spread | has_both_signs).tolist():
            line: tuple[int | slice, ...] = (*row[:axis], slice(None), *row[axis:])
            signed = np.copysign(self.sizes[line], self.values[line])
            odd, usual = _odd_in_row(signed, self.is_money)
            if odd.any():
                cells = np.zeros(self.values.shape, dtype=bool)
                cells[line] = odd
                self._mark(cells, FAR_IN_ROW, usual)

    def _judge_input(self, alike: np.ndarray, middles: np.ndarray) -> None:
        groups = _groups(self.sizes[alike], GAP)
        if len(groups) < 2:
            return
        anchor = _middle(middles) or groups[0][0]
        usual = max(groups, key=lambda group: (group.size, -abs(np.log(group[0] / anchor))))
        middle = _middle(usual)
        least_odd = (GAP if self.is_money else OTHER_UNIT) * middle
        is_high = (self.sizes > usual[-1]) & (self.sizes >= least_odd)
        is_high &= self.sizes > PLAUSIBLE * middles.max(initial=0)
        is_low = (self.sizes < usual[0]) & (self.sizes * OTHER_UNIT <= middle)
        is_low &= _is_typed(self.sizes)
        self._mark(alike & (is_high | is_low), FAR_IN_INPUT, usual)

    def _judge_whole(self, peers: list[_Figures]) -> None:
        other = self._far_in_money(peers) if self.is_money else self._far_in_mass(peers)
        if other:
            first = first_along(self.sizes == self.middle)
            self._mark(first, FAR_IN_CASE, np.array([other.middle]), other.given.cited)

    def _far_in_money(self, peers: list[_Figures]) -> _Figures | None:
        """A cost far above the price, or a price far above what making the ore costs."""
        is_price = self.given.name == "price"
        name, ratio = ("production_cost", OTHER_UNIT) if is_price else ("price", GAP)
        if self.middle <= PLAUSIBLE * max(peer.middle for peer in peers):
            return None
        others = (peer for peer in peers if peer.given.name == name)
        return next((other for other in others if self.middle >= ratio * other.middle), None)

    def _far_in_mass(self, peers: list[_Figures]) -> _Figures | None:
        """A lower bound may be as small as it likes, so it is neither judged so nor a measure."""
        sized = sorted((peer for peer in peers if _sets_size(peer.given)), key=lambda p: p.middle)
        if not sized:
            return None
        usual, largest = sized[len(sized) // 2], max(peer.middle for peer in peers)
        # The railway's and the port's figures are for all the ores together.
        ores = len(self.case.axes["primary"]) if self.given.dims == (TIME,) else 1
        is_high = self.middle >= max(OTHER_UNIT * usual.middle, GAP * ores * largest)
        is_low = self.middle <= min(usual.middle / OTHER_UNIT, sized[0].middle / GAP)
        # Of two inputs that disagree, only the larger is named.
        may_be_low = _sets_size(self.given) and len(sized) > 1 and _is_typed(np.array(self.middle))
        return usual if is_high or (is_low and may_be_low) else None


def _is_cap(given: Input) -> bool:
    """Whether leaving it empty means no limit."""
    return given.default is None and given.name in LIMITS and LIMITS[given.name].sense == AT_MOST


def _sets_size(given: Input) -> bool:
    return _is_cap(given) or given.name in ("stock", "production", "demand", "ship_cargo")


def _means_no_limit(case: Case, given: Input) -> np.ndarray:
    """A row of nines, a power of ten or a figure beyond any mine, where more is looser."""
    values = case.as_given[given.name]
    is_own = given.name not in INPUTS  # it may be a cap, for all that is known of it
    is_loose = _sets_size(given) and given.name != "ship_cargo"
    if given.unit.startswith("money") or not (is_own or is_loose):
        return np.zeros(values.shape, dtype=bool)
    if not (values >= 9999).any():
        return np.zeros(values.shape, dtype=bool)
    is_endless = values >= ENDLESS
    if is_own or _is_cap(given):
        return is_endless | np.isin(values, [*NINES[2:], 1e4, 1e5, *MILLIONS])
    # A supply or a demand is unlimited in every period. In only some, it is more likely a slip.
    if TIME in given.dims and len(case.periods) > 1:
        is_round = np.isin(values, [*NINES[2:], *MILLIONS])
        return is_endless | is_round.all(axis=given.dims.index(TIME), keepdims=True)
    return is_endless | np.isin(values, [*NINES[3:], *MILLIONS])


def _odd_in_row(row: np.ndarray, is_money: bool) -> tuple[np.ndarray, np.ndarray]:
    """Which figures of a row stand out, and the usual ones in rising order."""
    sign = 1 if (row > 0).sum() >= (row < 0).sum() else -1
    row = sign * row
    usual = max(_groups(row[row > 0], STEP), key=len)
    odd = (row < usual[0]) | (row > usual[-1])
    if usual.size <= odd.sum():
        return np.zeros(row.shape, dtype=bool), usual
    is_far = (row >= GAP * usual[-1]) | ((row > 0) & (row * OTHER_UNIT <= usual[-1]))
    is_steady = usual[-1] <= 2 * usual[0]
    if is_steady and is_money:
        is_far = odd
    elif is_steady:  # one digit too many; a small mass is only a stoppage
        shifted = row / 10
        is_far |= (shifted >= usual[0] / 1.25) & (usual.size > 2)
    return odd & is_far, np.sort(sign * usual)


def _groups(sizes: np.ndarray, ratio: float) -> list[np.ndarray]:
    """In rising order, parted wherever one is `ratio` times the one before."""
    rising = np.sort(sizes)
    return np.split(rising, np.flatnonzero(rising[1:] >= ratio * rising[:-1]) + 1)


def _middle(sizes: np.ndarray) -> float:
    """The lower median, which is one of the figures; 0 if there are none."""
    half = (sizes.size - 1) // 2
    return float(np.partition(sizes, half)[half]) if sizes.size else 0.0


def _is_typed(sizes: np.ndarray) -> np.ndarray:
    """Whether each has four digits at most, unlike the remainder that a rolled plan leaves."""
    digits = sizes / 10.0 ** (np.floor(np.log10(sizes)) - 3)
    return np.asarray((np.abs(digits - digits.round()) < 1e-6) & (sizes >= 1e-4))
