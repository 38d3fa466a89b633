"""Labels as text and numbers as float64, whatever they were given as.

A workbook may hold the label 7 as 7.0, and a NetCDF file a name as bytes or a grade as float32.
"""

from __future__ import annotations

import codecs
import datetime
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.schema import DEFAULT_MASS_UNIT, FORMAT_VERSION, TIME
from linoplan.case.units import MoneyUnit

_TENS = np.array([float(10**power) for power in range(23)])
_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))
_PADDING = f"{_SPACES}\0\u200b\ufeff"


def is_narrow(values: Any) -> bool:
    """Whether an array or a number is float32 or float16."""
    dtype = getattr(values, "dtype", None)
    return isinstance(dtype, np.dtype) and dtype.kind == "f" and dtype.itemsize < 8


def as_floats(values: np.ndarray) -> np.ndarray:
    """A copy as float64. A float32 63.1 is the 63.1 that was typed, and not 63.0999985."""
    if not is_narrow(values):
        return values.astype(float)
    narrow = values.ravel()
    wide = narrow.astype(float)
    size = np.abs(wide)
    limits = np.finfo(narrow.dtype)

    # Going through text is always right. Arithmetic is several times faster, and is exact for
    # usual sizes, whose powers of ten are.
    is_usual = (size > max(1e-12, float(limits.tiny))) & (size < 1e20)
    is_rare = ~is_usual & np.isfinite(wide) & (size > 0)
    wide[is_rare] = narrow[is_rare].astype(str).astype(float)

    # What was typed is the shortest decimal that gives the same narrow number.
    unsettled = np.flatnonzero(is_usual)
    for digits in range(limits.precision, 10):
        decimal = _to_digits(wide[unsettled], digits)
        with np.errstate(over="ignore"):
            is_same = decimal.astype(narrow.dtype) == narrow[unsettled]
        wide[unsettled[is_same]] = decimal[is_same]
        unsettled = unsettled[~is_same]
    return wide.reshape(values.shape)


def _to_digits(values: np.ndarray, digits: int) -> np.ndarray:
    """Rounded to so many significant digits."""
    shift = digits - 1 - np.floor(np.log10(np.abs(values))).astype(int)
    up = _TENS[np.maximum(shift, 0)]
    down = _TENS[np.maximum(-shift, 0)]
    return np.rint(values * up / down) * down / up


@lru_cache(maxsize=65_536)
def trimmed(text: str) -> str:
    """Without padding, and with each accent joined to its letter."""
    return unicodedata.normalize("NFC", str(text).strip(_PADDING))


def as_label(value: Any) -> str:
    """One label, as a case spells it."""
    return trimmed(as_text(value))


def as_text(value: Any) -> str:
    """One value as text: 7.0 is '7', a date is '2027-01-01', a missing value is ''."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bytes):
        return _from_bytes(value)
    if value is None or (np.ndim(value) == 0 and pd.isna(value)):
        return ""
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime.datetime):
        value = value.replace(tzinfo=None)
    if isinstance(value, datetime.date) or hasattr(value, "calendar"):
        return str(value.isoformat()).removesuffix("T00:00:00")
    if is_narrow(value):
        value = as_floats(np.asarray(value))[()]
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def _from_bytes(characters: bytes) -> str:
    """Text from UTF-16 or UTF-8, or else from the encoding of Windows."""
    is_utf16 = len(characters) > 2 and not any(characters[1::2])
    if is_utf16 or characters.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        # NumPy drops the zero that ends the last character.
        whole = characters + b"\0" if len(characters) % 2 else characters
        return whole.decode("utf-16-le" if is_utf16 else "utf-16", "backslashreplace")
    characters = characters.partition(b"\0")[0]  # in C, text ends at its first zero
    try:
        return characters.decode("utf-8")
    except UnicodeDecodeError:
        return characters.decode("cp1252", "backslashreplace")


def local_values(values: Any) -> np.ndarray:
    """As an array. Dates in a time zone keep their local time, where NumPy would give UTC."""
    if not getattr(getattr(values, "dtype", None), "tz", None):
        return np.asarray(values)
    dates = values.data if isinstance(values, xr.DataArray | xr.Variable) else values
    in_utc = pd.to_datetime(np.ravel(np.asarray(dates)), utc=True)
    local = in_utc.tz_convert(values.dtype.tz).tz_localize(None)
    return np.asarray(local).reshape(values.shape)


def as_labels(values: Any) -> np.ndarray:
    """An array as text, which is not trimmed."""
    array = local_values(values)
    if array.dtype.kind == "U":
        return array
    texts = [as_text(value) for value in array.ravel()]
    return np.array(texts, dtype=str).reshape(array.shape)


def label_list(labels: Any) -> list[str]:
    """One label or several, as text."""
    if isinstance(labels, xr.DataArray | np.ndarray) or is_narrow(labels):
        return [trimmed(text) for text in as_labels(labels).ravel().tolist()]
    if isinstance(labels, Iterable) and not isinstance(labels, str | bytes):
        return [as_label(label) for label in labels]
    return [as_label(labels)]


def own_dims(dims: tuple[str, ...], time: str) -> tuple[str, ...]:
    """Dimensions of the schema under the case's own name for time."""
    return tuple(time if dim == TIME else dim for dim in dims)


def format_of(dataset: xr.Dataset) -> float:
    """The format that a case is marked with; today's if it has no mark, and NaN for a bad one."""
    try:
        return float(str(dataset.attrs.get("format_version", FORMAT_VERSION)))
    except ValueError:
        return np.nan


def money_unit(dataset: xr.Dataset) -> MoneyUnit:
    """The unit of a case's prices and costs. A case of format 1 states none."""
    text = as_label(dataset.attrs.get("money_unit")) if format_of(dataset) >= 2 else ""
    return MoneyUnit.of(text, mass_unit(dataset))


def mass_unit(dataset: xr.Dataset) -> str:
    """The unit of a case's masses, such as 'kt'."""
    return as_label(dataset.attrs.get("mass_unit")) or DEFAULT_MASS_UNIT
