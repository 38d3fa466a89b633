"""The lots that a case opens with, as arrays by primary and opening origin.

An ore with no record along `opening` has the one lot `stock`. An ore with records has those lots,
and its `stock` and `stock_grade` are then measured totals. Where a measure differs from what the
records add up to, the measure wins: their masses are scaled, and their grades shifted, alike.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from linoplan.case.grading import ROUNDING, Grading, ratio
from linoplan.case.schema import STOCK

MEASURED = ("opening_mass", "opening_port_mass", "opening_grade")
"""The inputs that an ore's `stock` and `stock_grade` scale or shift."""


class _Case(Protocol):
    """What is read here of a `Case`. That class holds its lots, and so cannot be imported."""

    axes: dict[str, list[str]]

    def __getitem__(self, name: str) -> np.ndarray: ...
    def is_given(self, name: str) -> np.ndarray: ...
    @property
    def periods(self) -> list[str]: ...
    @property
    def grading(self) -> Grading: ...
    @property
    def opening(self) -> OpeningLots: ...


@dataclass(frozen=True)
class OpeningLots:
    """Each array is by primary and opening origin. Where an ore has no such lot, its mass is 0."""

    names: list[str]
    """The opening origins: `stock`, and then the records' names in order of first use."""
    record: np.ndarray
    """The position of the lot's record, or -1."""
    mass: np.ndarray
    """At the mine and at the port together."""
    share: np.ndarray
    """Of the ore's `stock`. An ore's shares add up to 1, also if it has no mass."""
    port_share: np.ndarray
    """The part of `share` that is at the port."""
    age: np.ndarray
    cost: np.ndarray
    grade: np.ndarray
    """Also by parameter."""
    mass_of_records: np.ndarray
    """By primary: what its records add up to, before the measure is applied."""
    grade_of_records: np.ndarray
    """`grade`, before the measure is applied."""

    @classmethod
    def of(cls, case: _Case) -> OpeningLots:
        """From inputs that may not have been checked yet. A record of no known ore is left out."""
        origins = record_origins(case)
        names = list(dict.fromkeys([STOCK, *filter(None, origins)]))
        record = _records_on_grid(case, origins, names)
        has_record = record >= 0
        exists = has_record.copy()
        exists[~has_record.any(axis=1), 0] = True

        def on_grid(name: str) -> np.ndarray:
            return np.append(np.nan_to_num(case[name]), 0.0)[record]

        recorded = on_grid("opening_mass")
        total = recorded.sum(axis=1, keepdims=True)
        even_share = exists / exists.sum(axis=1, keepdims=True)
        share = np.where(total > 0, ratio(recorded, total), even_share)

        measured = case["stock"][:, None]
        differs = case.is_given("stock")[:, None] & ~np.isclose(measured, total, ROUNDING, 0)
        mass = np.where(differs, share * measured, recorded)

        as_recorded = _grades(case, record, exists)
        grade = as_recorded.copy()
        ore, _ = np.nonzero(has_record)
        grade[has_record] = case.grading.shifted_to(
            case["stock_grade"], as_recorded[has_record], share[has_record], ore
        )
        return cls(
            names,
            record,
            mass,
            share,
            port_share=share * np.nan_to_num(ratio(on_grid("opening_port_mass"), recorded)),
            age=on_grid("opening_age"),
            cost=on_grid("opening_cost"),
            grade=grade,
            mass_of_records=total[:, 0],
            grade_of_records=as_recorded,
        )

    @property
    def has_records(self) -> np.ndarray:
        """By primary."""
        return np.asarray((self.record >= 0).any(axis=1))

    @property
    def is_divided(self) -> bool:
        """Whether the stock of some ore is in several lots."""
        return bool((np.count_nonzero(self.share, axis=1) > 1).any())

    def names_of(self, primary: int) -> list[str]:
        """The lots of one ore. With no record, it has the one lot `stock`."""
        return [self.names[lot] for lot in np.flatnonzero(self.record[primary] >= 0)] or [STOCK]

    def origin_meant(self, primary: int, origin: str) -> str:
        """Of an ore that has just one lot, `stock` is that lot, whatever its name."""
        first, *others = self.names_of(primary)
        return first if origin == STOCK and not others else origin

    @property
    def port_mass(self) -> np.ndarray:
        """The part of `mass` that is already railed."""
        return np.asarray(self.port_share * self.mass.sum(axis=1, keepdims=True))


def by_record(case: _Case, by_lot: np.ndarray) -> np.ndarray:
    """From values by primary and opening origin to values by record. One with no lot has NaN."""
    record = case.opening.record
    values = np.full((len(case.axes["opening"]), *by_lot.shape[2:]), np.nan)
    values[record[record >= 0]] = by_lot[record >= 0]
    return values


def as_measured(case: _Case, name: str) -> np.ndarray:
    """One of the `MEASURED` inputs as it is planned with: scaled or shifted to the ore's totals."""
    if name == "opening_grade":
        return by_record(case, case.opening.grade)
    mass = by_record(case, case.opening.mass)
    if name == "opening_mass":
        return mass
    share_at_port = np.nan_to_num(ratio(case[name], case["opening_mass"]))
    return np.where(mass == case["opening_mass"], case[name], mass * share_at_port)


def record_origins(case: _Case) -> list[str]:
    """By record: the origin of its flows, which is its `opening_origin`.

    There is one exception. A horizon of Q2, Q3, Q4 and Q1 may open with a lot of last year's Q1,
    whose age shows that its name has come round again. Its origin is then `Q1-1`.
    """
    names = case["opening_origin"].tolist()
    periods = case.periods
    origins = []
    for name, age in zip(names, case["opening_age"], strict=True):
        is_later_period = name in periods[1:]
        has_come_round = is_later_period and age + periods.index(name) >= len(periods)
        origins.append(earlier_name(name, {*periods, *names}) if has_come_round else name)
    return origins


def earlier_name(name: str, taken: Collection[str]) -> str:
    """A name for a lot whose own is now a period's: `Q1-1` for `Q1`, or else `Q1-2`."""
    years = 1
    while f"{name}-{years}" in taken:
        years += 1
    return f"{name}-{years}"


def mixed(case: _Case, assays: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """By primary and parameter: the assays of each ore, were these masses of its lots mixed."""
    ore, lot = np.nonzero(mass)
    mean = case.grading.mean(assays[ore, lot], mass[ore, lot], ore, len(mass))
    # A single lot keeps its assays to the last digit.
    is_single = np.count_nonzero(mass, axis=1) == 1
    mean[is_single] = assays[is_single, mass[is_single].argmax(axis=1)]
    return np.where(case.grading.is_formula, np.nan, mean)


def _records_on_grid(case: _Case, origins: Sequence[str], names: Sequence[str]) -> np.ndarray:
    record = np.full((len(case.axes["primary"]), len(names)), -1)
    ore_at = {ore: position for position, ore in enumerate(case.axes["primary"])}
    origin_at = {name: position for position, name in enumerate(names)}
    for position, (ore, origin) in enumerate(zip(case["opening_primary"], origins, strict=True)):
        if ore in ore_at and origin:
            record[ore_at[ore], origin_at[origin]] = position
    return record


def _grades(case: _Case, record: np.ndarray, exists: np.ndarray) -> np.ndarray:
    """A lot that gives no grade of its own has the ore's `stock_grade`."""
    no_grades = np.full((1, len(case.axes["parameter"])), np.nan)
    own = np.vstack([case["opening_grade"], no_grades])[record]
    takes_stock_grade = np.isnan(own) & exists[..., None]
    return np.where(takes_stock_grade, case["stock_grade"][:, None], own)
