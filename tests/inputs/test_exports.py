"""Files as spreadsheets, pandas, SUMO and ray tracers write them."""

import json
import re
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import simhet
from simhet.cli import app
from simhet.errors import InputError, SimhetWarning
from simhet.inputs.bands import Band
from simhet.inputs.sites import SitesFile, read_sites
from simhet.inputs.tracks import TracksFile, read_tracks
from simhet.scenario.network import NetworkSpec
from simhet.scenario.profiles import FileProfile

THREE_HOURS = ([0, 1, 2, 3], [0.25, 0.5, 1])


def profile(path=None, **keys):
    built = FileProfile(path=path, **keys).build([])
    return (built.edges_s / 3600).tolist(), built.level.tolist()


def sites(path, **keys):
    return read_sites(SitesFile(path=path, **keys), [], [Band("", 2000, 25)])


def tracks(path, reports):
    return read_tracks(TracksFile(path=path), NetworkSpec().build(np.random.default_rng(0), []), 60, reports)


@pytest.mark.parametrize("values", [("1.200", "900", "2.400"), ("1.234", "987"), ("95.200", "900")])
def test_a_column_that_looks_grouped_asks_for_decimal(write, values):
    text = "x\ty\n" + "".join(f"{value}\t0\n" for value in values)
    with pytest.raises(InputError, match="Set decimal"):
        sites(write(text))
    assert sites(write(text), decimal=",").xy_m[0, 0] == int(values[0].replace(".", ""))
    assert sites(write(text.replace("\t", ","))).xy_m[0, 0] == float(values[0])


def test_ordinary_decimals_between_tabs(write):
    assert sites(write("x\ty\n1.234\t500\n2\t0\n3.456\t0\n")).xy_m[:, 0].tolist() == [1.234, 2, 3.456]


def test_hours_and_minutes_with_no_colon(write):
    text = "date,hour,load\n2024-01-01,0130,1\n2024-01-01,0230,2\n2024-01-01,0330,4\n"
    assert profile(write(text)) == THREE_HOURS
    with pytest.raises(InputError, match="not a time within its date"):
        profile(write(text.replace(",0", ",")))
    with pytest.raises(InputError, match="Set time_unit"):
        profile(write("hour,load\n0001,1\n0002,2\n"))


def test_a_person_and_a_vehicle_may_share_an_id(write):
    step = '<timestep time="0"><vehicle id="0" x="0" y="0"/><person id="0" x="9" y="9"/></timestep>'
    assert list(tracks(write(f"<fcd-export>{step}</fcd-export>"), []).names) == ["0", "person 0"]


def test_an_empty_time_step_is_skipped_and_counted(write):
    reports = []
    tracks(write("timestep_time;vehicle_id;vehicle_x;vehicle_y\n0.00;;;\n1.00;a;505.5;600\n"), reports)
    assert reports[0].facts["rows kept"] == "1 of 2; 1 left out by having only a time"


@pytest.mark.parametrize("column", [("Cell Class", "Macro", "pico"), ("is_small", "False", "TRUE")])
def test_tiers_under_other_names(write, column):
    assert list(sites(write("x,y,{}\n0,0,{}\n9,9,{}\n".format(*column))).tier) == ["macro", "small"]


def test_a_column_with_a_few_tiers_is_warned_of(write):
    with pytest.warns(SimhetWarning, match='tier: "kind"'):
        sites(write("x,y,kind\n0,0,roof\n900,0,pico\n"))


@pytest.mark.parametrize("name", ["load", "carried", None])
def test_a_pandas_series_with_an_unnamed_index(write, name):
    series = pd.Series([1, 2, 4], pd.date_range("2024-01-01", periods=3, freq="h"), name=name)
    frame = series.to_frame(str(name))
    assert profile(data=series) == profile(data=frame) == THREE_HOURS
    assert profile(write(series.to_csv())) == profile(write(frame.to_parquet())) == THREE_HOURS


def workbook(path, rows, form="General", merged=()):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = form
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm"])
def test_an_excel_day_that_ends_at_24(tmp_path, form):
    rows = [("time", "load"), *((hour / 24, hour) for hour in range(1, 25))]
    edges_h, level = profile(workbook(tmp_path / "day.xlsx", rows, form))
    assert edges_h == list(range(25))
    assert level == pytest.approx(np.arange(1, 25) / 24)


def test_a_merged_cell_holds_in_all_its_rows(tmp_path):
    rows = [
        ("Sites in March",),
        ("x", "y", "tier", "height"),
        (0, 0, "pico", 6),
        (9, 0),
        (900, 0, "macro", 45),
    ]
    found = sites(workbook(tmp_path / "sites.xlsx", rows, merged=["A1:D1", "C3:C4", "D3:D4"]))
    assert found.tier.tolist() == ["small", "small", "macro"]
    assert found.settings["height_m"].tolist() == [6, 6, 45]


def test_a_typed_number_is_not_read_again_as_text(tmp_path, write):
    columns = {"lat": [50.125], "lon": [8.5], "height": ["32,5"], "power_w": [19.953]}
    feature = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [8.5, 50.125]}}
    paths = [
        workbook(tmp_path / "sites.xlsx", [list(columns), [own[0] for own in columns.values()]]),
        write(pd.DataFrame(columns).to_parquet()),
        write(json.dumps(feature | {"properties": {"height": "32,5", "power_w": 19.953}}), "sites.json"),
    ]
    for path in paths:
        settings = sites(path, decimal=",").settings
        assert [*settings["height_m"], *settings["max_power_w"]] == pytest.approx([32.5, 19.953 / 25])


def test_sumos_csv_keeps_persons_apart_and_its_clock_from_zero(write):
    rows = ["timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_lane;vehicle_edge"]
    rows += ["00:00:05;0;0.00;0.00;ab_0;", "1:00:00:07;0;9.00;300.00;;cd"]
    found = tracks(write("\n".join(rows)), [])
    assert (found.names, found.start_s.tolist()) == (["0", "person 0"], [5, 86_407])


def test_a_title_or_another_unicode_form_changes_no_result(write):
    def ues(text, kind):
        return simhet.run(
            {"duration": 3, "controller": "fixed", "traffic": {"kind": kind, "path": write(text)}}
        ).ues

    calls = "start_s,end_s,kbps,x,y\n" + "".join(f"0,2,100,{40 * row},0\n" for row in range(12))
    pd.testing.assert_frame_equal(ues(calls, "replay"), ues("Calls\n\n" + calls, "replay"))
    walks = "ue,time_s,x,y\nÉmile,0,0,0\nZoe,0,300,0\n"
    pd.testing.assert_frame_equal(ues(walks, "tracks"), ues(unicodedata.normalize("NFD", walks), "tracks"))


def test_a_formula_with_no_saved_value(tmp_path):
    with pytest.raises(InputError, match="cell C2 has a formula"):
        sites(workbook(tmp_path / "sites.xlsx", [("x", "y", "height"), (0, 0, "=5+5")]))


def respelled(tmp_path, change):
    plain = workbook(tmp_path / "plain.xlsx", [("x", "y", "height"), (0, 0, "=5+5")])
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
        for name in old.namelist():
            text = re.sub("<v ?/>", "<v></v>", old.read(name).decode())
            new.writestr(name, change(text) if name.endswith("sheet1.xml") else text)
    return tmp_path / "new.xlsx"


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub("<(/?)(?=[a-z])", r"<\1x:", xml).replace('xmlns="', 'xmlns:x="'),
        lambda xml: xml.replace('<c r="C2"', "<c t='n' r='C2'").replace("<f>", "\n <f>"),
        lambda xml: xml.replace('<c r="C2"', '<c t="str"').replace("<v></v>", ""),
        lambda xml: xml.replace("<v></v>", "<v>0</v>"),  # as XlsxWriter leaves it
    ],
)
def test_a_formula_with_no_value_however_it_is_spelled(tmp_path, change):
    with pytest.raises(InputError, match="has a formula with no saved value"):
        sites(respelled(tmp_path, change))


def test_a_formula_gives_its_saved_value(tmp_path):
    path = respelled(tmp_path, lambda xml: xml.replace("<v></v>", "<v>10</v>"))
    assert sites(path).settings["height_m"].tolist() == [10]


def test_an_infinite_loss_is_no_link(write):
    def gain_db(text):
        layout = {"kind": "file", "data": {"cell": ["A"], "x": [0], "y": [0]}}
        radio = {"path_loss": {"kind": "file", "path": write(text)}}
        scenario = {"network": {"layout": layout}, "radio": radio, "traffic": "static"}
        return simhet.take_snapshot(scenario).gain_db.ravel().tolist()

    assert gain_db("id,gain_A\n1,-90\n2,-Inf\n") == pytest.approx([-90, -np.inf])
    assert gain_db("point,cell,loss\n1,A,90\n2,A,inf\n") == pytest.approx([-90, -np.inf])
    with pytest.raises(InputError, match="not a number"):
        gain_db("id,gain_A\n1,-90\n2,inf\n")


def test_check_counts_a_studys_runs(write):
    study = write("scenario: {duration: 60}\nvary: {traffic.mean_ues: [1, 2]}\nreplications: 3\n", "s.yaml")
    assert "points 2 runs 6" in " ".join(CliRunner().invoke(app, ["check", str(study)]).output.split())


def test_a_sheet_of_notes_is_passed_over(tmp_path):
    path = workbook(tmp_path / "sites.xlsx", [("cell", "x", "y"), ("a", 0, 0)])
    book = pytest.importorskip("openpyxl").load_workbook(path)
    book.create_sheet("Read me", 0).append(["Exported from the planning tool"])
    book.save(path)
    assert sites(path).name.tolist() == ["a"]
