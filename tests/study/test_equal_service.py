"""Savings at equal service: against closed forms, and through a study's file."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import simhet
from simhet import analysis
from simhet.cli import app
from simhet.study.equal_service import frontier, judged
from simhet.study.grid import load_grid

# Saving, mean kept, 5th percentile kept. The last is beaten by the second.
LINE = [(0.05, 1.0, 1.0), (0.10, 0.96, 0.94), (0.20, 0.76, 0.84), (0.30, 0.5, 0.5), (0.08, 0.91, 0.91)]


def judge(points, keep, n=4, noise=0.0, rng=None):
    shares = np.tile(np.column_stack([points, np.ones(len(points))]), (n, 1, 1))
    if rng:  # a replication's own luck, and that of each run
        shares[..., :3] += rng.normal(0, noise / 2, (n, 1, 3)) + rng.normal(0, noise, (n, len(points), 3))
    return judged(shares, list(map(str, range(len(points)))), keep, 0.95)


@pytest.mark.parametrize(
    ("keep", "saving", "kept", "bracket"),
    [(0.9, 0.13, (0.9, 0.91), ("1", "2")), (0.97, 0.075, (0.98, 0.97), ("0", "1"))],
)
@pytest.mark.parametrize("n", [1, 3, 14])
def test_the_tighter_rate_sets_the_place_between_two_neighbours(keep, saving, kept, bracket, n):
    found = judge(LINE, keep, n)
    assert (found.saving, found.mean_kept, found.p5_kept) == pytest.approx((saving, *kept))
    assert (found.outcome, found.setting, found.next_setting) == ("interpolated", *bracket)


def test_nothing_is_extrapolated():
    more, never = judge(LINE, 0.4), judge(LINE[1:], 0.95)
    assert (more.outcome, more.setting, more.saving) == ("keeps more", "3", pytest.approx(0.3))
    assert (never.outcome, never.setting, np.isnan(never.saving)) == ("never reaches", "0", True)


def test_the_frontier_leaves_out_what_is_beaten():
    points = pd.DataFrame({"saving": [1.0, 3, 2, 0, 3], "kept": [9, 5, 4, 9, 4]})
    assert list(frontier(points).index) == [0, 1]


def test_one_setting_has_students_interval():
    savings = np.array([0.1, 0.13, 0.08, 0.11, 0.15])
    shares = np.ones((5, 1, 4))
    shares[:, 0, 0] = savings
    found = judged(shares, [""], 0.9, 0.95)
    assert (found.low, found.high) == pytest.approx(
        stats.t.interval(0.95, 4, savings.mean(), stats.sem(savings))
    )


@pytest.mark.parametrize(
    ("points", "truth"),
    [
        (LINE, 0.13),
        ([(0.1, 1, 1)] * 20, 0.1),  # the best of these on all replications would seem to save 0.108
        ([(1 - kept, kept, 1) for kept in np.linspace(0.8, 1, 21)], 0.1),
    ],
    ids=["few", "alike", "dense"],
)
def test_the_interval_covers_the_truth_and_many_settings_do_not_flatter(points, truth):
    rng = np.random.default_rng(1)
    found = pd.DataFrame([judge(points, 0.9, 6, 0.01, rng) for _ in range(200)])
    assert ((found.low < truth) & (truth < found.high)).mean() >= 0.92
    assert found.saving.mean() == pytest.approx(truth, abs=0.002)
    one_split = stats.t.ppf(0.975, 2) * 2**0.5 * found.saving.std()  # to judge on three replications alone
    assert (found.high - found.saving).mean() < one_split


def test_luck_among_many_settings_seldom_reaches_a_share():
    rng = np.random.default_rng(1)  # on all replications, the best of them would reach it 9 times in 10
    outcomes = [judge([(0.1, 0.89, 1)] * 30, 0.9, 6, 0.02, rng).outcome for _ in range(50)]
    assert outcomes.count("never reaches") >= 40


STUDY = {
    "scenario": {
        "duration": 20,
        "network": {"layout": {"hexagons": 1, "small_per_macro": 1}},
        "traffic": {"mean_ues": 20},
        "power": {"target_load": 0.8, "backoff_db": 0},
        "controller": "zero_offset",
    },
    "vary": {
        "case": {
            "awake": {},
            "<b>$x$": {"vary": {"power.backoff_db": [1, 60]}},
            "low": {"power.backoff_db": 60},
        }
    },
    "replications": 3,
    "equal_service": {"keep": ["50%", 1]},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simhet.run_study(STUDY, tmp_path_factory.mktemp("study"), workers=1)


def test_a_method_with_one_setting_has_its_paired_saving(study):
    table = study.at_equal_service(keep=1e-6).set_index("method")
    paired = study.differences("site_energy_j", relative=True).set_index("case").loc["low"]
    assert list(table.index) == ["<b>$x$", "low"]
    assert list(table.loc["low", ["saving", "low", "high"]]) == pytest.approx(
        list(-paired[["mean", "high", "low"]])
    )


def test_the_answer_is_in_the_figure_the_report_and_the_export(study, tmp_path):
    table = study.at_equal_service()
    assert list(table.outcome[:2]) == ["interpolated", "never reaches"]
    ring = analysis.study_figure(study).axes[0].containers[0].lines[0]
    assert list(ring.get_xydata()[0]) == pytest.approx([50, 100 * table.saving[0]])
    for arguments in (["report"], ["export", "--out", str(tmp_path)]):
        CliRunner().invoke(app, [*arguments, str(study.folder)], catch_exceptions=False)
    page = (study.folder / "report.html").read_text(encoding="utf-8")
    assert "Between power.backoff_db=1 and power.backoff_db=60" in page
    assert "Never reaches 100%" in page and "<b>" not in page
    assert pd.read_csv(tmp_path / "equal_service.csv").saving[0] == pytest.approx(table.saving[0])


def test_a_case_varies_its_own_keys():
    knobs = {"power.backoff_db": [1, 2], "case": {"busy": {"traffic.mean_ues": 30}}}
    grid = load_grid(STUDY | {"vary": {"case": {"a": {}, "b": {"duration": 9, "vary": knobs}}}}, {}, None)
    assert grid.vary["case"] == ["a", "b: power.backoff_db=1, busy", "b: power.backoff_db=2, busy"]
    last = grid.points[-1].scenario
    assert (last.duration, last.power.backoff_db, last.traffic.mean_ues) == (9, 2, 30)


def test_other_keys_are_knobs_or_get_their_own_comparison(tmp_path):
    vary = {"power.backoff_db": [0, 3], "traffic.mean_ues": [10, 20]}
    grid = STUDY | {
        "vary": vary,
        "replications": 1,
        "equal_service": {"keep": 0.1, "per": "traffic.mean_ues"},
    }
    done = simhet.run_study(grid, tmp_path, workers=1)
    paired = done.differences("site_energy_j", relative=True)["mean"]
    assert list(done.at_equal_service().saving) == pytest.approx(list(-paired[2:]))
    as_knob = done.at_equal_service(per=[], baseline={"power.backoff_db": 0, "traffic.mean_ues": 20})
    assert list(as_knob.setting) == ["traffic.mean_ues=10"] * 2
    assert len(analysis.study_figure(done).legends[0].get_texts()) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"equal_service": {"keep": 90}}, "0.9 or 90%"),
        ({"equal_service": {"method": "cases"}}, 'Did you mean "case"'),
        ({"equal_service": {"per": "case"}}, "is in per"),
        ({"vary": STUDY["vary"] | {"duration": [5, 6]}}, "leaves duration open"),
        ({"vary": {"case": {"a": {"vary": [1]}}}}, "in the case a, vary needs keys"),
        ({"vary": {"case": {"a": {"duration": 1, "vary": {"duration": [2]}}}}}, "both set and varied"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused_before_any_run(change, message):
    with pytest.raises(simhet.InputError, match=message):
        load_grid(STUDY | change, {}, None)
