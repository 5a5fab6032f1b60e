"""The settings of the manual's site: `make site`."""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import imputeval

project, release = "imputeval", imputeval.__version__
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # so that "$5 and $6" stays text
myst_heading_anchors = 4
smartquotes = False  # it would turn the two hyphens of a flag into a dash
html_theme = "furo"
html_title = "imputeval"
html_show_copyright = html_show_sourcelink = html_copy_source = False
html_static_path = [str(Path(__file__).parent / "tools/style")]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"


def _write_mathml(display):
    def visit(writer, node):
        writer.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def _add_navigation(app, name, source):
    """An index page's table of links makes the sidebar. Pages so stay plain Markdown."""
    if name == "index":
        parts = [f"{part}/index" for part in ("tutorials", "how-to", "explanation", "reference")]
        pages = [*parts, "architecture", "contributing"]
    elif name.endswith("/index"):
        pages = re.findall(r"^\| \[.*?]\((.*?)\.md\)", source[0], re.MULTILINE)
    else:
        return
    source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def setup(app):
    app.connect("source-read", _add_navigation)
    # Browsers draw MathML themselves, so formulas need no script from the network.
    app.add_html_math_renderer("mathml", _write_mathml("inline"), _write_mathml("block"))
