"""A self-contained page with no scripts, in which users' text stays text."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from simhet import disk
from simhet.analysis import style


def write_page(template: str, content: dict[str, Any], path: Path, package: str = "simhet.analysis") -> None:
    page = render(template, content, package)
    with disk.whole(path) as staged:
        staged.write_text(page, encoding="utf-8", errors="replace")


def render(template: str, content: dict[str, Any], package: str) -> str:
    """Fill in a template of the package, which extends `page.html`."""
    loaders = [jinja2.PackageLoader(own, ".") for own in (package, "simhet.analysis")]
    pages = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    return pages.get_template(template).render(content)


def table(title: str, rows: Sequence[Sequence[str]], left: int) -> dict[str, Any]:
    """The first row is the header, and the first `left` columns are flush left."""
    return {"title": title, "header": rows[0], "rows": rows[1:], "left": left}


def text_rows(texts: pd.DataFrame) -> list[list[str]]:
    return [list(texts), *texts.to_numpy().tolist()]


def svg(figure: Figure) -> str:
    """For the source of an image."""
    stream = io.BytesIO()
    with mpl.rc_context({"svg.fonttype": "none"}):  # the browser has fonts for every script
        style.save(figure, stream, "svg")
    return base64.b64encode(stream.getvalue()).decode()
