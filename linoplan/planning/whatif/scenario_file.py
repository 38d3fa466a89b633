"""Reads scenarios into nodes that know their line. Every value stays text: 007, NO and Q1 alike."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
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

    def texts(self) -> list[str]:
        return [node.text() for node in (self.value if isinstance(self.value, list) else [self])]


def read_scenario_file(path: str | os.PathLike[str]) -> Node:
    file, name = existing_file(path), Path(path).name
    if file.stat().st_size > MOST_BYTES:
        raise bad_input(
            "", tr("is over 1 MB, too large for a scenario file"), tr("Use a grid."), name
        )
    text, budget = decoded(file), iter(range(MOST_NODES))

    def convert(node: yaml.Node, line: int) -> Node:
        place = tr("{file}, line {line}", file=name, line=line + 1)
        if next(budget, None) is None:
            raise bad_input("", tr("its aliases expand too far"), tr("Write the edits out."), place)
        if isinstance(node, yaml.SequenceNode):
            items = [convert(item, item.start_mark.line) for item in node.value]
            for n in range(1, len(items)):
                items[n] = replace(items[n], gap=between(node.value[n - 1], node.value[n]))
            return Node(items, place)
        if isinstance(node, yaml.MappingNode):
            return Node(entries_of(node), place)
        if _is_plain(node, ""):
            raise bad_input("", tr("a value is blank"), tr(_BLANK_FIX), place)
        return Node(None if _is_plain(node, "~", "null") else node.value.strip(), place)

    def entries_of(node: yaml.MappingNode) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for n, (key, value) in enumerate(node.value):
            label = convert(key, key.start_mark.line)
            if _is_plain(value, ""):
                if node is root:
                    raise label.error(
                        tr("{name!r} has no list of edits", name=label.text()),
                        tr(START_WITH_A_DASH),
                    )
                before = node.value[n - 1][1]
                if n and between(before, key) == "," and _is_split(before.value, key.value):
                    raise InputError(_decimal_comma(before.value, key.value, label.place))
                raise label.error(tr("{name!r} is blank", name=label.text()), tr(_BLANK_FIX))
            entry = convert(value, key.start_mark.line)
            if _is_plain(key, "<<"):
                for source in entry.value if isinstance(entry.value, list) else [entry]:
                    merged = source.mapping("<<: *name") | merged
            elif label.text() in own:
                raise label.error(
                    tr("duplicate {name!r}", name=label.value), tr("Rename or merge them.")
                )
            else:
                own[label.text()] = entry
        return merged | own

    def between(first: yaml.Node, second: yaml.Node) -> str:
        return text[first.end_mark.index : second.start_mark.index][:80]

    try:
        root = yaml.compose(text, yaml.BaseLoader)
        return convert(root, 0) if root and not _is_plain(root, "") else Node(None, name)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = tr("is not valid YAML: {error}", error=getattr(error, "problem", error))
        fix = tr("Indent with spaces, and quote a name that holds a colon.")
        place = tr("{file}, line {line}", file=name, line=mark.line + 1) if mark else name
        raise bad_input("", problem, fix, place) from error
    except RecursionError as error:
        raise bad_input(
            "", tr("is nested without end"), tr("Write the edits out."), name
        ) from error


def _is_plain(node: yaml.Node, *words: str) -> bool:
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
    """Refuses a list with decimal commas, and gives a warning for one that may have them."""
    is_spaced = any(re.fullmatch(r" *, +", item.gap) for item in grid)
    has_points = any(re.fullmatch(r".*\.(\d{1,2}|\d{4,})", str(item.value)) for item in grid)
    is_tight = [item.gap == "," for item in grid] + [False]
    doubts = []
    for n in range(1, len(grid)):
        whole, decimals = str(grid[n - 1].value), str(grid[n].value)
        if is_tight[n] and _is_split(whole, decimals):
            finding = _decimal_comma(whole, decimals, grid[n].place)
            is_pair = not is_tight[n - 1] and not is_tight[n + 1]
            is_fraction = is_pair and whole.lstrip("+-") == "0" and not decimals.endswith("00")
            if is_spaced or is_fraction or re.match(r"0\d", decimals):
                raise InputError(finding)
            doubts.append(finding)
    return [] if has_points else doubts[:1]


def from_python(value: Any, place: str) -> Node:
    """The same nodes, from dictionaries and lists."""
    if isinstance(value, Mapping):
        return Node({as_label(key): from_python(item, place) for key, item in value.items()}, place)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        places = (
            tr("{place}, edit {number}", place=place, number=n + 1)
            if isinstance(v, Mapping)
            else place
            for n, v in enumerate(value)
        )
        return Node(list(map(from_python, value, places)), place)
    if isinstance(value, str):
        return Node(str(value), place)
    return Node(as_label(int(value) if isinstance(value, bool) else value) or None, place)
