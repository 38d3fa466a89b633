"""Applies what a variable's attributes say of its values, by the NetCDF and CF conventions.

The attributes may mark empty cells (`_FillValue`), pack the numbers (`scale_factor`), or bound
the valid ones (`valid_range`). A variable may come raw, or decoded by xarray, which moves the
packing to its encoding and applies neither the default fill nor the valid range. Both give the
same values here.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from linoplan.case.findings import Index
from linoplan.case.labels import as_floats, as_label, as_labels, local_values
from linoplan.case.units import Unit, parsed
from linoplan.errors import bad_input
from linoplan.text.language import Message, tr
from linoplan.text.wording import number

MARKS = ("_FillValue", "missing_value")
PACKING = ("scale_factor", "add_offset", "_Unsigned")
RANGES = ("valid_range", "valid_min", "valid_max")
FRACTIONS = ("process_yield",)
"""The inputs that are fractions, and may be given in %."""
DEFAULT_FILLS = {
    "i1": -127,
    "u1": 255,
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
"""What NetCDF leaves in a cell that was never written, by type."""

_ATTRIBUTES = frozenset((*MARKS, *PACKING, *RANGES))
_TIME_ZONE = re.compile(r"since \S+[ T][\d:.]+ ?([+-])(\d\d?):?(\d\d)?$")
"""The sign, hours and minutes in a unit such as 'days since 2027-01-01 00:00 +08:00'."""


class Doubt(NamedTuple):
    """Cells that the user should hear of, with the problem and the fix for one of them."""

    cells: np.ndarray
    describe: Callable[[Index], tuple[str, str]]


def decoded(name: str, variable: xr.Variable) -> tuple[xr.Variable, list[Doubt]]:
    """A variable with plain values, and NaN or '' where there is none; and its doubtful cells.

    If there is nothing to decode, it is the same object that was given.
    """
    if variable.dtype.kind == "M":
        return _in_local_time(variable), []
    variable = _with_text_as_numbers(without_quantity(variable))
    if variable.dtype.kind in "USO":
        return _without_marked_text(variable), []
    is_bare = _ATTRIBUTES.isdisjoint(variable.attrs) and "dtype" not in variable.encoding
    if variable.dtype.kind not in "fiu" or (is_bare and variable.dtype.kind == "f"):
        return variable, []
    stored = _Stored.of(name, variable)
    missing, doubts = _missing_cells(stored)
    if not is_bare and stored.dtype.itemsize == 1:
        doubts.append(Doubt(stored.unwritten() & ~missing, partial(_describe_byte_fill, stored)))
    return _plain_numbers(variable, stored, missing), doubts


def _with_text_as_numbers(variable: xr.Variable) -> xr.Variable:
    """Packing or a range shows that a variable holds numbers, which pandas may leave as text."""
    if variable.dtype.kind in "USO" and not variable.attrs.keys().isdisjoint((*PACKING, *RANGES)):
        with suppress(ValueError, TypeError):
            return variable.copy(data=variable.values.astype(float))
    return variable


def _missing_cells(stored: _Stored) -> tuple[np.ndarray, list[Doubt]]:
    """The cells with no value, and a doubt for those that the variable did not mark as such."""
    missing = stored.marked()
    doubts = []
    for doubt in _missing_by_convention(stored):
        doubts.append(doubt._replace(cells=doubt.cells & ~missing))
        missing = missing | doubt.cells
    return missing, doubts


def _plain_numbers(variable: xr.Variable, stored: _Stored, missing: np.ndarray) -> xr.Variable:
    """The unpacked values with NaN where they are missing, without the attributes now applied."""
    values = stored.values
    if missing.any():
        values = np.where(missing, np.nan, as_floats(values))
    # A range in packed units would be misread beside the unpacked values.
    applied = (*MARKS, *PACKING, *RANGES) if stored.is_packed else (*MARKS, *PACKING)
    attrs = {key: value for key, value in variable.attrs.items() if key not in applied}
    if values is stored.received and len(attrs) == len(variable.attrs):
        return variable
    return xr.Variable(variable.dims, values, attrs)


def from_percent(variable: xr.Variable) -> tuple[xr.Variable, list[Doubt]]:
    """A fraction whose unit is %, as a plain one: 70 becomes 0.7. Any other stays as it is.

    A value of 1 or less is doubtful, because it may be a fraction already.
    """
    unit = parsed(as_label(variable.attrs.get("units"))) or Unit()
    if unit.grade != "%" or variable.dtype.kind not in "fiu":
        return variable, []
    percents = as_floats(variable.values)

    def describe(index: Index) -> tuple[str, str]:
        value = Message.written_by(number, float(percents[index]))
        problem = tr("{value} is read as {value}%, since its attribute units says %", value=value)
        return problem, tr("Give it in %, or remove that attribute.")

    attrs = {key: value for key, value in variable.attrs.items() if key not in ("units", *RANGES)}
    fractions = xr.Variable(variable.dims, np.round(percents / 100, 14), attrs)
    return fractions, [Doubt(np.asarray((percents > 0) & (percents <= 1)), describe)]


def is_quantity(value: Any) -> bool:
    """Whether it carries its own unit, as pint's quantities do."""
    return hasattr(value, "magnitude") and hasattr(value, "units")


def unit_of(quantity: Any) -> str:
    """The unit of a quantity, in linoplan's words. In pint, a plain ton is a short ton."""
    text = re.sub(r"\bton\b", "short_ton", str(quantity.units))
    return re.sub(r"\bkiloton\b", "1000 short_ton", text)


def without_quantity(variable: xr.Variable) -> xr.Variable:
    """A variable of quantities as plain numbers, with their unit in the attribute `units`."""
    if isinstance(variable, xr.IndexVariable) or not is_quantity(variable.data):
        return variable
    attrs = variable.attrs | {"units": unit_of(variable.data)}
    return xr.Variable(variable.dims, np.array(variable.data.magnitude), attrs)


@dataclass(frozen=True)
class _Stored:
    """A variable's numbers as a file holds them, and as they are meant."""

    name: str
    received: np.ndarray
    """As they came, which is either `raw` or `values`."""
    raw: np.ndarray
    """Packed, as in the file."""
    values: np.ndarray
    """Unpacked."""
    attrs: Mapping[Any, Any]
    """Its attributes, with those that xarray has moved to its encoding."""
    dtype: np.dtype
    """Of the file, which has no sign for `_Unsigned` values."""
    is_packed: bool

    @classmethod
    def of(cls, name: str, variable: xr.Variable) -> _Stored:
        received = variable.values
        attrs = {**variable.encoding, **variable.attrs}
        (scale,) = _attribute_numbers(name, attrs, "scale_factor", 1) or [1.0]
        (offset,) = _attribute_numbers(name, attrs, "add_offset", 1) or [0.0]
        is_packed = (scale, offset) != (1, 0)
        came_raw = any(key in variable.attrs for key in PACKING)
        if came_raw:
            dtype = received.dtype
            raw = received.astype(_meant_type(dtype, attrs), copy=False)
            values = _unpacked(raw, scale, offset) if is_packed else raw
        else:
            dtype = np.dtype(attrs.get("dtype", received.dtype))
            raw = _packed(received, scale, offset, dtype) if is_packed else received
            values = received
        return cls(name, received, raw, values, attrs, dtype, is_packed)

    def marked(self) -> np.ndarray:
        """The cells that hold one of the variable's own marks for no value."""
        found = np.zeros(self.raw.shape, bool)
        for key in MARKS:
            for mark in np.ravel(self.attrs.get(key, ())):
                with suppress(ValueError, TypeError):  # no number is equal to a word
                    found = found | (self.raw == self.as_raw(mark))
        return found

    def unwritten(self) -> np.ndarray:
        """The cells that hold NetCDF's default fill, where the variable has no fill of its own."""
        fill = DEFAULT_FILLS.get(self.dtype.str[1:])
        if fill is None or self.attrs.get("_FillValue") is not None:
            return np.zeros(self.raw.shape, bool)
        if self.dtype.kind == "f":
            return np.isclose(self.raw.astype(float), fill, rtol=1e-6)
        return np.asarray(self.raw == self.as_raw(self.dtype.type(fill)))

    def as_raw(self, value: Any) -> Any:
        """An attribute's number, to compare with the cells. It may have been given another type."""
        if isinstance(value, str | bytes):
            value = float(value)
        if self.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return self.dtype.type(as_floats(np.asarray(value)))
        meant = _meant_type(self.dtype, self.attrs)
        return value if meant == self.dtype else np.asarray(value).astype(meant)

    def outside(self, key: str) -> np.ndarray:
        """The cells beyond one of `RANGES`."""
        count = 2 if key == "valid_range" else 1
        bounds = _attribute_numbers(self.name, self.attrs, key, count)
        bounds_type = np.asarray(self.attrs[key]).dtype
        # CF wants the range in packed units. Floats over whole numbers mean the unpacked ones.
        if self.is_packed and self.dtype.kind != "f" and bounds_type.kind == "f":
            cells = np.asarray(as_floats(self.values), dtype=bounds_type)
        else:
            cells = self.raw
            bounds = [self.as_raw(bound) for bound in bounds]
        low = -np.inf if key == "valid_max" else bounds[0]
        high = np.inf if key == "valid_min" else bounds[-1]
        return np.asarray((cells < low) | (cells > high))

    def shown(self, index: Index) -> str:
        """One cell's value, for a message."""
        value = as_floats(np.asarray(self.values[index]))
        return Message.written_by(number, float(value))


def _missing_by_convention(stored: _Stored) -> Iterator[Doubt]:
    """The cells that the conventions take as empty, though they hold no mark of the variable's."""
    # Bytes have so few values that the conventions leave them all valid.
    if stored.dtype.itemsize > 1:
        yield Doubt(stored.unwritten(), partial(_describe_fill, stored))
    for key in RANGES:
        if stored.attrs.get(key) is not None:
            yield Doubt(stored.outside(key), partial(_describe_outside, stored, key))


def _describe_fill(stored: _Stored, index: Index) -> tuple[str, str]:
    problem = tr(
        "holds NetCDF's default fill ({value}), and is taken as not given",
        value=stored.shown(index),
    )
    return problem, tr("Give a value, or mark empty cells with the attribute _FillValue.")


def _describe_outside(stored: _Stored, key: str, index: Index) -> tuple[str, str]:
    problem = tr(
        "{value} is outside the variable's {attribute}, and is taken as not given",
        value=stored.shown(index),
        attribute=key,
    )
    return problem, tr("Correct the value, or change that attribute.")


def _describe_byte_fill(stored: _Stored, index: Index) -> tuple[str, str]:
    problem = tr(
        "{value} is read as a value, but is also NetCDF's default fill for bytes",
        value=stored.shown(index),
    )
    return problem, tr("Give the variable a _FillValue, to tell empty cells from values.")


def _attribute_numbers(name: str, attrs: Mapping[Any, Any], key: str, count: int) -> list[float]:
    """The `count` numbers of an attribute, or none if it is absent. Refuses any other content."""
    if attrs.get(key) is None:
        return []
    try:
        numbers: list[float] = as_floats(np.ravel(attrs[key])).tolist()
    except (ValueError, TypeError):
        numbers = []
    if len(numbers) == count and _are_usable(numbers, key):
        return numbers
    problem = tr(
        "its attribute {attribute} cannot be {value}", attribute=key, value=as_label(attrs[key])
    )
    if count == 2:
        raise bad_input(name, problem, tr("Give the least and the greatest value, or remove it."))
    raise bad_input(name, problem, tr("Give one number that fits the values, or remove it."))


def _are_usable(numbers: list[float], key: str) -> bool:
    if key == "scale_factor":
        return math.isfinite(numbers[0]) and numbers[0] != 0
    if key == "add_offset":
        return math.isfinite(numbers[0])
    return not np.isnan(numbers).any() and numbers == sorted(numbers)


def _meant_type(dtype: np.dtype, attrs: Mapping[Any, Any]) -> np.dtype:
    """The classic format has no unsigned types, and says so in an attribute."""
    if dtype.kind == "i" and as_label(attrs.get("_Unsigned")).lower() == "true":
        return np.dtype(f"u{dtype.itemsize}")
    return dtype


def _packed(values: np.ndarray, scale: float, offset: float, dtype: np.dtype) -> np.ndarray:
    raw = (values.astype(float) - offset) / scale
    return np.rint(raw) if dtype.kind in "iu" else raw


def _unpacked(raw: np.ndarray, scale: float, offset: float) -> np.ndarray:
    values = np.asarray(as_floats(raw) * scale + offset)
    decimals = max(_decimal_places(scale), _decimal_places(offset))
    # 35 hundredths are 0.35, and not 0.35000000000000003.
    is_decimal = raw.dtype.kind != "f" and decimals <= 10
    return np.asarray(values.round(decimals)) if is_decimal else values


def _decimal_places(value: float) -> int:
    return -int(Decimal(repr(value)).as_tuple().exponent)


def _without_marked_text(variable: xr.Variable) -> xr.Variable:
    """A variable of text with '' in the cells that hold one of its marks for no value."""
    if not any(key in variable.attrs for key in MARKS):
        return variable
    marks = [as_label(mark) for key in MARKS for mark in np.ravel(variable.attrs.get(key, ()))]
    texts = as_labels(variable.values)
    attrs = {key: value for key, value in variable.attrs.items() if key not in MARKS}
    return xr.Variable(variable.dims, np.where(np.isin(texts, marks), "", texts), attrs)


def _in_local_time(variable: xr.Variable) -> xr.Variable:
    """xarray gives dates in UTC, where midnight in Perth falls on the day before."""
    if getattr(variable.dtype, "tz", None):
        return xr.Variable(variable.dims, local_values(variable), variable.attrs)
    zone = _TIME_ZONE.search(str(variable.encoding.get("units", "")).strip())
    if zone is None:
        return variable
    sign, hours, minutes = zone.groups(default="0")
    offset = np.timedelta64(int(hours) * 60 + int(minutes), "m")
    ahead = offset if sign == "+" else -offset
    return xr.Variable(variable.dims, variable.values + ahead, variable.attrs)
