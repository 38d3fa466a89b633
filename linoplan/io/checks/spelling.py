"""Gives each label one spelling throughout a case, as the reader of tables does.

If the products are listed as 'Fines ' and a ship loads 'fines', both become 'Fines'.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain

import numpy as np
import xarray as xr

from linoplan.case.labels import trimmed
from linoplan.case.schema import SPELLINGS, STOCK, TIME, TIME_NAMES, Input, Kind
from linoplan.text.wording import fold

Respelling = Mapping[str, str]
"""For each text, the one to put in its place."""


def respelled(
    dataset: xr.Dataset, dims: Collection[str], inputs: Mapping[str, Input]
) -> dict[str, xr.Variable]:
    """The variables whose spelling changes, as they should be.

    The labels of `dims`, and the inputs that hold text, must be text already.
    """
    variables = dataset.variables
    of_dims = {dim: _trimmed_labels(variables[dim].values.tolist()) for dim in dims}
    others = {str(name): variables[name] for name in variables if str(name) not in dataset.dims}
    listed = _listed_labels(dataset, of_dims)
    if "opening_origin" in inputs and "opening_origin" in others:
        listed["origin"] += _names_of_lots(others["opening_origin"], listed["origin"])
    changes = {
        **of_dims,
        **_of_formulas_and_own_texts(others, inputs, of_dims),
        **_of_label_inputs(others, inputs, listed),
    }
    return {
        name: _changed(variables[name], change)
        for name, change in changes.items()
        if _changes_any(change)
    }


def _listed_labels(dataset: xr.Dataset, of_dims: Mapping[str, Respelling]) -> dict[str, list[str]]:
    """The labels of each dimension once they are trimmed, under the name that inputs use for it."""
    listed: dict[str, list[str]] = {}
    for dim, change in of_dims.items():
        labels = [change.get(label, label) for label in dataset.variables[dim].values.tolist()]
        generic_dim = TIME if dim in TIME_NAMES else dim
        listed.setdefault(generic_dim, []).extend(labels)
    listed["origin"] = [STOCK, *listed.get(TIME, [])]
    return listed


def _names_of_lots(origins: xr.Variable, other_origins: list[str]) -> list[str]:
    """As they first came. A lot that is called 'Stock' takes the spelling of `stock` instead."""
    taken = set(map(fold, other_origins))
    return [name for name in _first_spellings([_distinct(origins)]) if fold(name) not in taken]


def _of_formulas_and_own_texts(
    variables: Mapping[str, xr.Variable],
    inputs: Mapping[str, Input],
    of_dims: Mapping[str, Respelling],
) -> dict[str, Respelling]:
    """Formulas are trimmed. The user's own texts may name the case's labels, and follow them."""
    trimmed_labels = {old: new for change in of_dims.values() for old, new in change.items()}
    changes: dict[str, Respelling] = {}
    for name, variable in variables.items():
        if name not in inputs:
            if trimmed_labels and variable.dtype.kind in "UO":
                changes[name] = trimmed_labels
        elif inputs[name].kind is Kind.FORMULA:
            changes[name] = {text: trimmed(text) for text in _distinct(variable)}
    return changes


def _of_label_inputs(
    variables: Mapping[str, xr.Variable],
    inputs: Mapping[str, Input],
    listed: Mapping[str, list[str]],
) -> dict[str, Respelling]:
    """An input that names labels spells them as their dimension does, or as they first came."""
    by_subject: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for name, variable in variables.items():
        if name in inputs and inputs[name].kind is Kind.LABEL:
            # Where no dimension lists them, the last word says what they are: "family".
            subject = inputs[name].names or name.rsplit("_", 1)[-1]
            by_subject[subject][name] = _distinct(variable)
    changes: dict[str, Respelling] = {}
    for subject, columns in by_subject.items():
        spellings = listed[subject] if subject in listed else _first_spellings(columns.values())
        for name, texts in columns.items():
            changes[name] = _labels_meant(texts, spellings)
    return changes


def _labels_meant(texts: Iterable[str], labels: Sequence[str]) -> Respelling:
    known = set(labels)
    return {text: _label_meant(text, known) for text in texts}


def _label_meant(text: str, labels: set[str]) -> str:
    """The one label that is written as `text` is, or nearly. Otherwise the text, trimmed."""
    if text in labels:
        return text
    text = trimmed(text)
    if text in labels or not fold(text):
        return text
    alike = [label for label in labels if fold(label) == fold(text)]
    return alike[0] if len(alike) == 1 else text


def standard_spelling(kind: Kind, text: str) -> str | None:
    """The standard spelling of a value from a closed list, such as a priority class or a transport.

    It is '' for an empty text, and None for an unknown one.
    """
    for standard, others in SPELLINGS[kind].items():
        if fold(text) in map(fold, (standard, *others)):
            return standard
    return None if text.strip() else ""


def _trimmed_labels(labels: list[str]) -> Respelling:
    """Labels that trimming would make the same stay as they are, for the checks to report."""
    times = Counter(map(trimmed, set(labels)))
    untrimmed = (label for label in labels if trimmed(label) != label)
    return {label: trimmed(label) for label in untrimmed if times[trimmed(label)] == 1}


def _first_spellings(columns: Iterable[list[str]]) -> list[str]:
    """The spellings to keep of labels that no dimension lists, such as families."""
    labels_by_column = [list(map(trimmed, column)) for column in columns]
    alike: dict[str, list[str]] = defaultdict(list)
    for label in dict.fromkeys(chain.from_iterable(labels_by_column)):
        if fold(label):
            alike[fold(label)].append(label)
    sets = [set(labels) for labels in labels_by_column]
    kept: list[str] = []
    for spellings in alike.values():
        # Families 'a' and 'A' that each have ores and products are meant to be two.
        are_apart = len(sets) > 1 and all(labels.issuperset(spellings) for labels in sets)
        if are_apart:
            kept.extend(spellings)
        else:
            kept.append(spellings[0])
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
