"""One offline HTML file of sections, tables and figures. Every label is escaped."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files

from plotly.offline import get_plotlyjs

from linoplan.io.atomic import FilePath, replacing
from linoplan.results.report.figures.style import Figure
from linoplan.results.report.notebook import table_html
from linoplan.results.report.table import Table
from linoplan.text.language import language, tr
from linoplan.version import VERSION

# With this policy the browser refuses any request, whatever a label or a library might try.
POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
PAGE = """\
<!DOCTYPE html>
<html lang="{language}"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>{title}</title>
<style>{style}</style></head>
<body><h1>{title}</h1><nav>{links}</nav>
<dl>{cards}</dl>{body}
<footer>{footer}</footer>
<script>{plotly}</script>
<script>{script}</script></body></html>
"""


def write_page(
    path: FilePath, title: str, lines: Sequence[tuple[str, str]], sections: dict[str, list[str]]
) -> None:
    """`lines` are named figures for the top, and `sections` hold HTML under their headings."""
    sections = {tr(heading): parts for heading, parts in sections.items() if parts}
    links = []
    body = []
    for position, (heading, parts) in enumerate(sections.items()):
        links.append(f'<a href="#s{position}">{escape(heading)}</a> ')
        body.append(f'\n<h2 id="s{position}">{escape(heading)}</h2>\n' + "\n".join(parts))

    assets = files("linoplan.results.report") / "assets"
    page = PAGE.format(
        language="pt-BR" if language() == "pt" else "en",
        policy=POLICY,
        title=escape(title),
        style=(assets / "page.css").read_text("utf-8"),
        links="".join(links),
        cards="".join(_card(name, text) for name, text in lines),
        body="".join(body),
        footer=tr("Made by linoplan {version}.", version=VERSION),
        plotly=get_plotlyjs(),
        script=(assets / "page.js").read_text("utf-8"),
    )
    with replacing(path) as scratch:
        scratch.write_text(page, "utf-8")


def figure_html(figure: Figure) -> str:
    return _figure_holder([figure], menu="")


def figure_menu_html(label: str, figures: Mapping[str, Figure]) -> str:
    """One of these figures at a time, chosen by its name in a menu."""
    menu = ""
    if len(figures) > 1:
        options = "".join(f"<option>{escape(name)}</option>" for name in figures)
        menu = f"<label>{tr(label)}<select>{options}</select></label>"
    return _figure_holder(list(figures.values()), menu)


def scrolling(table: Table) -> str:
    """A table that scrolls sideways where the screen is too narrow."""
    return f'<div class="scroll">{table_html(table)}</div>'


def side_by_side(tables: Sequence[Table]) -> str:
    return '<div class="row">' + "".join(map(scrolling, tables)) + "</div>"


def folded(name: str, content: str) -> str:
    """HTML that is hidden until its name is clicked."""
    return f"<details><summary>{escape(name)}</summary>{content}</details>"


def warning_html(text: str) -> str:
    name = tr("Warning")
    return f'<p class="warning"><b>{name}</b> {escape(text)}</p>'


def list_html(title: str, items: Sequence[str]) -> str:
    """A numbered list under its title, or nothing if there are no items."""
    if not items:
        return ""
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<h3>{escape(title)}</h3><ol>{entries}</ol>"


def _figure_holder(figures: list[Figure], menu: str) -> str:
    """The figures as JSON, for `assets/page.js` to draw."""
    data = json.dumps(figures, separators=(",", ":"))
    data = data.replace("<", "\\u003c")  # or a label could end the script
    script = f'<script type="application/json">{data}</script>'
    return f'<div class="figure">{menu}<div class="plot"></div>{script}</div>'


def _card(name: str, text: str) -> str:
    """One line of the headline. What it has in brackets is set small."""
    main, _, detail = text.partition(" (")
    small = f"<small>{escape(detail.removesuffix(')'))}</small>" if detail else ""
    return f"<div><dt>{escape(name)}</dt><dd>{escape(main)}{small}</dd></div>"
