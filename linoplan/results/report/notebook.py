"""Tables as HTML, for Jupyter and the report. Every label is escaped."""

from __future__ import annotations

from html import escape

from linoplan.results.report.attention import attention_tables
from linoplan.results.report.headline import headline
from linoplan.results.report.table import Table, translated
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr

ROWS_IN_NOTEBOOK = 5
STYLE = ".linoplan caption{text-align:left;font-weight:bold;white-space:nowrap;caption-side:top}"
CLASSES = "linoplan tex2jax_ignore mathjax_ignore"
"""Without the last two, Jupyter would typeset a label between dollar signs as mathematics."""


def plan_html(plan: Solution) -> str:
    """What Jupyter shows for a plan: its headline, its warnings, and what needs attention."""
    title = str(plan.attrs.get("title") or tr("Plan"))
    lines = headline(plan) + [(tr("Warning"), warning) for warning in plan.warnings]
    parts = [f"<h4>{escape(title)}</h4>"]
    parts += [f"<div><b>{name}</b> {escape(text)}</div>" for name, text in lines]
    parts += [table_html(table.head(ROWS_IN_NOTEBOOK)) for table in attention_tables(plan).values()]
    return notebook_html(parts)


def notebook_html(parts: list[str]) -> str:
    """Pieces of HTML as one output of a notebook's cell."""
    content = "".join(parts)
    return f'<div class="{CLASSES}"><style>{STYLE}</style>{content}</div>'


def table_html(table: Table) -> str:
    if table.frame.empty:
        return f"<p>{escape(tr(table.empty))}</p>"
    classes = list(map(_class_attribute, table.frame.columns, table.numeric))

    parts = [f"<table><caption>{escape(translated(table.title))}</caption><thead><tr>"]
    for attribute, heading in zip(classes, table.headings, strict=True):
        parts.append(f"<th{attribute}>{escape(heading)}</th>")
    parts.append("</tr></thead><tbody>")
    parts += [_row_html(table, row, texts, classes) for row, texts in enumerate(table.texts())]
    parts.append("</tbody></table>")
    if table.note:
        parts.append(f'<p class="note">{escape(tr(table.note))}</p>')
    return "".join(parts)


def _class_attribute(column: str, is_numeric: bool) -> str:
    if column == "Reason":
        return ' class="prose"'
    return "" if is_numeric else ' class="label"'


def _row_html(table: Table, row: int, texts: tuple[str, ...], classes: list[str]) -> str:
    """HTML lets the closing tags of rows and cells be left out, which keeps a long table small."""
    cells = [
        f"<td{attribute}>{escape(text)}" for attribute, text in zip(classes, texts, strict=True)
    ]
    if table.marked is not None:
        for column in table.marked[row].nonzero()[0]:
            hint = tr("off limit")
            cells[column] = f'<td class="off" title="{hint}">! {escape(texts[column])}'
    is_total = table.strong is not None and table.strong[row]
    opening = '<tr class="total">' if is_total else "<tr>"
    return opening + "".join(cells)
