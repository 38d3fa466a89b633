"""Reads scenarios, from YAML or from Python objects, into nodes that know their line.

Every value stays text. YAML's own typing would make a number of the label 007, and false of NO.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from linoplan.case.labels import as_label
from linoplan.errors import Finding, InputError, bad_input
from linoplan.io.atomic import existing_file
from linoplan.io.text_files import decoded
from linoplan.text.language import tr, translatable

MOST_BYTES = 2**20
MOST_NODES = 200_000
START_WITH_A_DASH = translatable("Start each edit with a dash.")
_BLANK_FIX = translatable("Give a value, or write null for 'not given'.")


@dataclass(frozen=True)
class Node:
    """A text, a list or a mapping of a scenario, with its place for errors. None is `null`."""

    value: str | list[Node] | dict[str, Node] | None
    place: str
    gap: str = ""
    """What stands between an item of a list and the one before it."""

    def error(self, problem: str, fix: str = "") -> InputError:
        return bad_input("", problem, fix, self.place)

    def mapping(self, example: str) -> dict[str, Node]:
        if not isinstance(self.value, dict):
            raise self.error(
                tr("expected names with their values"),
                tr("Write it like {example}.", example=example),
            )
        return self.value

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.error(tr("expected one value"), tr("Give one label or number."))
        return self.value

    def as_list(self) -> list[Node]:
        """The items of a list, or else this node alone."""
        return self.value if isinstance(self.value, list) else [self]

    def texts(self) -> list[str]:
        return [node.text() for node in self.as_list()]


def read_scenario_file(path: str | os.PathLike[str]) -> Node:
    file = existing_file(path)
    name = Path(path).name
    if file.stat().st_size > MOST_BYTES:
        problem = tr("is over 1 MB, too large for a scenario file")
        raise bad_input("", problem, tr("Use a grid."), name)
    text = decoded(file)
    try:
        root = yaml.compose(text, yaml.BaseLoader)
        if not root or _is_plain(root, ""):
            return Node(None, name)
        return _Converter(name, text, root).convert(root, 0)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = tr("is not valid YAML: {error}", error=getattr(error, "problem", error))
        fix = tr("Indent with spaces, and quote a name that holds a colon.")
        raise bad_input("", problem, fix, _place(name, mark.line) if mark else name) from error
    except RecursionError as error:
        problem = tr("is nested without end")
        raise bad_input("", problem, tr("Write the edits out."), name) from error


def _place(file_name: str, line: int) -> str:
    return tr("{file}, line {line}", file=file_name, line=line + 1)  # PyYAML counts from 0


@dataclass
class _Converter:
    """Turns PyYAML's nodes of one file into ours."""

    file_name: str
    text: str
    root: yaml.Node
    converted: int = 0
    """How many nodes have been made. Aliases can make millions of a small file."""

    def convert(self, node: yaml.Node, line: int) -> Node:
        place = _place(self.file_name, line)
        self.converted += 1
        if self.converted > MOST_NODES:
            raise bad_input("", tr("its aliases expand too far"), tr("Write the edits out."), place)
        if isinstance(node, yaml.SequenceNode):
            return Node(self._items(node), place)
        if isinstance(node, yaml.MappingNode):
            return Node(self._entries(node), place)
        if _is_plain(node, ""):
            raise bad_input("", tr("a value is blank"), tr(_BLANK_FIX), place)
        if _is_plain(node, "~", "null"):
            return Node(None, place)
        return Node(node.value.strip(), place)

    def _items(self, node: yaml.SequenceNode) -> list[Node]:
        items = [self.convert(item, item.start_mark.line) for item in node.value]
        for position, (previous, item) in enumerate(pairwise(node.value), start=1):
            items[position] = replace(items[position], gap=self._between(previous, item))
        return items

    def _entries(self, node: yaml.MappingNode) -> dict[str, Node]:
        """A mapping's entries, with those that `<<` merges in from another."""
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for position, (key, value) in enumerate(node.value):
            label = self.convert(key, key.start_mark.line)
            if _is_plain(value, ""):
                raise self._blank_entry_error(node, position, label)
            entry = self.convert(value, key.start_mark.line)
            if _is_plain(key, "<<"):
                for source in entry.as_list():
                    merged = source.mapping("<<: *name") | merged
            elif label.text() in entries:
                problem = tr("duplicate {name!r}", name=label.value)
                raise label.error(problem, tr("Rename or merge them."))
            else:
                entries[label.text()] = entry
        return merged | entries

    def _blank_entry_error(self, node: yaml.MappingNode, position: int, label: Node) -> InputError:
        if node is self.root:
            problem = tr("{name!r} has no list of edits", name=label.text())
            return label.error(problem, tr(START_WITH_A_DASH))
        if position > 0:
            # YAML reads {by: 0,8} as the value 0, and then a key 8 with no value.
            _, whole = node.value[position - 1]
            decimals, _ = node.value[position]
            if self._between(whole, decimals) == "," and _is_split(whole.value, decimals.value):
                return InputError(_decimal_comma(whole.value, decimals.value, label.place))
        return label.error(tr("{name!r} is blank", name=label.text()), tr(_BLANK_FIX))

    def _between(self, first: yaml.Node, second: yaml.Node) -> str:
        return self.text[first.end_mark.index : second.start_mark.index][:80]


def _is_plain(node: yaml.Node, *words: str) -> bool:
    """Whether a node is one of these words, written with no quotes."""
    return isinstance(node, yaml.ScalarNode) and node.style is None and node.value in words


def _is_split(whole: object, decimals: object) -> bool:
    """Whether two values could be the halves of one number, such as 0,8 or 1.200,5."""
    return bool(re.fullmatch(r"[+-]?(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+", f"{whole},{decimals}"))


def _decimal_comma(whole: object, decimals: object, place: str) -> Finding:
    problem = tr(
        "the comma in {whole},{decimals} makes two values of it, {whole} and {decimals}",
        whole=whole,
        decimals=decimals,
    )
    point = f"{str(whole).replace('.', '')}.{decimals}"
    fix = tr(
        "Write a number with a decimal point and no other mark, like {number}, and put a space "
        "after a comma between values.",
        number=point,
    )
    return Finding("", problem, fix, place=place)


def check_commas(grid: list[Node]) -> list[Finding]:
    """Refuse a list with decimal commas, and give a warning for one that may have them.

    YAML reads [0,8, 0,9] as four values, and that is refused. [1,2] may well mean two.
    """
    has_spaced_commas = any(re.fullmatch(r" *, +", item.gap) for item in grid)
    doubts = []
    for position in range(1, len(grid)):
        whole = str(grid[position - 1].value)
        decimals = str(grid[position].value)
        if grid[position].gap != "," or not _is_split(whole, decimals):
            continue
        finding = _decimal_comma(whole, decimals, grid[position].place)
        has_leading_zero = re.match(r"0\d", decimals)
        if has_spaced_commas or has_leading_zero or _is_lone_fraction(grid, position):
            raise InputError(finding)
        doubts.append(finding)

    # A point before three digits may mark thousands, and so proves nothing.
    has_decimal_points = any(
        re.fullmatch(r".*\.(\d{1,2}|\d{4,})", str(item.value)) for item in grid
    )
    return [] if has_decimal_points else doubts[:1]


def _is_lone_fraction(grid: list[Node], position: int) -> bool:
    """Whether an item and the one before it read like 0,8, and unlike 0,500 or 0,1,2."""
    whole, decimals, *later = grid[position - 1 : position + 2]
    is_in_longer_run = any(item.gap == "," for item in (whole, *later))
    is_zero = str(whole.value).lstrip("+-") == "0"
    return is_zero and not is_in_longer_run and not str(decimals.value).endswith("00")


def from_python(value: Any, place: str) -> Node:
    """The same nodes, from dictionaries and lists."""
    if isinstance(value, Mapping):
        return Node({as_label(key): from_python(item, place) for key, item in value.items()}, place)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        items = []
        for number, item in enumerate(value, start=1):
            item_place = place
            if isinstance(item, Mapping):
                item_place = tr("{place}, edit {number}", place=place, number=number)
            items.append(from_python(item, item_place))
        return Node(items, place)
    if isinstance(value, str):
        return Node(str(value), place)
    if isinstance(value, bool):
        value = int(value)
    return Node(as_label(value) or None, place)
