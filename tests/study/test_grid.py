import re
import shutil

import numpy as np
import plain
import pytest

import simhet
from simhet.scenario.loading import bundled
from simhet.study.grid import load_grid
from simhet.study.running import Plan


def grid(study, changes=None):
    return load_grid(study, changes or {}, None)


def ids(study):
    return set(Plan(grid(study), traces=False).runs)


def test_keys_apply_inside_varied_blocks_in_any_order():
    controllers = {"plain": "tso", "wide": {"kind": "window", "samples": 3}}
    vary = {"controller.period": ["15s", "2min"], "controller": controllers}
    made = grid({"scenario": "paper-day", "set": {"controller.steps": 7}, "vary": vary}, {"duration": "2h"})
    assert made.vary == {"controller.period": [15, 120], "controller": ["plain", "wide"]}
    blocks = [point.scenario.controller for point in made.points]
    assert [(b.period, b.kind, b.steps) for b in blocks] == [
        (period_s, kind, 7) for period_s in (15, 120) for kind in ("tso", "window")
    ]
    assert {(point.scenario.duration, point.scenario.traffic.profile.kind) for point in made.points} == {
        (7200, "earth")
    }


@pytest.mark.parametrize(
    ("key", "values", "labels"),
    [
        ("traffic.demand_kbps", np.array([300, 400]), [300, 400]),
        ("controller.offset_db", range(2), [0, 1]),
        ("controller.offset_db", [0, "off"], ["0", "off"]),
        ("site_power.sleep", [True, False], [True, False]),
        ("power", ["held", {"target_load": 0.5}], ["held", "{target_load: 0.5}"]),
        ("duration", {"short": 60, "long": "1h"}, ["short", "long"]),
    ],
)
def test_labels_are_numbers_where_they_can_be(key, values, labels):
    assert grid({"set": {"controller": "fixed"}, "vary": {key: values}}).vary == {key: labels}


@pytest.mark.parametrize(
    ("baseline", "expected"),
    [
        (None, {"controller.period": 15}),
        ("fixed", {"controller": "fixed"}),
        ("1min", {"controller.period": 60}),
        ({"controller.period": 60, "controller": "tso"}, {"controller.period": 60, "controller": "tso"}),
    ],
)
def test_the_baseline_is_named_by_its_values(baseline, expected):
    vary = {"controller.period": ["15s", "1min"], "controller": ["tso", "fixed"]}
    assert grid({"vary": vary, "baseline": baseline}).baseline == expected


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"vary": {}, "replication": 3}, 'Did you mean "replications"'),
        ({"replications": 0}, "replications"),
        ({"scenario": "paper-dya"}, 'Did you mean "paper-day"'),
        ({"vary": {"controller.period": [15, "soon"]}}, "at controller.period=soon: controller.period"),
        ({"vary": {"controller.perod": [15]}}, 'Did you mean "period"'),
        ({"vary": {"controller": {"period": [15, 60]}}}, "controller.period"),
        ({"vary": {"outages": [[], [{"cell": "nowhere"}]]}}, 'no cell "nowhere"'),
        ({"vary": {"traffic.mean_ues": [10, 1e9]}}, "the limit is"),
        ({"vary": {"duration": "1h"}}, "needs a list"),
        ({"vary": {"duration": []}}, "needs a list"),
        ({"vary": {"duration": [60, "1min"]}}, "same value twice"),
        ({"vary": {"seed": [1, 2]}}, "Set replications"),
        ({"set": {"duration": 5}, "vary": {"duration": [1]}}, "both set and varied"),
        ({"set": {"controller.period": 5}, "vary": {"controller": [{"period": 9}]}}, "given twice"),
        ({"set": {"radio.path_loss": lambda distance_m, *_: distance_m}}, "Install it as a plug-in"),
        ({"duration": "1h"}, "is not a study"),
        ({"warm_up": "1h"}, "leaves nothing"),
        ({"warm_up": 90}, "multiple of record.interval"),
        ({"vary": {"controller": ["tso", "fixed"]}, "baseline": "fixd"}, 'Did you mean "fixed"'),
        ({"vary": {"controller": ["tso"]}, "baseline": {"power": "held"}}, "is not varied"),
        ({"vary": {"duration": [60], "controller.period": [60]}, "baseline": 60}, "several keys"),
        ({"vary": {"duration": range(1, 200), "traffic.mean_ues": range(200)}}, "39,800 points"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(study, message, tmp_path):
    with pytest.raises(simhet.InputError, match=re.escape(message)):
        simhet.run_study(study, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["periods", "shutdown", "sleep", "upt"])
def test_the_bundled_studies_are_valid(name):
    assert len(grid(name).points) > 1
    assert sorted(bundled("studies")) == ["periods", "shutdown", "sleep", "upt"]


def test_paths_start_at_the_file_that_names_them(tmp_path):
    shutil.copytree(plain.CASES / "replay", tmp_path / "case")
    shutil.copy(tmp_path / "case/calls.csv", tmp_path / "other.csv")
    (tmp_path / "s.yaml").write_text("scenario: case/scenario.yaml\nset: {traffic.path: other.csv}")
    scenario = grid(tmp_path / "s.yaml").points[0].scenario
    assert scenario.traffic.path == tmp_path / "other.csv"
    assert scenario.network.layout.path == tmp_path / "case/sites.csv"


def test_a_run_is_known_by_all_that_decides_its_result(tmp_path):
    for name in "ab":
        shutil.copytree(plain.CASES / "replay", tmp_path / name)
    study = {"scenario": tmp_path / "a/scenario.yaml"}
    first = ids(study)
    assert first == ids({"scenario": tmp_path / "b/scenario.yaml"}) == ids(study | {"set": {"seed": 1}})
    assert first < ids(study | {"replications": 2})
    for change in ({"set": {"seed": 2}}, {"set": {"radio.carrier_mhz": 1800}}, {"warm_up": 60}):
        assert not first & ids(study | change)
    calls = tmp_path / "a/calls.csv"
    calls.write_text(calls.read_text().replace("500", "501", 1))
    assert not first & ids(study)


def test_an_edit_to_the_code_makes_new_runs(gate, monkeypatch):
    first = ids(gate.study("go"))
    gate.source.write_text(gate.source.read_text().replace("return 3", "return 4"))
    second = ids(gate.study("go"))
    monkeypatch.setattr("simhet.study.running.code_digest", lambda source: "edited")
    assert len(first | second | ids(gate.study("go"))) == 3


def test_points_share_a_run_only_if_the_period_means_nothing_to_them():
    def runs(controller):
        return len(ids({"set": {"controller": controller}, "vary": {"controller.period": [10, 20]}}))

    assert [runs(kind) for kind in ("once", "every_event", "triggered", "tso", "fixed")] == [1, 1, 2, 2, 2]
    assert runs({"kind": "every_event", "handover_price_j": 1}) == 2


def test_a_case_changes_several_keys_together():
    cases = {"plain": {}, "slow": {"controller": "window", "controller.period": 300, "power.backoff_db": 3}}
    grid = load_grid({"vary": {"case": cases, "power.target_load": [0.5]}}, {}, None)
    found = [
        (p.settings["case"], p.scenario.controller.period, p.scenario.power.backoff_db) for p in grid.points
    ]
    assert found == [("plain", 60, None), ("slow", 300, 3)]
    with pytest.raises(simhet.InputError, match="given twice"):
        load_grid({"vary": {"case": cases, "power.backoff_db": [0]}}, {}, None)
    with pytest.raises(simhet.InputError, match="a name for each block"):
        load_grid({"vary": {"case": ["a"]}}, {}, None)
