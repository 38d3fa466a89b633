"""Rewrites the tables of the reference pages from the package's declarations: `make generated`.

A page asks for a table with the two lines `<!-- generated: NAME -->` and `<!-- end -->`.
"""

from __future__ import annotations

import re
from pathlib import Path

from linoplan.case.schema import PRIORITIES, Input
from linoplan.io.layout import CASE_SHEETS
from linoplan.model.rules import INPUTS
from linoplan.model.rules.outputs import RESULTS

DOCS = Path(__file__).parent
GENERATED = re.compile(r"<!-- generated: (?P<name>\w+) -->\n.*?<!-- end -->", re.DOTALL)

Row = dict[str, object]
"""A row's cells, by the headings of their columns."""


def default_of(variable: Input) -> str:
    if isinstance(variable.default, float):
        return f"{variable.default:g}"
    if variable.default:
        return f"`{variable.default}`"
    return variable.derived or "none"


def input_rows() -> list[Row]:
    return [
        {
            "variable": f"`{variable.name}`",
            "meaning": variable.meaning,
            "dimensions": ", ".join(variable.dims),
            "values": variable.kind.value,
            "unit": variable.unit,
            "default": default_of(variable),
            "in Portuguese": variable.portuguese,
        }
        for variable in INPUTS.values()
    ]


def sheet_rows() -> list[Row]:
    rows: list[Row] = []
    for sheet in CASE_SHEETS:
        variables = ", ".join(f"`{variable.name}`" for variable in sheet.variables)
        rows.append(
            {
                "sheet": sheet.english,
                "in Portuguese": sheet.portuguese,
                "a row for each": ", ".join(sheet.keys) or "record",
                "across": sheet.across,
                "holds": variables or "the labels",
            }
        )
    return rows


def priority_rows() -> list[Row]:
    return [
        {
            "code": f"`{priority.code}`",
            "English": priority.english,
            "Portuguese": priority.portuguese,
            "value": priority.value,
        }
        for priority in PRIORITIES
    ]


def result_rows() -> list[Row]:
    return [
        {
            "variable": f"`{result.name}`",
            "meaning": result.meaning,
            "dimensions": ", ".join(result.dims),
            "unit": result.unit,
        }
        for result in RESULTS.values()
    ]


TABLES = {
    "variables": input_rows,
    "sheets": sheet_rows,
    "priorities": priority_rows,
    "results": result_rows,
}


def markdown_table(rows: list[Row]) -> str:
    headings = list(rows[0])
    lines = [headings, ["---"] * len(headings)]
    for row in rows:
        lines.append([str(cell) for cell in row.values()])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def refreshed(text: str) -> str:
    """The page, with each of its generated tables written anew."""

    def rewrite(section: re.Match[str]) -> str:
        name = section["name"]
        table = markdown_table(TABLES[name]())
        return f"<!-- generated: {name} -->\n\n{table}\n\n<!-- end -->"

    return GENERATED.sub(rewrite, text)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(refreshed(page.read_text("utf-8")), "utf-8")
