"""Reads scenarios into nodes that know their line. Every value stays text: 007, NO and Q1 alike."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from linoplan.case.labels import as_label
from linoplan.errors import InputError, bad_input
from linoplan.io.atomic import existing_file
from linoplan.io.text import decoded

MOST_BYTES = 2**20
MOST_NODES = 200_000


@dataclass(frozen=True)
class Node:
    value: str | list[Node] | dict[str, Node] | None
    place: str

    def error(self, problem: str, fix: str = "") -> InputError:
        return bad_input("", problem, fix, self.place)

    def mapping(self, example: str) -> dict[str, Node]:
        if not isinstance(self.value, dict):
            raise self.error("expected names with their values", f"Write it like {example}.")
        return self.value

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.error("expected one value", "Give one label or number.")
        return self.value

    def texts(self) -> list[str]:
        return (
            [node.text() for node in self.value] if isinstance(self.value, list) else [self.text()]
        )


def read_scenario_file(path: str | os.PathLike[str]) -> Node:
    file, name = existing_file(path), Path(path).name
    if file.stat().st_size > MOST_BYTES:
        raise bad_input("", "is over 1 MB, too large for a scenario file", "Use a grid.", name)
    budget = iter(range(MOST_NODES))

    def convert(node: yaml.Node, line: int) -> Node:
        place = f"{name}, line {line + 1}"
        if next(budget, None) is None:
            raise bad_input("", "its aliases expand too far", "Write the edits out.", place)
        if isinstance(node, yaml.SequenceNode):
            return Node([convert(item, item.start_mark.line) for item in node.value], place)
        if isinstance(node, yaml.MappingNode):
            entries: dict[str, Node] = {}
            for key, value in node.value:
                label = convert(key, key.start_mark.line)
                if label.text() in entries:
                    raise label.error(f"duplicate {label.value!r}", "Rename or merge them.")
                entries[label.text()] = convert(value, key.start_mark.line)
            return Node(entries, place)
        is_null = node.style is None and node.value in ("", "~", "null")  # type: ignore[attr-defined]
        return Node(None if is_null else node.value.strip(), place)

    try:
        root = yaml.compose(decoded(file), yaml.BaseLoader)
        return convert(root, 0) if root else Node(None, name)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = f"is not valid YAML: {getattr(error, 'problem', error)}"
        fix = "Indent with spaces, and quote a name that holds a colon."
        raise bad_input(
            "", problem, fix, f"{name}, line {mark.line + 1}" if mark else name
        ) from error
    except RecursionError as error:
        raise bad_input("", "is nested without end", "Write the edits out.", name) from error


def from_python(value: Any, place: str) -> Node:
    """The same nodes, from dictionaries and lists."""
    if isinstance(value, Mapping):
        return Node({as_label(key): from_python(item, place) for key, item in value.items()}, place)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        places = (
            f"{place}, edit {n + 1}" if isinstance(v, Mapping) else place
            for n, v in enumerate(value)
        )
        return Node(list(map(from_python, value, places)), place)
    return Node(as_label(int(value) if isinstance(value, bool) else value) or None, place)
