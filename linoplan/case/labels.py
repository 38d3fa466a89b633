"""Labels are text and numbers are float64, whatever they were given as."""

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
    # Arithmetic is several times faster than text, and exact while the powers of ten are.
    usual = (size > max(1e-12, float(np.finfo(narrow.dtype).tiny))) & (size < 1e20)
    rare = ~usual & np.isfinite(wide) & (size > 0)
    wide[rare] = narrow[rare].astype(str).astype(float)
    left = np.flatnonzero(usual)
    for digits in range(np.finfo(narrow.dtype).precision, 10):
        shift = digits - 1 - np.floor(np.log10(size[left])).astype(int)
        up, down = _TENS[np.maximum(shift, 0)], _TENS[np.maximum(-shift, 0)]
        decimal = np.rint(wide[left] * up / down) * down / up
        with np.errstate(over="ignore"):
            same = decimal.astype(narrow.dtype) == narrow[left]
        wide[left[same]] = decimal[same]
        left = left[~same]
    return wide.reshape(values.shape)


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
    """What is not UTF-8 was written on Windows. In C, text ends at its first zero."""
    is_wide = len(characters) > 2 and not any(characters[1::2])
    if is_wide or characters.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        # NumPy drops the zero that ends the last character.
        whole = characters + b"\0" if len(characters) % 2 else characters
        return whole.decode("utf-16-le" if is_wide else "utf-16", "backslashreplace")
    characters = characters.partition(b"\0")[0]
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
    return np.array([as_text(v) for v in array.ravel()], dtype=str).reshape(array.shape)


def label_list(labels: Any) -> list[str]:
    """One label or several, as text."""
    if isinstance(labels, xr.DataArray | np.ndarray) or is_narrow(labels):
        return [trimmed(text) for text in as_labels(labels).ravel().tolist()]
    several = isinstance(labels, Iterable) and not isinstance(labels, str | bytes)
    return [as_label(label) for label in (labels if several else [labels])]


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
    text = as_label(dataset.attrs.get("money_unit")) if format_of(dataset) >= 2 else ""
    return MoneyUnit.of(text, mass_unit(dataset))


def mass_unit(dataset: xr.Dataset) -> str:
    return as_label(dataset.attrs.get("mass_unit")) or DEFAULT_MASS_UNIT
