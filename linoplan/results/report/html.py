"""One offline HTML file of sections, tables and figures. Every label is escaped."""

from __future__ import annotations

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files

from plotly.offline import get_plotlyjs

from linoplan.io.atomic import FilePath, replacing
from linoplan.results.report.figures.style import Figure
from linoplan.results.report.notebook import table_html
from linoplan.results.report.table import Table
from linoplan.text.language import language, tr
from linoplan.version import VERSION

# The browser itself then refuses any request, whatever a label or a library might try.
POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)


def write_page(
    path: FilePath, title: str, lines: Sequence[tuple[str, str]], sections: dict[str, list[str]]
) -> None:
    """`lines` are named figures for the top, and `sections` hold HTML under their headings."""
    sections = {tr(name): parts for name, parts in sections.items() if parts}
    assets = files("linoplan.results.report") / "assets"
    links = "".join(f'<a href="#s{n}">{escape(name)}</a> ' for n, name in enumerate(sections))
    body = "".join(
        f'\n<h2 id="s{n}">{escape(name)}</h2>\n' + "\n".join(parts)
        for n, (name, parts) in enumerate(sections.items())
    )
    footer = tr("Made by linoplan {version}.", version=VERSION)
    page = f"""<!DOCTYPE html>
<html lang="{"pt-BR" if language() == "pt" else "en"}"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>{escape(title)}</title>
<style>{(assets / "page.css").read_text("utf-8")}</style></head>
<body><h1>{escape(title)}</h1><nav>{links}</nav>
<dl>{"".join(_card(*line) for line in lines)}</dl>{body}
<footer>{footer}</footer>
<script>{get_plotlyjs()}</script>
<script>{(assets / "page.js").read_text("utf-8")}</script></body></html>
"""
    with replacing(path) as scratch:
        scratch.write_text(page, "utf-8")


def figure_html(figures: Figure | dict[str, Figure], choice: str = "") -> str:
    """One figure or, with the name of a `choice`, a menu of figures."""
    menu = ""
    if choice and len(figures) > 1:
        options = "".join(f"<option>{escape(name)}</option>" for name in figures)
        menu = f"<label>{tr(choice)}<select>{options}</select></label>"
    data = json.dumps(list(figures.values()) if choice else [figures], separators=(",", ":"))
    data = data.replace("<", "\\u003c")
    script = f'<script type="application/json">{data}</script>'
    return f'<div class="figure">{menu}<div class="plot"></div>{script}</div>'


def scrolling(table: Table) -> str:
    return f'<div class="scroll">{table_html(table)}</div>'


def folded(name: str, content: str) -> str:
    return f"<details><summary>{escape(name)}</summary>{content}</details>"


def warning_html(text: str) -> str:
    name = tr("Warning")
    return f'<p class="warning"><b>{name}</b> {escape(text)}</p>'


def list_html(title: str, items: Sequence[str]) -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<h3>{escape(title)}</h3><ol>{entries}</ol>" if items else ""


def _card(name: str, text: str) -> str:
    main, _, detail = text.partition(" (")
    small = f"<small>{escape(detail.removesuffix(')'))}</small>" if detail else ""
    return f"<div><dt>{escape(name)}</dt><dd>{escape(main)}{small}</dd></div>"
