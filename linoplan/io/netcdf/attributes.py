"""Stores attributes of any type in NetCDF, which holds only text, numbers and lists of those.

Each attribute is written in the nearest form that other programs can read. Where that loses
something, as it does for a date or a dict, the exact value goes into one more attribute, `EXACT`.
"""

from __future__ import annotations

import datetime
import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

EXACT = "linoplan_exact"
"""The attribute that holds, as JSON, those that NetCDF would give back changed."""

_COLLECTIONS = {kind.__name__: kind for kind in (tuple, set, frozenset)}
_DATES_AND_TIMES: dict[str, Any] = {
    kind.__name__: kind for kind in (pd.Timestamp, datetime.datetime, datetime.date, datetime.time)
}
_BUILDERS: dict[str, Callable[[Any], Any]] = {
    **_COLLECTIONS,
    **{name: kind.fromisoformat for name, kind in _DATES_AND_TIMES.items()},
    "dict": dict,
    "bytes": bytes.fromhex,
    "array": lambda parts: np.array(parts[0], dtype=parts[1]).reshape(parts[2]),
    "scalar": lambda array: array[()],
}
"""For each tag of `to_json`, what builds the value again."""


def to_json(value: Any) -> str:
    """JSON that keeps types apart by tagging them: the tuple (1, 2) is `{"tuple":[1,2]}`.

    A value of a type that has no tag becomes text.
    """
    return json.dumps(_tagged(value), separators=(",", ":"))


def from_json(text: str) -> Any:
    """The value that `to_json` was given."""

    def built(tagged: dict[str, Any]) -> Any:
        ((kind, content),) = tagged.items()
        return _BUILDERS[kind](content)

    return json.loads(text, object_hook=built)


def _tagged(value: Any) -> Any:
    # NumPy's come first, because its float64 and str_ are also Python's float and str.
    if isinstance(value, np.generic):
        return {"scalar": _tagged_array(np.asarray(value))}
    if isinstance(value, np.ndarray):
        return _tagged_array(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return _tagged_items(value)
    if isinstance(value, Mapping):
        return {"dict": [_tagged_items(pair) for pair in value.items()]}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    for tag, kind in _COLLECTIONS.items():
        if isinstance(value, kind):
            return {tag: _tagged_items(value)}
    for tag, kind in _DATES_AND_TIMES.items():
        if isinstance(value, kind) and value is not pd.NaT:
            return {tag: value.isoformat()}
    return str(value)


def _tagged_items(items: Iterable[Any]) -> list[Any]:
    return [_tagged(item) for item in items]


def _tagged_array(array: np.ndarray) -> dict[str, Any]:
    """An array as its cells, its type and its shape."""
    kind = array.dtype.kind
    flat = array.ravel()
    if kind in "Mc":  # dates and complex numbers
        cells = flat.astype(str).tolist()
    elif kind == "m":  # durations
        cells = flat.astype("int64").tolist()
    elif kind in "fiubU":
        cells = flat.tolist()
    else:
        cells = _tagged(flat.tolist())
    # NumPy's text of variable width comes back as objects.
    dtype = "O" if kind == "T" else array.dtype.str
    return {"array": [cells, dtype, array.shape]}


def storable(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Each attribute in the nearest form that other programs can read, and `EXACT` for linoplan."""
    originals = {str(name): value for name, value in restored(attrs).items()}
    altered = {name: value for name, value in originals.items() if not _comes_back(value)}
    stored = {name: _nearest(value) for name, value in originals.items()}
    if altered:
        stored[EXACT] = to_json(altered)
    return stored


def restored(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """The attributes as they were before `storable`, but for those changed in another program."""
    found = dict(attrs)
    with suppress(ValueError, TypeError, KeyError, AttributeError):
        for name, value in from_json(found.pop(EXACT)).items():
            if name in found and _cells(found[name]) == _cells(_nearest(value)):
                found[name] = value
    return found


def _cells(value: Any) -> list[str]:
    return np.ravel(value).astype(str).tolist()


def _comes_back(value: Any) -> bool:
    """Whether NetCDF gives a value back as it was, in the same type."""
    is_single = isinstance(value, str | float | np.number)
    is_row = isinstance(value, np.ndarray) and value.size > 1 and value.dtype.kind in "iuf"
    return (is_single or is_row) and _nearest(value) is value


def _nearest(value: Any) -> Any:
    """A value in a form that NetCDF holds: numbers, text, a list of texts, or else JSON."""
    with suppress(ValueError):
        array = np.asarray(value)
        if array.ndim <= 1 and array.size > 0:
            if array.dtype.kind in "iuf" and array.dtype != np.float16:
                return value
            is_text = all(isinstance(cell, str) for cell in np.array(value, dtype=object).flat)
            if array.dtype.kind == "U" and is_text and "\0" not in "".join(array.flat):
                return value if isinstance(value, str) else array.tolist()
    try:
        return json.dumps(value, default=str)
    except TypeError:  # a dictionary whose keys JSON does not take
        return str(value)
