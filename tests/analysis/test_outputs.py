"""The report, the export, the comparison on the terminal, and Jupyter."""

import base64
import shutil
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import nbclient
import nbformat
import pandas as pd
import plain
import pytest
from typer.testing import CliRunner

import simhet
from simhet import analysis
from simhet.analysis import export
from simhet.cli import app, terminal
from simhet.result import TABLES, open_result
from simhet.result.result import _upgraded


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.addresses = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def cli(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def report(folder):
    return Page(Path(cli("report", folder).strip()).read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    controllers = {"=A1": "fixed", "<b>$x_1$</b>": {"kind": "fixed", "offset_db": 3}}
    grid = {"scenario": {"duration": 20}, "vary": {"controller": controllers, "traffic.mean_ues": [10, 20]}}
    return simhet.run_study(grid | {"replications": 2}, tmp_path_factory.mktemp("study"), workers=1)


def test_a_run_report_fetches_nothing_keeps_names_and_repeats_the_run(odd, names, tmp_path):
    page = report(odd.folder)
    assert "script" not in page.tags
    assert set(names) <= set(page.texts)
    assert any("was not served" in text for text in page.texts)
    assert [address[:5] for address in page.addresses] == ["data:"] * 4
    for address in page.addresses[1:]:
        figure = ElementTree.fromstring(base64.b64decode(address.partition(",")[2]))
        assert "$x_1$" in figure.itertext()
    (tmp_path / "again.yaml").write_text(
        next(text for text in page.texts if text.startswith("seed:")), "utf-8"
    )
    assert simhet.run(tmp_path / "again.yaml").summary == odd.summary


def test_a_report_opens_with_the_saving_and_its_price(layered, names):
    page = report(layered.folder)
    assert not {"script", "b"} & page.tags
    texts = [text for text in page.texts if text.strip()]
    first = next(n for n, text in enumerate(texts) if text.startswith("Saved "))
    opening = texts[first : texts.index("Power, sleep and users' rate")]
    assert {"Unserved traffic", "Download rate, mean", "Download rate, 5th percentile"} <= set(opening)
    assert opening[1].startswith("Users keep")
    own = layered.baseline.cells.query("carrier == @names[0]")
    assert texts[texts.index(names[0]) + 3] == f"{own.site_energy_j.sum() / 3.6e6:.4g} kWh"
    assert "Warnings" not in texts


def test_an_export_has_the_saving_and_drops_that_of_an_earlier_run(layered, odd, tmp_path):
    cli("export", layered.folder, "--out", tmp_path)
    saving = pd.read_csv(tmp_path / "saving.csv", index_col="metric")
    assert saving.change["site_energy_kwh"] == pytest.approx(-layered.saving.kwh)
    assert set(pd.read_csv(tmp_path / "offsets.csv").cell.str.lstrip("'")) == set(
        layered.sites.cell[layered.sites.tunable]
    )
    cli("export", odd.folder, "--out", tmp_path, "--force")
    assert not (tmp_path / "saving.csv").exists()


def test_compare_shows_kwh_and_the_price(layered):
    said = cli("compare", layered.folder / "baseline", layered.folder)
    (line,) = [line for line in said.splitlines() if line.startswith("Site energy (kWh)")]
    assert f"{-layered.saving.kwh:+.4g}" in line.split()
    assert all(word in said for word in ("Cost", "Download rate", "5th percentile", "Switches"))
    assert "urst" not in said


@pytest.mark.filterwarnings("ignore:The times in the profile")
def test_folders_of_the_first_release_plot_export_and_compare(tmp_path):
    stored = shutil.copytree(plain.CASES / "format-1", tmp_path / "stored")
    result = simhet.load(stored / "result")
    assert (result.baseline, result.saving, "Site energy" in result._repr_html_()) == (None, None, True)
    drawn_kw = analysis.plot_power(result.cells).patches[0].get_data().values
    assert 1000 * drawn_kw @ result.network.duration_s == pytest.approx(result.summary["site_energy_j"])
    assert "plan" in cli("export", stored / "result")
    assert "means" in cli("export", stored / "study")
    again = simhet.run(simhet.load_scenario(result.scenario, {"clock": "elapsed"}), seed=4)
    with pytest.warns(simhet.SimhetWarning, match="same traffic"):
        metrics = set(analysis.compare(result, again).metric)
    assert "energy_j" in metrics and not {"burst_bps", "worst_burst_bps", "switches"} & metrics


def test_the_terminal_spells_out_control_characters_and_keeps_markup(capsys):
    terminal.show_table([("[red]$x_1$", "a\x1b[31m\u202e\n")])
    assert capsys.readouterr().out == "[red]$x_1$  a\\x1b[31m\\u202e\\n\n"


def test_a_report_says_that_a_run_stopped_and_that_its_input_changed(odd, tmp_path):
    shutil.copy(odd.folder.parent / "sites.csv", tmp_path)
    scenario = simhet.load_scenario(odd.scenario, {"network.layout.path": tmp_path / "sites.csv"})
    with pytest.raises(ZeroDivisionError):
        simhet.run(scenario, tmp_path / "out", progress=lambda share: 1 / (share < 0.1))
    (tmp_path / "sites.csv").write_text("name,tier,x_m,y_m\nother,macro,0,0")
    said = " ".join(report(tmp_path / "out").texts)
    assert "incomplete: it stopped at 25 s" in said
    assert "sites.csv has changed" in said


def test_a_study_report_has_means_differences_and_scenarios(study):
    page = report(study.folder)
    assert "b" not in page.tags
    assert page.texts.count("<b>$x_1$</b>") == 4  # two means and two differences
    assert "Paired differences from controller==A1" in page.texts
    assert sum(text.startswith("seed:") for text in page.texts) == 4


def test_csv_has_exact_numbers_and_no_formulas(odd, names, tmp_path):
    cli("export", odd.folder, "--out", tmp_path)
    cells = pd.read_csv(tmp_path / "cells.csv", converters={"energy_j": float})
    assert cells.cell[:5].tolist() == [*names[:2], "'=SUM(A1)", names[3], f"'{names[4]}"]
    assert cells.energy_j.tolist() == odd.cells.energy_j.tolist()
    assert cells.timestamp[5] == "2025-03-01 23:58:20+10:00"
    assert (
        pd.read_csv(tmp_path / "offsets.csv").offset_db[3:6].tolist() == odd.decisions.offsets_db[1].tolist()
    )
    with pytest.raises(simhet.InputError, match="--force"):
        cli("export", odd.folder, "--out", tmp_path)
    assert "cells" in cli("export", odd.folder, "--out", tmp_path, "--force")


def test_excel_holds_names_as_text(odd, study, names, tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    for source, sheet, text in ((odd, "sites", names[2]), (study, "differences", "=A1")):
        cli("export", source.folder, "--out", tmp_path / "book.xlsx", "--force")
        book = openpyxl.load_workbook(tmp_path / "book.xlsx")
        assert text in [cell.value for cell in book[sheet]["A"]]
        assert "f" not in {cell.data_type for page in book for row in page for cell in row}


def test_a_refused_export_leaves_nothing(odd, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(simhet.SimhetError, match=r'^[^\n]*pip install "openpyxl"$'):
        export.export(odd, tmp_path / "book.xlsx")
    monkeypatch.setattr(export, "EXCEL_ROWS", 50)
    with pytest.raises(simhet.InputError, match="cells has 65 rows"):
        export.export(odd, tmp_path / "book.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_compare_prints_a_table_and_warns_on_standard_error(odd, command, tmp_path):
    other = simhet.run(odd.scenario, tmp_path / "other", seed=2)
    done = command("compare", odd.folder, "other")
    assert f"{other.summary['energy_j'] / odd.summary['energy_j'] - 1:+.2%}" in done.stdout
    assert "did not see the same traffic" in done.stderr


def test_jupyter_shows_the_headlines_and_escapes_warnings(odd):
    result = open_result(odd.folder)
    result.manifest["warnings"] = ["<script>"]
    assert {"Transmit energy", "4.167 min", "<script>"} <= set(Page(result._repr_html_()).texts)


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(Path(__file__).parents[2] / "analysis" / "stale_offsets.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        for kind in output.get("data", ())
    ]
    assert shown.count("image/png") >= 3


def test_a_saving_leaves_out_a_measure_that_its_run_did_not_record(layered):
    older = open_result(layered.folder)
    older.manifest["summary"].pop("unserved_share")
    older._tables = {table: getattr(layered, table) for table in TABLES}
    assert "Unserved traffic" in str(layered.saving)
    assert "Unserved traffic" not in str(older.saving)


def test_a_run_from_before_the_download_rate_shows_its_burst_rate(layered):
    older, new = open_result(layered.folder), ["download_bps", "download_p5_bps", "radio_energy_j"]
    for run in (older, older.baseline):
        tables = {table: run._table(table).drop(columns=new, errors="ignore") for table in TABLES}
        run._tables = {table: _upgraded(table, rows) for table, rows in tables.items()}
        for name in new:
            del run.manifest["summary"][name]
    labels = [ax.get_ylabel() for ax in analysis.run_figure(older).axes]
    for said in (older._repr_html_(), " ".join(labels)):
        assert "Burst rate" in said and "ownload" not in said
