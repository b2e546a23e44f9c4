import contextlib
import gzip
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from simhet.errors import InputError, SimhetError, SimhetWarning
from simhet.inputs.bands import Band
from simhet.inputs.calls import read_calls
from simhet.inputs.links import LinksFile, read_links
from simhet.inputs.points import PointsFile, read_points
from simhet.inputs.profile import ProfileFile, SeriesFile, read_profile, read_series
from simhet.inputs.sites import SitesFile, read_sites
from simhet.scenario.network import NetworkSpec
from simhet.tables import rows, text
from simhet.tables.file import TableFile
from simhet.tables.reader import read_table

CLEAN = "id,x_m\n007,1.5\nSüd,-20\n"
EXPECTED = (["007", "Süd"], [1.5, -20])
FRAME = pd.DataFrame({"id": EXPECTED[0], "x_m": EXPECTED[1]})


def read(path=None, **keys):
    table = read_table(TableFile(path=path, **keys), {"id": "name", "x_m": "x east"})
    return list(table.ids(table.need("id"))), list(table.numbers(table.need("x_m")))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(codec) for codec in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("-", "−").strip(),
        "id;x_m\n007;1,5\nSüd;-20\n",
        CLEAN + "Total,-18.5\n",
        CLEAN + "\nExported on 1 March by the planning tool\n(2 rows)\n",
        CLEAN.replace("x_m\n", "x_m\n,[m]\n"),
        CLEAN.replace("Süd", "# 008,3\nSu\u0308d"),
        "sep=;\nid;x_m\n007;1,5\nSüd;-20\n",
        '"id","x_m"\n"007","1,5"\n"Süd","-20"\n',
        " ID , X (m) \n\n 007 , 1.5\n,\nSüd,-20\u00a0\n\n",
        "Site export, March\nMade on 2024-03-01,\n\n" + CLEAN,
        "# id,x_m\n007,1.5\n# a remark\nSüd,-20\n",
        ',note,East,Name\n0,"two\nlines",1.5,007\n1,5" dish,-20,Süd\n',
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(write, content):
    assert read(write(content)) == EXPECTED


def test_typed_formats_read_like_text(tmp_path):
    FRAME.to_parquet(tmp_path / "t.parquet")
    assert read(tmp_path / "t.parquet") == read(data=FRAME) == read(data=FRAME.set_index("id")) == EXPECTED


def test_excel_sheets_are_chosen_by_name(tmp_path):
    pytest.importorskip("openpyxl")
    FRAME.to_excel(tmp_path / "one.xlsx", startrow=2, startcol=1, index=False)
    assert read(tmp_path / "one.xlsx") == EXPECTED
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        FRAME[:1].to_excel(book, sheet_name="old")
        FRAME.to_excel(book, sheet_name="new")
    assert read(tmp_path / "two.xlsx", sheet="new") == EXPECTED
    with pytest.raises(InputError, match="Set sheet to one of: old, new"):
        read(tmp_path / "two.xlsx")


def test_a_guessed_code_page_warns_when_it_matters(write):
    assert read(write("id,x_m,note\na,1,café\n".encode("cp1252"))) == (["a"], [1])
    with pytest.warns(SimhetWarning, match="cp1252"):
        assert read(write(CLEAN.encode("cp1252"))) == EXPECTED
    assert read(write("id,x_m\nЮг,1\n".encode("cp1251")), encoding="cp1251") == (["Юг"], [1])


def test_a_file_with_no_header_keeps_its_first_row(write):
    path = write("My sites\n1,5;007\n-20;Süd\n")
    assert read(path, columns={"id": 2, "x_m": 1}) == EXPECTED
    with pytest.raises(InputError, match=r"no header.*columns: \{id"):
        read(path)


@pytest.mark.parametrize(
    ("values", "keys", "expected"),
    [
        (["1,234", "0,5"], {}, [1.234, 0.5]),
        (["1.234", "0.5"], {}, [1.234, 0.5]),
        (["1.234", "2.345,5"], {}, [1234, 2345.5]),
        (["1,234", "1,000,000"], {}, [1234, 1e6]),
        (["1 234,5", "1'000.5", "2e3", "+.5"], {}, [1234.5, 1000.5, 2000, 0.5]),
        (["1.234", "7"], {"decimal": ","}, [1234, 7]),
        (["1.234", "7"], {"decimal": "."}, [1.234, 7]),
    ],
)
def test_numbers(write, values, keys, expected):
    assert read(write("id;x_m\n" + "".join(f"a;{value}\n" for value in values)), **keys)[1] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id;x_m\na;1.234\nb;7\n", "row 2.*two ways.*decimal"),
        ("id;x_m\na;1.234\nb;7,5\n", "row 2.*two ways"),
        ('id,x_m\na,"1,234"\n', "row 2.*two ways"),
        ("id,x_m\n\na,1\nb,1O\n", 'table.csv, row 4, column "x_m": "1O" is not a number'),
        *((f"id,x_m\na,{bad}\n", "row 2.*not a number") for bad in ["", "nan", "inf", "1e999", "1_0", "1 2"]),
        ("id,x_m\na,1\nb,1,5\n", "row 3 has 3 values where 2"),
        ("id,y,x_m,z\na,1,2,3\nb,2,3\n", "row 3 has 3 values where 4"),
        ('id,x_m,note\na,1,"open\nb,2,x\n', "row 2: a quotation mark"),
        ('id,x_m,note\na,1,"open\nb,2,shut"\nc,3,x\n', "row 2: a quotation mark"),
        ("id,x_m,X_M\na,1,2\n", "position 2.*position 3.*columns.x_m"),
        ("id,x,east\na,1,2\n", "all fit"),
        ("id,x (km)\na,1\n", "no column for x_m"),
        ("a,1\nid,x_m\nb,2\n", "row 1 looks like data"),
        (CLEAN + "Total,99\n", "row 4.*row of totals"),
        ("id,x_m\nSüd,1\nHöhe,2\n".encode() + b"caf\xe9,3\n", "line 4: this is not utf-8"),
        ("<!DOCTYPE html>", "web page"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged gzip"),
        (b"PAR1\0\0", "Parquet"),
        (b"PK\x03\x04", "Excel"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(write, content, message):
    with pytest.raises(InputError, match=message):
        read(write(content))


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ({"Radio": "lte"}, ["a", "c"]),
        ({"radio": ["GSM", "NR"]}, ["b"]),
        ({"net": 1}, ["a", "b"]),
        ({"net": "01"}, ["a"]),
        ({3: {"contains": "T"}, "x_m": {"min": 2}}, ["c"]),
    ],
)
def test_where_picks_rows(write, where, ids):
    assert read(write("id,x_m,radio,net\na,1,LTE,01\nb,2,GSM,1.0\nc,3,lte,2\n"), where=where)[0] == ids


def test_wrong_names_get_the_right_ones(write):
    with pytest.raises(InputError, match=r'no row passes where.id.*"007", "Süd"'):
        read(write(CLEAN), where={"id": "Nord"})
    with pytest.raises(InputError, match='Did you mean "x_m"'):
        read(write(CLEAN), columns={"xm": 2})
    with pytest.raises(InputError, match="both a position and the name"):
        read(write("id,1,2\na,5,6\n"), columns={"x_m": 2})


@pytest.mark.parametrize("keys", [{"encoding": "hex"}, {"columns": {"id": 0}}, {"where": {"id": False}}])
def test_bad_keys_are_refused(write, keys):
    with pytest.raises(ValidationError):
        TableFile(path=write(CLEAN), **keys)


def test_sizes_are_limited(write, monkeypatch):
    with pytest.raises(InputError, match="limit"):
        text.read_bytes(write("a" * 2000), max_bytes=1000)
    with pytest.raises(InputError, match="unpacked"):
        text.read_bytes(write(gzip.compress(b"a" * 2000)), max_bytes=1000)
    monkeypatch.setattr(rows, "MAX_VALUES", 3)
    with pytest.raises(InputError, match="limit is 3"):
        read(write(CLEAN))


def test_too_many_values_are_refused_before_any_row_is_stored(write, monkeypatch):
    monkeypatch.setattr(rows, "MAX_VALUES", 1000)
    with pytest.raises(InputError, match="has 4,000 values or more"):
        read(write("id,x_m\n" + "a,1\n" * 2000))


def test_the_keys_round_trip():
    file = TableFile(data=FRAME, columns={"id": 1}, where={"x_m": {"max": 3}, "id": ["a", 7]}, header=False)
    assert file == TableFile(**file.model_dump(mode="json")) == pickle.loads(pickle.dumps(file))


HEADERS = ["", "time,value\n", "date;time;load\n", "id,lat,lon\n", "ue,start,end,kbps,x,y\n"]
HEADERS += ["x,y,band\n", "Breite,Länge,Tilt\n", "x,y,population\n"]
HEADERS += ["id,location\n", "ue,cell,loss\n", "loss_M1,loss_S1\n", "hour,cell,load\n", '{"features": [']
VALUES = ["", "0", "1", "-1", "2,5", "1.234", "1e300", "a", '"', "é", "\n", "10:00", "24:00", "1700000000"]
VALUES += ["2024-01-02", "01/02/03 1:00 pm", "0000-00-00", "2024-10-27T02:30Z", "1 Mar 2024", "9999-12-31"]
VALUES += ["5 m", "45%", "#", "# a", "Total", "45352.33333", "1°2'N", "B3", "POLYGON ((0 0,1 1,0 1,0 0))"]
VALUES += ["M1", "POINT (1 2)", "{}", "]}"]
TABLES = st.builds(
    lambda header, delimiter, lines: (header + "\n".join(map(delimiter.join, lines))).encode(),
    st.sampled_from(HEADERS),
    st.sampled_from(",; "),
    st.sampled_from([2, 3, 6]).flatmap(
        lambda width: st.lists(st.lists(st.sampled_from(VALUES), min_size=width, max_size=width), max_size=3)
    ),
)


@settings(deadline=None, derandomize=True, suppress_health_check=list(HealthCheck), database=None)
@given(content=st.binary(max_size=60) | TABLES)
def test_any_bytes_give_a_result_or_a_simhet_error(write, content):
    path, layout = write(content), NetworkSpec().build(np.random.default_rng(0), [])
    for reader in (
        lambda: read_sites(SitesFile(path=path), [], [Band("", 2000, 25)]),
        lambda: read_points(PointsFile(path=path), layout, []),
        lambda: read_calls(TableFile(path=path), layout, []),
        lambda: read_links(LinksFile(path=path, unknown="skip"), layout, 25, []),
        lambda: read_series(SeriesFile(path=path), "cell", ["M1"], []),
        lambda: read_profile(ProfileFile(path=path), []),
        lambda: read_profile(ProfileFile(path=path, timezone="Europe/Rome", gaps="zero", repeats="sum"), []),
    ):
        with (
            contextlib.suppress(SimhetError),
            warnings.catch_warnings(action="ignore", category=SimhetWarning),
        ):
            reader()
