"""Attributes of any kind, in a format that holds only text, numbers and lists of one kind."""

from __future__ import annotations

import datetime
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

EXACT = "linoplan_exact"
"""The attribute that holds, as JSON, those that NetCDF would give back changed."""

_COLLECTIONS = {kind.__name__: kind for kind in (tuple, set, frozenset)}
_MOMENTS: dict[str, Any] = {
    kind.__name__: kind for kind in (pd.Timestamp, datetime.datetime, datetime.date, datetime.time)
}
_BUILDERS: dict[str, Callable[[Any], Any]] = {
    **_COLLECTIONS,
    **{name: kind.fromisoformat for name, kind in _MOMENTS.items()},
    "dict": dict,
    "bytes": bytes.fromhex,
    "array": lambda parts: np.array(parts[0], dtype=parts[1]).reshape(parts[2]),
    "scalar": lambda array: array[()],
}


def to_json(value: Any) -> str:
    """JSON that keeps types apart. What it has no type for becomes text."""
    return json.dumps(_tagged(value), separators=(",", ":"))


def from_json(text: str) -> Any:
    def built(tagged: dict[str, Any]) -> Any:
        ((kind, content),) = tagged.items()
        return _BUILDERS[kind](content)

    return json.loads(text, object_hook=built)


def _tagged(value: Any) -> Any:
    if isinstance(value, np.generic):
        return {"scalar": _tagged(np.asarray(value))}
    if isinstance(value, np.ndarray):
        flat = (value.astype(str) if value.dtype.kind in "Mc" else value).ravel()
        cells = (flat.astype("int64") if flat.dtype.kind == "m" else flat).tolist()
        cells = cells if flat.dtype.kind in "fiubU" else _tagged(cells)
        return {"array": [cells, "O" if flat.dtype.kind == "T" else value.dtype.str, value.shape]}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [_tagged(item) for item in value]
    if isinstance(value, Mapping):
        return {"dict": [[_tagged(key), _tagged(item)] for key, item in value.items()]}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    for name, kind in _COLLECTIONS.items():
        if isinstance(value, kind):
            return {name: [_tagged(item) for item in value]}
    for name, kind in _MOMENTS.items():
        if isinstance(value, kind) and value is not pd.NaT:
            return {name: value.isoformat()}
    return str(value)


def storable(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Each in the nearest form that other programs can read, and `EXACT` for linoplan."""
    given = {str(name): value for name, value in restored(attrs).items()}
    exact = {name: value for name, value in given.items() if not _comes_back(value)}
    nearest = {name: _nearest(value) for name, value in given.items()}
    return nearest | ({EXACT: to_json(exact)} if exact else {})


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
    is_single = isinstance(value, str | float | np.number)
    is_row = isinstance(value, np.ndarray) and value.size > 1 and value.dtype.kind in "iuf"
    return (is_single or is_row) and _nearest(value) is value


def _nearest(value: Any) -> Any:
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
