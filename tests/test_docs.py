"""Every example in the docs runs, page by page, in a scratch folder.

A block with title="name" is written to that file. Python blocks of one page share their names. A YAML block
must build as a scenario, unless its info string says `study` or `fragment`. In a `console` block, each
line that starts with `$ simhet` is run, and a saving that is shown must be near the one that is printed.
`sh` blocks are for what takes long or needs a server: not run.
"""

import re
import shlex
from pathlib import Path

import pytest

import simhet
import simhet.analysis
import simhet.study
from simhet.scenario.building import build

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def savings_pct(text):
    return [float(pct) for pct in re.findall(r"^Saved .*?\(([\d.]+)%\)", text, re.MULTILINE)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": "example"}
    for language, info, body in re.findall(r"^```(\w*)(.*?)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        title = re.search(r'title="(.+?)"', info)
        path = Path(title[1] if title else "example.yaml")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(body, encoding="utf-8")
        if language == "python" and not title and "fragment" not in info:
            exec(compile(body, page.name, "exec"), names)
        elif language == "yaml" and not {"study", "fragment"} & set(info.split()):
            build(simhet.load_scenario(path))
        elif language == "console":
            said = ""
            for line in re.findall(r"^\$ simhet (.*)", body, re.MULTILINE):
                said += command(*shlex.split(line, comments=True)).stdout
            if shown := savings_pct(body):
                assert savings_pct(said) == pytest.approx(shown, abs=2.5)  # a search's luck moves it by 1.5
    prose = re.sub(r"^```.*?^```$|`[^`\n]*`", "", text, flags=re.MULTILINE | re.DOTALL)
    links = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"^\| `simhet[\w.]*\.(\w+)`", page, re.MULTILINE))
    assert {*simhet.__all__, *simhet.analysis.__all__, *simhet.study.__all__} - listed == set()
