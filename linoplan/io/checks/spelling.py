"""Gives each label one spelling throughout a case, as the reader of tables does."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from linoplan.case.labels import trimmed
from linoplan.case.schema import SPELLINGS, STOCK, TIME, TIME_NAMES, Input, Kind
from linoplan.text.wording import fold

Respelling = Mapping[str, str]


def respelled(
    dataset: xr.Dataset, dims: Collection[str], inputs: Mapping[str, Input]
) -> dict[str, xr.Variable]:
    """The variables that change. The labels of `dims` and the text inputs are text already."""
    variables = dataset.variables
    changes: dict[str, Respelling] = {}
    listed: dict[str, list[str]] = {}
    for dim in dims:
        given = variables[dim].values.tolist()
        changes[dim] = _listed(given)
        labels = [changes[dim].get(label, label) for label in given]
        listed.setdefault(TIME if dim in TIME_NAMES else dim, []).extend(labels)
    listed["origin"] = [STOCK, *listed.get(TIME, [])]

    renamed = {old: new for change in changes.values() for old, new in change.items()}
    by_kind: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for key, variable in variables.items():
        name, known = str(key), inputs.get(str(key))
        if name in dataset.dims:
            continue
        if known is None and renamed and variable.dtype.kind in "UO":
            changes[name] = renamed  # the user's own variables may name the case's labels
        elif known is not None and known.kind is Kind.FORMULA:
            changes[name] = {text: trimmed(text) for text in _distinct(variable)}
        elif known is not None and known.kind is Kind.LABEL:
            by_kind[known.names or name.rsplit("_", 1)[-1]][name] = _distinct(variable)
    for kind, texts in by_kind.items():
        spellings = listed[kind] if kind in listed else _first_spellings(list(texts.values()))
        for name, given in texts.items():
            changes[name] = meant_by(given, spellings)

    real = {name: change for name, change in changes.items() if _changes_any(change)}
    return {name: _changed(variables[name], change) for name, change in real.items()}


def meant_by(texts: Iterable[str], labels: Sequence[str]) -> dict[str, str]:
    """For each text, the one label that is written that way or nearly; else the text, trimmed."""
    exact = set(labels)
    found = {text: text if text in exact else trimmed(text) for text in texts}
    for text, label in found.items():
        if label not in exact and fold(label):
            alike = [known for known in exact if fold(known) == fold(label)]
            found[text] = alike[0] if len(alike) == 1 else label
    return found


def spelled(kind: Kind, text: str) -> str | None:
    """The standard spelling of a priority class or a transport, or None if it is unknown."""
    for standard, others in SPELLINGS[kind].items():
        if fold(text) in map(fold, (standard, *others)):
            return standard
    return None if text.strip() else ""


def _listed(labels: list[str]) -> Respelling:
    """Labels that trimming would make the same stay as they are, for the checks to name."""
    times = Counter(map(trimmed, set(labels)))
    changed = (label for label in labels if trimmed(label) != label)
    return {label: trimmed(label) for label in changed if times[trimmed(label)] == 1}


def _first_spellings(columns: list[list[str]]) -> list[str]:
    """Of labels that no dimension lists, such as families."""
    given = [dict.fromkeys(map(trimmed, column)) for column in columns]
    alike: dict[str, dict[str, None]] = defaultdict(dict)
    for column in given:
        for label in filter(fold, column):
            alike[fold(label)][label] = None
    kept: list[str] = []
    for spellings in alike.values():
        # Families 'a' and 'A' that each have ores and products are meant to be two.
        are_apart = len(given) > 1 and all(spellings.keys() <= column.keys() for column in given)
        kept += spellings if are_apart else list(spellings)[:1]
    return kept


def _distinct(variable: xr.Variable) -> list[str]:
    return list(dict.fromkeys(variable.values.ravel().tolist()))


def _changes_any(change: Respelling) -> bool:
    return any(old != new for old, new in change.items())


def _changed(variable: xr.Variable, change: Respelling) -> xr.Variable:
    cells = variable.values.ravel().tolist()
    cells = [change.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]
    values = np.array(cells, dtype=str if variable.dtype.kind == "U" else object)
    return xr.Variable(variable.dims, values.reshape(variable.shape), variable.attrs)
