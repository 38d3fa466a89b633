"""Tables as HTML, for Jupyter and the report. Every label is escaped."""

from __future__ import annotations

from html import escape

from linoplan.results.report.attention import attention_tables, headline
from linoplan.results.report.table import Table, translated
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr

ROWS_IN_NOTEBOOK = 5


def table_html(table: Table) -> str:
    if table.frame.empty:
        return f"<p>{escape(tr(table.empty))}</p>"
    kinds = ["" if numeric else ' class="label"' for numeric in table.numeric]
    if "Reason" in table.frame:
        kinds[list(table.frame).index("Reason")] = ' class="prose"'
    names = zip(kinds, table.headings, strict=True)
    lines = [
        f"<table><caption>{escape(translated(table.title))}</caption><thead><tr>",
        *(f"<th{kind}>{escape(name)}</th>" for kind, name in names),
        "</tr></thead><tbody>",
    ]
    off = tr("off limit")
    for row, texts in enumerate(table.texts()):
        cells = [f"<td{kind}>{escape(text)}" for kind, text in zip(kinds, texts, strict=True)]
        if table.marked is not None:
            for column in table.marked[row].nonzero()[0]:
                cells[column] = f'<td class="off" title="{off}">! {escape(texts[column])}'
        strong = table.strong is not None and table.strong[row]
        lines.append(('<tr class="total">' if strong else "<tr>") + "".join(cells))
    lines.append("</tbody></table>")
    if table.note:
        lines.append(f'<p class="note">{escape(tr(table.note))}</p>')
    return "".join(lines)


def notebook_html(parts: list[str]) -> str:
    # Jupyter would typeset a label between dollar signs as mathematics.
    style = (
        ".linoplan caption{text-align:left;font-weight:bold;white-space:nowrap;caption-side:top}"
    )
    classes = "linoplan tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><style>{style}</style>{"".join(parts)}</div>'


def plan_html(plan: Solution) -> str:
    title = escape(str(plan.attrs.get("title") or tr("Plan")))
    lines = [f"<div><b>{name}</b> {escape(text)}</div>" for name, text in headline(plan)]
    heading = tr("Warning")
    lines += [f"<div><b>{heading}</b> {escape(warning)}</div>" for warning in plan.warnings]
    tables = [table_html(t.head(ROWS_IN_NOTEBOOK)) for t in attention_tables(plan).values()]
    return notebook_html([f"<h4>{title}</h4>", *lines, *tables])
