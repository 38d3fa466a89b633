"""Rewrites the tables of the reference pages from the package's own tables."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from linoplan.case.schema import PRIORITIES, Input
from linoplan.io.layout import CASE_SHEETS
from linoplan.model.rules import INPUTS
from linoplan.model.rules.outputs import RESULTS

DOCS = Path(__file__).parent


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    names = header.split(", ")
    lines = [names, ["---"] * len(names), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def default(variable: Input) -> str:
    if isinstance(variable.default, float):
        return f"{variable.default:g}"
    return f"`{variable.default}`" if variable.default else variable.derived or "none"


def tables() -> dict[str, str]:
    return {
        "variables": table(
            "variable, dimensions, values, unit, default, meaning, in Portuguese",
            (
                (
                    f"`{name}`",
                    ", ".join(v.dims),
                    v.kind.value,
                    v.unit,
                    default(v),
                    v.meaning,
                    v.portuguese,
                )
                for name, v in INPUTS.items()
            ),
        ),
        "sheets": table(
            "sheet, in Portuguese, a row for each, across, holds",
            (
                (
                    sheet.english,
                    sheet.portuguese,
                    ", ".join(sheet.keys) or "record",
                    sheet.across,
                    ", ".join(f"`{v.name}`" for v in sheet.variables) or "the labels",
                )
                for sheet in CASE_SHEETS
            ),
        ),
        "priorities": table(
            "code, English, Portuguese, value",
            ((f"`{p.code}`", p.english, p.portuguese, p.value) for p in PRIORITIES),
        ),
        "results": table(
            "variable, dimensions, unit, meaning",
            ((f"`{r.name}`", ", ".join(r.dims), r.unit, r.meaning) for r in RESULTS.values()),
        ),
    }


def refreshed(text: str) -> str:
    """The page, with what stands between each pair of markers written anew."""
    markers = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    return markers.sub(lambda m: f"{m[1]}\n{tables()[m[2]]}\n{m[3]}", text)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(refreshed(page.read_text("utf-8")), "utf-8")
