"""Brings the Portuguese catalogue in step with the source. A new message gets an empty entry."""

from __future__ import annotations

import ast
from pathlib import Path

import polib

from linoplan.language import CATALOGUES

PACKAGE = Path(__file__).parents[1] / "linoplan"
MESSAGES_OF = {"tr": 1, "marked": 1, "trn": 2}
DECLARED = ("says", "cause", "blocks")
"""The fields of a `Limit` that hold words."""


def _given(node: ast.AST, is_rule: bool) -> list[ast.expr]:
    """What this node gives to be translated. Declarations need no mark."""
    if isinstance(node, ast.ClassDef) and node.name == "Kind":
        return [line.value for line in node.body if isinstance(line, ast.Assign)]
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
        return []
    name = node.func.id
    if name in MESSAGES_OF or not is_rule:
        return node.args[: MESSAGES_OF.get(name, 0)]
    if name == "Money":
        return node.args[1:2]
    words = [keyword.value for keyword in node.keywords if keyword.arg in DECLARED]
    if name.endswith(("Limit", "_Share", "_Capacity")):
        words += node.args[3:6]
    return [one for given in words for one in getattr(given, "elts", [given])]


def messages() -> dict[str, str]:
    """Each with the first file that has it."""
    found: dict[str, str] = {}
    for file in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            for given in _given(node, file.parent.name == "rules"):
                assert not isinstance(given, ast.JoinedStr), f"{file}:{given.lineno}: f-string"
                if isinstance(given, ast.Constant):
                    found.setdefault(str(given.value), file.relative_to(PACKAGE).as_posix())
    return found


def translations() -> dict[str, str]:
    return {e.msgid: e.msgstr for e in polib.pofile(CATALOGUES["pt"])}


def write() -> None:
    known, catalogue = translations(), polib.POFile(wrapwidth=0)
    catalogue.metadata = {"Language": "pt_BR", "Content-Type": "text/plain; charset=UTF-8"}
    for message, file in messages().items():
        text = known.get(message, "")
        catalogue.append(polib.POEntry(msgid=message, msgstr=text, occurrences=[(file, "")]))
    catalogue.save(str(CATALOGUES["pt"]))


if __name__ == "__main__":
    write()
