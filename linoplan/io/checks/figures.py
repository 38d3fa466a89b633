"""Warns of masses and money that are far out of line with their neighbours.

A figure is judged against its own row over the periods, then against the rest of its input, and
an input as a whole against the others of its unit. Zeros are never judged, nor compared with.

An opening lot is what is left of a larger mass, so it may be as small as it likes. It is judged
only for being too large, and tells nothing of the size of other figures.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index, first_along
from linoplan.case.schema import TIME, Input
from linoplan.io.checks.ranges import range_text, split_at_gaps
from linoplan.model.declarations import AT_MOST
from linoplan.model.rules import INPUTS, LIMITS
from linoplan.text.language import tr, translatable
from linoplan.text.wording import number


def _nines(fewest: int) -> list[float]:
    """The figures that are a row of nines, such as 9999, with at least so many digits."""
    return [10.0**digits - 1 for digits in range(fewest, 13)]


CODES = np.sort([*_nines(2), 99.9, 99.99, 999.9, 999.99, 999.25, 9999.9, 9999.99, 32767, 32768])
"""What loggers and databases write for 'no data', with either sign."""
MILLIONS = [1e6, 1e7, 1e8]
UNLIMITED = 1e9
"""Beyond any mine, so it can only mean 'no limit'."""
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
    """Whether each value is one of `CODES`, such as -999."""
    sizes = np.abs(values)
    next_code = CODES.take(CODES.searchsorted(sizes), mode="clip")
    return np.asarray(next_code == sizes)


def warn_of_odd_figures(case: Case, findings: Findings) -> None:
    """Warn of a figure such as a demand of 450,000 among others of 300 to 450."""
    judged = [variable for variable in case.inputs.values() if _is_judged(case, variable)]
    tables = [_Figures.of(case, variable) for variable in judged]
    tables = [table for table in tables if table.median > 0]
    for table in tables:
        table.judge([other for other in tables if other.is_peer_of(table)])
        table.report(findings)


def _is_judged(case: Case, variable: Input) -> bool:
    if variable.name == "opening_port_mass":  # it is at most the lot's mass, which is judged
        return False
    has_size = variable.unit.startswith(("mass", "money", "resource"))
    if not has_size or variable.kind.is_text or np.isnan(case.as_given[variable.name]).all():
        return False
    return case[variable.name].size > 0


@dataclass
class _Figures:
    """The values of one input, as they were given."""

    case: Case
    variable: Input
    values: np.ndarray
    sizes: np.ndarray
    """Their magnitudes; NaN for a 0, for 'no limit', and for those found odd so far."""
    median: float
    """Of the sizes, before any was found odd."""
    odd: dict[Index, str] = field(default_factory=dict)
    """The problem of each odd cell."""

    @classmethod
    def of(cls, case: Case, variable: Input) -> _Figures:
        values = case.as_given[variable.name]
        is_figure = np.isfinite(values) & (values != 0) & ~_means_no_limit(case, variable)
        if variable.name == "stock" and values.shape == case.shape("primary"):
            is_figure &= ~case.opening.has_records  # a total that differs from them has its note
        sizes = np.where(is_figure, np.abs(values), np.nan)
        return cls(case, variable, values, sizes, _median(sizes[is_figure]))

    @property
    def is_money(self) -> bool:
        return self.variable.unit.startswith("money")

    @property
    def is_of_lots(self) -> bool:
        return self.variable.name == "opening_mass"

    @cached_property
    def common_unit(self) -> str:
        """The unit in which it compares with other inputs, or '' if it compares with none."""
        unit = self.variable.unit.removesuffix(" and period")
        return unit if unit in ("mass", "money per mass") else ""

    @cached_property
    def is_mostly_code(self) -> bool:
        return self.median in CODES

    def is_peer_of(self, other: _Figures) -> bool:
        """Whether this input tells how large the figures of another may be."""
        has_its_unit = bool(self.common_unit) and self.common_unit == other.common_unit
        tells_size = not self.is_mostly_code and not self.is_of_lots
        return has_its_unit and self is not other and tells_size

    def judge(self, peers: list[_Figures]) -> None:
        """Find the odd cells. One that is found takes no part in the later comparisons."""
        peer_medians = np.sort([peer.median for peer in peers])
        codes = is_code(self.values)
        if codes.any():
            for cells in self._cells_by_unit():
                self._judge_codes(cells & codes, self.values[cells & ~codes], peer_medians)
        if self.is_of_lots:
            self._judge_lots(peer_medians)
            return
        self._judge_rows()
        if _is_spread(self.sizes, GAP, axis=None):
            for cells in self._cells_by_unit():
                self._judge_input(cells, peer_medians)
        if peers and not self.odd:
            self._judge_whole(peers)

    def report(self, findings: Findings) -> None:
        if not self.odd:
            return
        wrong = np.zeros(self.values.shape, dtype=bool)
        for cell in self.odd:
            wrong[cell] = True
        axes = self.case.axes_of(*self.case.dims(self.variable.name))
        findings.flag(self.variable.name, wrong, axes, self._describe, warning=True)

    def _describe(self, cell: Index) -> tuple[str, str]:
        if is_code(self.values[cell]):
            fix = tr("Give the real figure, or leave it empty.")
        elif self.variable.unit == "mass":
            fix = tr("Check the decimal mark, and that it is in {unit}.", unit=self.case.mass_unit)
        else:
            fix = tr("Check its sign, its decimal mark and its unit.")
        return self.odd[cell], fix

    def _cells_by_unit(self) -> Iterator[np.ndarray]:
        """Masks of the cells that are in one unit: each parameter and resource has its own."""
        dims = self.variable.dims
        shape = self.values.shape
        unit_of_cell = np.zeros(shape, dtype=np.intp)
        for dim in {"parameter", "resource"} & {*dims}:
            unit_of_cell = np.indices(shape, sparse=True)[dims.index(dim)]
        if dims == ("penalty",) and shape == self.case.shape("penalty"):
            unit_of_cell = self.case.codes["penalty_parameter"]
        for unit in np.unique(unit_of_cell):
            yield (unit_of_cell == unit) & ~np.isnan(self.sizes)

    def _mark(self, cells: np.ndarray, problem: str, usual: np.ndarray, other: str = "") -> None:
        """Record cells as odd, beside the `usual` figures, which may be of an `other` input."""
        span = range_text(usual)
        for cell in map(tuple, np.argwhere(cells).tolist()):
            self.odd[cell] = tr(problem, value=number(self.values[cell]), span=span, other=other)
        self.sizes = np.where(cells, np.nan, self.sizes)

    def _judge_codes(self, codes: np.ndarray, others: np.ndarray, peer_medians: np.ndarray) -> None:
        """99 may be a price, and 999 a mass. They are codes only beside much smaller figures."""
        neighbours = np.abs(others) if others.size else peer_medians
        largest = neighbours.max() if neighbours.size else np.inf
        is_high = (self.values >= 999) & (self.values >= STEP * largest)
        is_low = self.values < STEP * others.min(initial=0)
        self._mark(codes & (is_high | is_low), CODE, usual=np.empty(0))

    def _judge_lots(self, peer_medians: np.ndarray) -> None:
        """Compare each opening lot with the case's other masses."""
        if peer_medians.size:
            is_high = self.sizes >= max(OTHER_UNIT * _median(peer_medians), GAP * peer_medians[-1])
            self._mark(is_high, FAR_IN_INPUT, peer_medians)

    def _judge_rows(self) -> None:
        """Compare each figure with those of the other periods."""
        if TIME not in self.variable.dims:
            return
        axis = self.variable.dims.index(TIME)
        if self.values.shape[axis] < 3:  # two figures do not tell which is the usual one
            return
        is_spread = _is_spread(self.sizes, STEP, axis)
        has_both_signs = (self.values < 0).any(axis) & (self.values > 0).any(axis)
        for row in np.argwhere(is_spread | has_both_signs).tolist():
            line: tuple[int | slice, ...] = (*row[:axis], slice(None), *row[axis:])
            signed = np.copysign(self.sizes[line], self.values[line])
            odd, usual = _odd_in_row(signed, self.is_money)
            if odd.any():
                cells = np.zeros(self.values.shape, dtype=bool)
                cells[line] = odd
                self._mark(cells, FAR_IN_ROW, usual)

    def _judge_input(self, cells: np.ndarray, peer_medians: np.ndarray) -> None:
        """Compare each of some cells with the largest group of like figures among them."""
        groups = split_at_gaps(self.sizes[cells], GAP)
        if len(groups) < 2:
            return
        expected = _median(peer_medians) or groups[0][0]

        def rank(group: np.ndarray) -> tuple[int, float]:
            distance = abs(np.log(group[0] / expected))
            return group.size, -distance

        usual = max(groups, key=rank)
        median = _median(usual)
        ratio = GAP if self.is_money else OTHER_UNIT
        is_high = (self.sizes > usual[-1]) & (self.sizes >= ratio * median)
        is_high &= self.sizes > PLAUSIBLE * peer_medians.max(initial=0)
        is_low = (self.sizes < usual[0]) & (self.sizes * OTHER_UNIT <= median)
        is_low &= _looks_typed(self.sizes)
        self._mark(cells & (is_high | is_low), FAR_IN_INPUT, usual)

    def _judge_whole(self, peers: list[_Figures]) -> None:
        """Compare the input as a whole with the others. One cell is reported for all of it."""
        other = self._far_in_money(peers) if self.is_money else self._far_in_mass(peers)
        if other:
            first = first_along(self.sizes == self.median)
            self._mark(first, FAR_IN_CASE, np.array([other.median]), other.variable.cited)

    def _far_in_money(self, peers: list[_Figures]) -> _Figures | None:
        """The price that this cost is far above, or the cost that this price is far above."""
        if self.median <= PLAUSIBLE * max(peer.median for peer in peers):
            return None
        is_price = self.variable.name == "price"
        counterpart = "production_cost" if is_price else "price"
        ratio = OTHER_UNIT if is_price else GAP
        for peer in peers:
            if peer.variable.name == counterpart and self.median >= ratio * peer.median:
                return peer
        return None

    def _far_in_mass(self, peers: list[_Figures]) -> _Figures | None:
        """The typical input of mass, if this one is far above it or far below it."""
        sized = [peer for peer in peers if _sets_size(peer.variable)]
        if not sized:
            return None
        sized.sort(key=lambda peer: peer.median)
        typical = sized[len(sized) // 2]
        smallest = sized[0].median
        largest = max(peer.median for peer in peers)
        # The railway's and the port's figures are for all the ores together.
        ores = len(self.case.axes["primary"]) if self.variable.dims == (TIME,) else 1
        if self.median >= max(OTHER_UNIT * typical.median, GAP * ores * largest):
            return typical
        # A lower bound may be as small as it likes. Of just two inputs, the larger is reported.
        if not _sets_size(self.variable) or len(sized) == 1:
            return None
        is_low = self.median <= min(typical.median / OTHER_UNIT, smallest / GAP)
        return typical if is_low and _looks_typed(np.array(self.median)) else None


def _is_cap(variable: Input) -> bool:
    """Whether leaving it empty means no limit."""
    return (
        variable.default is None
        and variable.name in LIMITS
        and LIMITS[variable.name].sense == AT_MOST
    )


def _sets_size(variable: Input) -> bool:
    """Whether it tells how large the business is. A lower bound does not."""
    return _is_cap(variable) or variable.name in ("stock", "production", "demand", "ship_cargo")


def _means_no_limit(case: Case, variable: Input) -> np.ndarray:
    """The cells in which a large round figure, such as 99999 or 1e6, stands for 'no limit'."""
    values = case.as_given[variable.name]
    is_own = variable.name not in INPUTS  # it may be a cap, for all that is known of it
    more_is_looser = _sets_size(variable) and variable.name != "ship_cargo"
    may_be_unlimited = (is_own or more_is_looser) and not variable.unit.startswith("money")
    if not may_be_unlimited or not (values >= 9999).any():
        return np.zeros(values.shape, dtype=bool)
    is_huge = values >= UNLIMITED
    if is_own or _is_cap(variable):
        return is_huge | np.isin(values, [*_nines(4), 1e4, 1e5, *MILLIONS])
    # A supply or a demand is unlimited in every period. In only some, it is more likely a slip.
    if TIME in variable.dims and len(case.periods) > 1:
        is_round = np.isin(values, [*_nines(4), *MILLIONS])
        return is_huge | is_round.all(axis=variable.dims.index(TIME), keepdims=True)
    return is_huge | np.isin(values, [*_nines(5), *MILLIONS])


def _is_spread(sizes: np.ndarray, ratio: float, axis: int | None) -> np.ndarray:
    """Whether the largest is `ratio` times the least. Only then can a figure stand out."""
    return np.fmax.reduce(sizes, axis) >= ratio * np.fmin.reduce(sizes, axis)


def _odd_in_row(row: np.ndarray, is_money: bool) -> tuple[np.ndarray, np.ndarray]:
    """Which figures of a row stand out, and the usual ones in rising order."""
    sign = 1 if (row > 0).sum() >= (row < 0).sum() else -1
    row = sign * row
    usual = max(split_at_gaps(row[row > 0], STEP), key=len)
    odd = (row < usual[0]) | (row > usual[-1])
    if usual.size <= odd.sum():
        return np.zeros(row.shape, dtype=bool), usual
    is_far = (row >= GAP * usual[-1]) | ((row > 0) & (row * OTHER_UNIT <= usual[-1]))
    is_steady = usual[-1] <= 2 * usual[0]
    if is_steady and is_money:
        is_far = odd
    elif is_steady and usual.size > 2:
        # A large mass may have a digit too many. A small one is only a stoppage.
        is_far |= row / 10 >= usual[0] / 1.25
    return odd & is_far, np.sort(sign * usual)


def _median(sizes: np.ndarray) -> float:
    """The lower median, which is one of the figures; 0 if there are none."""
    if not sizes.size:
        return 0.0
    half = (sizes.size - 1) // 2
    return float(np.partition(sizes, half)[half])


def _looks_typed(sizes: np.ndarray) -> np.ndarray:
    """Whether each has four digits at most, unlike the remainder that a rolled plan leaves."""
    digits = sizes / 10.0 ** (np.floor(np.log10(sizes)) - 3)
    return np.asarray((np.abs(digits - digits.round()) < 1e-6) & (sizes >= 1e-4))
