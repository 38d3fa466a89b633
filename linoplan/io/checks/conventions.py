"""What a variable's attributes say of its values, by the NetCDF and CF conventions.

A variable may come raw, or decoded by xarray, which moves the packing to its encoding and applies
neither the default fill nor the valid range. Both give the same values here.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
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
_ZONE = re.compile(r"since \S+[ T][\d:.]+ ?([+-])(\d\d?):?(\d\d)?$")


class Doubt(NamedTuple):
    """Cells that the user should hear of, with the problem and the fix for one of them."""

    cells: np.ndarray
    describe: Callable[[Index], tuple[str, str]]


def decoded(name: str, variable: xr.Variable) -> tuple[xr.Variable, list[Doubt]]:
    """With plain values, and NaN or '' where there is none. Itself, if it has nothing to decode."""
    if variable.dtype.kind == "M":
        return _in_local_time(variable), []
    variable = without_quantity(variable)
    if variable.dtype.kind in "USO" and not variable.attrs.keys().isdisjoint((*PACKING, *RANGES)):
        with suppress(ValueError, TypeError):  # numbers that pandas has left as objects or text
            variable = variable.copy(data=variable.values.astype(float))
    if variable.dtype.kind in "USO":
        return _without_marked_text(variable), []
    is_bare = _ATTRIBUTES.isdisjoint(variable.attrs) and "dtype" not in variable.encoding
    if variable.dtype.kind not in "fiu" or (is_bare and variable.dtype.kind == "f"):
        return variable, []
    stored = _Stored.of(name, variable)
    missing = stored.marked()
    doubts = []
    for doubt in _missing_by_convention(stored):
        doubts.append(doubt._replace(cells=doubt.cells & ~missing))
        missing = missing | doubt.cells
    if not is_bare and stored.dtype.itemsize == 1:
        doubts.append(Doubt(stored.unwritten() & ~missing, lambda i: _may_be_fill(stored, i)))
    values = np.where(missing, np.nan, as_floats(stored.values)) if missing.any() else stored.values
    # A range in packed units would be misread beside the unpacked values.
    spent = (*MARKS, *PACKING, *RANGES) if stored.is_packed else (*MARKS, *PACKING)
    attrs = {key: value for key, value in variable.attrs.items() if key not in spent}
    if values is stored.given and len(attrs) == len(variable.attrs):
        return variable, doubts
    return xr.Variable(variable.dims, values, attrs), doubts


def from_percent(variable: xr.Variable) -> tuple[xr.Variable, list[Doubt]]:
    """A fraction whose unit is %, as a plain one. Any other stays as it is."""
    unit = parsed(as_label(variable.attrs.get("units"))) or Unit()
    if unit.grade != "%" or variable.dtype.kind not in "fiu":
        return variable, []
    percents = as_floats(variable.values)

    def is_small(index: Index) -> tuple[str, str]:
        value = Message.written_by(number, float(percents[index]))
        problem = tr("{value} is read as {value}%, since its attribute units says %", value=value)
        return problem, tr("Give it in %, or remove that attribute.")

    attrs = {key: value for key, value in variable.attrs.items() if key not in ("units", *RANGES)}
    fractions = xr.Variable(variable.dims, np.round(percents / 100, 14), attrs)
    return fractions, [Doubt(np.asarray((percents > 0) & (percents <= 1)), is_small)]


def is_quantity(value: Any) -> bool:
    """Whether it carries its own unit, as pint's quantities do."""
    return hasattr(value, "magnitude") and hasattr(value, "units")


def unit_of(quantity: Any) -> str:
    """In pint a ton is a short ton, and a tonne is a metric_ton."""
    text = re.sub(r"\bton\b", "short_ton", str(quantity.units))
    return re.sub(r"\bkiloton\b", "1000 short_ton", text)


def without_quantity(variable: xr.Variable) -> xr.Variable:
    if isinstance(variable, xr.IndexVariable) or not is_quantity(variable.data):
        return variable
    attrs = variable.attrs | {"units": unit_of(variable.data)}
    return xr.Variable(variable.dims, np.array(variable.data.magnitude), attrs)


@dataclass(frozen=True)
class _Stored:
    """A variable's numbers as a file holds them, and as they are meant."""

    name: str
    given: np.ndarray
    raw: np.ndarray
    values: np.ndarray
    said: Mapping[Any, Any]
    """Its attributes, with those that xarray has moved to its encoding."""
    dtype: np.dtype
    """Of the file, which has no sign for `_Unsigned` values."""
    is_packed: bool

    @classmethod
    def of(cls, name: str, variable: xr.Variable) -> _Stored:
        given, said = variable.values, {**variable.encoding, **variable.attrs}
        (scale,) = _numbers(name, said, "scale_factor", 1) or [1.0]
        (offset,) = _numbers(name, said, "add_offset", 1) or [0.0]
        is_packed = (scale, offset) != (1, 0)
        if any(key in variable.attrs for key in PACKING):
            raw = given.astype(_meant_type(given.dtype, said), copy=False)
            values = _unpacked(raw, scale, offset) if is_packed else raw
            return cls(name, given, raw, values, said, given.dtype, is_packed)
        dtype = np.dtype(said.get("dtype", given.dtype))
        raw = (given.astype(float) - offset) / scale if is_packed else given
        raw = np.rint(raw) if is_packed and dtype.kind in "iu" else raw
        return cls(name, given, raw, given, said, dtype, is_packed)

    def marked(self) -> np.ndarray:
        """The cells that hold one of the variable's own marks for no value."""
        found = np.zeros(self.raw.shape, bool)
        for key in MARKS:
            for mark in np.ravel(self.said.get(key, ())):
                with suppress(ValueError, TypeError):  # no number is equal to a word
                    found = found | (self.raw == self.as_raw(mark))
        return found

    def unwritten(self) -> np.ndarray:
        fill = DEFAULT_FILLS.get(self.dtype.str[1:])
        if fill is None or self.said.get("_FillValue") is not None:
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
        meant = _meant_type(self.dtype, self.said)
        return value if meant == self.dtype else np.asarray(value).astype(meant)

    def outside(self, key: str) -> np.ndarray:
        """The cells beyond one of `RANGES`."""
        bounds = _numbers(self.name, self.said, key, 2 if key == "valid_range" else 1)
        # CF wants the range in the packed type. Fractions over whole numbers mean the unpacked.
        is_fraction = np.asarray(self.said[key]).dtype.kind == "f"
        if self.is_packed and self.dtype.kind != "f" and is_fraction:
            cells = np.asarray(as_floats(self.values), dtype=np.asarray(self.said[key]).dtype)
        else:
            cells, bounds = self.raw, [self.as_raw(bound) for bound in bounds]
        low = -np.inf if key == "valid_max" else bounds[0]
        high = np.inf if key == "valid_min" else bounds[-1]
        return np.asarray((cells < low) | (cells > high))

    def shown(self, index: Index) -> str:
        return Message.written_by(number, float(as_floats(np.asarray(self.values[index]))))


def _missing_by_convention(stored: _Stored) -> Iterator[Doubt]:
    def is_fill(index: Index) -> tuple[str, str]:
        problem = tr(
            "holds NetCDF's default fill ({value}), and is taken as not given",
            value=stored.shown(index),
        )
        return problem, tr("Give a value, or mark empty cells with the attribute _FillValue.")

    def is_outside(key: str) -> Callable[[Index], tuple[str, str]]:
        return lambda index: (
            tr(
                "{value} is outside the variable's {attribute}, and is taken as not given",
                value=stored.shown(index),
                attribute=key,
            ),
            tr("Correct the value, or change that attribute."),
        )

    # Bytes have so few values that the conventions leave them all valid.
    if stored.dtype.itemsize > 1:
        yield Doubt(stored.unwritten(), is_fill)
    for key in RANGES:
        if stored.said.get(key) is not None:
            yield Doubt(stored.outside(key), is_outside(key))


def _may_be_fill(stored: _Stored, index: Index) -> tuple[str, str]:
    problem = tr(
        "{value} is read as a value, but is also NetCDF's default fill for bytes",
        value=stored.shown(index),
    )
    return problem, tr("Give the variable a _FillValue, to tell empty cells from values.")


def _numbers(name: str, said: Mapping[Any, Any], key: str, count: int) -> list[float]:
    """Those of an attribute; none if it is absent."""
    if said.get(key) is None:
        return []
    try:
        found = as_floats(np.ravel(said[key])).tolist()
    except (ValueError, TypeError):
        found = []
    is_usable = len(found) == count and not np.isnan(found).any() and found == sorted(found)
    if is_usable and key in PACKING:
        is_usable = np.isfinite(found[0]) and (key == "add_offset" or found[0] != 0)
    if is_usable:
        return list(found)
    problem = tr(
        "its attribute {attribute} cannot be {value}", attribute=key, value=as_label(said[key])
    )
    if count == 2:
        raise bad_input(name, problem, tr("Give the least and the greatest value, or remove it."))
    raise bad_input(name, problem, tr("Give one number that fits the values, or remove it."))


def _meant_type(dtype: np.dtype, said: Mapping[Any, Any]) -> np.dtype:
    """The classic format has no unsigned types, and says so in an attribute."""
    if dtype.kind == "i" and as_label(said.get("_Unsigned")).lower() == "true":
        return np.dtype(f"u{dtype.itemsize}")
    return dtype


def _unpacked(raw: np.ndarray, scale: float, offset: float) -> np.ndarray:
    values = np.asarray(as_floats(raw) * scale + offset)
    decimals = max(-int(Decimal(repr(part)).as_tuple().exponent) for part in (scale, offset))
    # 35 hundredths are 0.35, and not 0.35000000000000003.
    is_decimal = raw.dtype.kind != "f" and decimals <= 10
    return np.asarray(values.round(decimals)) if is_decimal else values


def _without_marked_text(variable: xr.Variable) -> xr.Variable:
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
    zone = _ZONE.search(str(variable.encoding.get("units", "")).strip())
    if zone is None:
        return variable
    minutes = int(zone[2]) * 60 + int(zone[3] or 0)
    ahead = np.timedelta64(minutes if zone[1] == "+" else -minutes, "m")
    return xr.Variable(variable.dims, variable.values + ahead, variable.attrs)
