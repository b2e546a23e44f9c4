import pytest

import simhet

TABLE = {"data": {"a": [1]}}


@pytest.mark.parametrize(
    "scenario",
    [
        "3gpp-hetnet",
        "commute",
        {"traffic": {"kind": "tracks", "shift_m": [1, 2], **TABLE}},
        {"traffic": {"profile": {"kind": "per_area", "areas": TABLE, **TABLE}, "holding": "lognormal"}},
        {"radio": {"path_loss": {"kind": "file", **TABLE}}},
        {"radio": {"path_loss": {"kind": "tr38901_umi", "line_of_sight": False}}},
    ],
)
def test_a_scenario_loads_back_from_its_own_text(write, scenario):
    loaded = simhet.load_scenario(scenario)
    assert simhet.load_scenario(write(loaded.to_yaml(), "again.yaml")) == loaded
    assert simhet.load_scenario(loaded, {"seed": 1}) == loaded


def test_a_guessed_code_page_warns_unless_only_comments_depend_on_it(write):
    assert simhet.load_scenario(write("seed: 3  # café".encode("cp1252"))).seed == 3
    with pytest.warns(simhet.SimhetWarning, match='cp1252, which gives "café"'):
        simhet.load_scenario(write("traffic: {classes: [{name: café}]}".encode("cp1252")))


def test_bundled_studies_are_listed_and_printed(command):
    assert "periods" in command("scenarios").stdout
    assert "vary:" in command("scenarios", "periods").stdout
