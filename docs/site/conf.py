"""How Sphinx builds the manual: `make docs`.

The source folder is the whole repository, so that a link such as `../notebooks/4_what_if.ipynb`
works both in the plain file and in the site. The README is the home page.
"""

from __future__ import annotations

from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from linoplan.version import VERSION

HERE = Path(__file__).parent

project = "linoplan"
release = VERSION

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "models/*.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "out", "docs/site"]

# Pages and notebooks
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_dmath_allow_space = False  # or the text between two US$ would be a formula
myst_dmath_allow_digits = False
myst_heading_anchors = 4
smartquotes = False  # or --rules would get a dash
highlight_language = "text"
nb_execution_mode = "off"
nb_merge_streams = True

# The API reference
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

# The site, which fetches nothing and so reads from a folder
html_theme = "furo"
html_title = f"linoplan {VERSION}"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_extra_path = ["root"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # a browser lets no page on disk read another
html_theme_options = {
    "light_css_variables": {"color-brand-primary": "#9a3412", "color-brand-content": "#9a3412"},
    "dark_css_variables": {"color-brand-primary": "#fdba74", "color-brand-content": "#fdba74"},
}
for colours in html_theme_options.values():
    colours["color-brand-visited"] = colours["color-brand-content"]


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Adds the sidebar's contents to the home page, so that the README stays plain Markdown."""
    if page == root_doc:
        source[0] += "\n" + (HERE / "navigation.md").read_text("utf-8")


def unlink_folders(app: Sphinx, document: nodes.document) -> None:
    """Keeps only the text of a link to a folder of the repository, which has no page."""
    page_folder = Path(document["source"]).parent
    for link in list(document.findall(pending_xref)):
        if link["reftype"] == "myst" and (page_folder / link["reftarget"]).is_dir():
            link.replace_self(link.children)


def write_inline_formula(page: HTML5Translator, formula: nodes.math) -> None:
    """Writes MathML, which a browser draws with no script and no font to fetch."""
    page.body.append(tex2mathml(formula.astext(), as_block=False))
    raise nodes.SkipNode


def write_displayed_formula(page: HTML5Translator, formula: nodes.math_block) -> None:
    mathml = tex2mathml(formula.astext(), as_block=True)
    page.body.append(f'<div class="formula">{mathml}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("doctree-read", unlink_folders)
    app.add_html_math_renderer(
        "mathml", (write_inline_formula, None), (write_displayed_formula, None)
    )
