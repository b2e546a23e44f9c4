"""Sphinx's settings. The pages are plain Markdown, and what only Sphinx needs is added as they are read."""

import pkgutil
import re

from pygments.lexers import TextLexer
from sphinx.ext.napoleon import GoogleDocstring

import simhet

project = "simhet"
release = simhet.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.viewcode"]

html_theme = "furo"
html_title = f"simhet {release}"
html_static_path = html_css_files = ["style.css"]
html_show_copyright = False
myst_heading_anchors = 4

default_role = "literal"  # docstrings mark code as Markdown does
autodoc_default_options = {"members": True, "member-order": "bysource", "exclude-members": "model_config, of"}
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

LISTED = r"^\| `(simhet\.[\w.]+)`"  # a row of reference.md
CONSTRUCTED = {"Simulation", "Snapshot", "OffsetsEnv", "CountersEnv", "TsoRic"}  # simhet makes the others


def contents(section):
    """The pages that a section of index.md lists make a group in the sidebar."""
    pages = re.findall(r"^\| \[.+?\]\(([\w-]+)\.md\)", section, re.MULTILINE)
    caption = section.splitlines()[0].lstrip("# ")
    tree = "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"])
    return f"{section}\n{tree}\n\n" if pages else section


def docstrings(section):
    """The names that a section of reference.md lists are followed by their docstrings."""
    entries = [entry(name) for name in re.findall(LISTED, section, re.MULTILINE)]
    linked = re.sub(LISTED, r"| {py:obj}`\1`", section, flags=re.MULTILINE)
    return "\n".join([linked, "```{eval-rst}", *entries, "```\n\n"]) if entries else section


def entry(name):
    found = pkgutil.resolve_name(name)
    if not isinstance(found, type):
        return f".. autofunction:: {name}"
    if issubclass(found, Exception):
        return f".. autoexception:: {name}\n   :show-inheritance:"
    heading = f".. autoclass:: {name}" + ("" if found.__name__ in CONSTRUCTED else "()")
    return heading + ("\n   :inherited-members:" if found is simhet.Solution else "")


def prepare(app, page, source):
    text = re.sub(
        r'^```(\w+).* title="(.+?)".*', r"```{code-block} \1\n:caption: \2\n", source[0], flags=re.MULTILINE
    )
    if extend := {"index": contents, "reference": docstrings}.get(page):
        text = "".join(map(extend, re.split(r"^(?=## )", text, flags=re.MULTILINE)))
    source[0] = text


def arguments(app, what, name, found, options, lines):
    """Read `Args:` blocks. As an extension, Napoleon would take a property's first words for its type."""
    lines[:] = GoogleDocstring(lines).lines()


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", prepare)
    app.connect("autodoc-process-docstring", arguments)
