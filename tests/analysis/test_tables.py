import numpy as np
import pandas as pd
import pytest

import simhet
from simhet import analysis
from simhet.analysis.tables import resample_batches

SMALL = {
    "duration": 100,
    "traffic": {"mean_ues": 30},
    "controller": {"period": 25},
    "record": {"interval": 10},
}


def run(**changes):
    return simhet.run(simhet.load_scenario(SMALL, {key.replace("__", "."): changes[key] for key in changes}))


@pytest.mark.parametrize("table", ["cells", "network"])
@pytest.mark.parametrize(("fine_s", "coarse_s", "duration_s"), [(10, 30, 95), (0.1, 0.3, 2.05)])
def test_resampling_equals_recording_at_the_longer_interval(table, fine_s, coarse_s, duration_s):
    fine, coarse = (getattr(run(record__interval=s, duration=duration_s), table) for s in (fine_s, coarse_s))
    coarse = coarse.drop(columns="download_p5_bps", errors="ignore")
    pd.testing.assert_frame_equal(analysis.resample(fine, f"{coarse_s}s"), coarse, rtol=1e-9, atol=1e-12)
    pieces = resample_batches([fine[n : n + 47] for n in range(0, len(fine), 47)], coarse_s)
    pd.testing.assert_frame_equal(pd.concat(pieces, ignore_index=True), coarse, rtol=1e-9, atol=1e-12)


def test_a_burst_rate_is_weighted_by_served_bits_and_unknown_without_any(layered):
    table = pd.DataFrame({"time_s": [0, 1, 2, 3], "duration_s": 1, "served_bits": [1, 3, 0, 0]})
    merged = analysis.resample(table.assign(burst_bps=[8, 4, np.nan, np.nan]), 2)
    np.testing.assert_array_equal(merged.burst_bps, [5, np.nan])
    coarse = simhet.run(simhet.load_scenario(layered.scenario, {"record.interval": 60, "baseline": None}))
    for name in ("cells", "network"):
        merged = analysis.resample(getattr(layered, name), 60)
        recorded = getattr(coarse, name).drop(columns="download_p5_bps", errors="ignore")
        pd.testing.assert_frame_equal(merged, recorded, rtol=1e-9, atol=1e-12)


def test_an_offset_is_averaged_over_the_intervals_in_which_its_cell_was_on():
    table = pd.DataFrame(
        {"time_s": [0, 1, 2, 3], "duration_s": 1, "offset_db": [4, -np.inf, -np.inf, -np.inf]}
    )
    assert analysis.resample(table, 2).offset_db.tolist() == [4, -np.inf]


@pytest.mark.parametrize(
    ("period", "message"), [(30, "split"), (10, "split"), ("soon", "not a time"), (0, "period")]
)
def test_a_period_that_cannot_be_exact_is_refused(odd, period, message):
    with pytest.raises(simhet.InputError, match=message):
        analysis.resample(odd.cells, period)


def test_runs_in_one_table_are_never_merged_by_accident(odd):
    both = pd.concat([odd.cells.assign(seed=1), odd.cells.assign(seed=2)])
    with pytest.raises(simhet.InputError, match="`by`"):
        analysis.resample(both, "1min")
    sums = analysis.resample(both, "1min", by="seed").groupby("seed").energy_j.sum()
    assert sums.tolist() == pytest.approx([odd.summary["energy_j"]] * 2)


def test_energy_by_cell_tier_and_period(odd, names):
    cells = odd.cells
    assert analysis.energy_by(cells).cell.tolist() == names
    table = analysis.energy_by(cells, "tier", "2min").set_index(["time_s", "tier"])
    own = cells[(cells.tier == "small") & (cells.time_s >= 120) & (cells.time_s < 240)]
    assert (len(table), table.energy_j[120, "small"]) == (6, pytest.approx(own.energy_j.sum()))
    with pytest.raises(simhet.InputError, match='Did you mean "tier"'):
        analysis.energy_by(cells, "tiers")
    with pytest.raises(simhet.InputError, match=r"result\.cells"):
        analysis.energy_by(odd)


def test_energy_per_bit_is_a_ratio_of_sums(odd):
    assert analysis.energy_per_bit(odd.cells).energy_per_bit_j[0] == pytest.approx(
        odd.summary["energy_per_bit_j"]
    )
    assert analysis.energy_per_bit(run(traffic="none").cells, "cell").site_energy_per_bit_j.isna().all()


def test_timestamps_keep_their_zone_and_survive_resampling(odd):
    stamped = analysis.with_timestamps(odd.network, odd.scenario.start)
    expected = pd.date_range("2025-03-01 23:58+10:00", periods=3, freq="2min")
    assert analysis.resample(stamped, "2min").timestamp.tolist() == expected.tolist()
    with pytest.raises(simhet.InputError, match="Give the scenario a start"):
        analysis.with_timestamps(odd.network, None)


def test_overload_episodes_by_hand():
    table = pd.DataFrame(
        {
            "time_s": np.repeat([0.0, 10, 20, 30], 2),
            "duration_s": 10.0,
            "cell": ["a", "b"] * 4,
            "overload_s": [2.0, 0, 10, 1, 0, 3, 4, 0],
            "offered_bits": 100.0,
            "served_bits": [90.0, 100, 50, 99, 100, 98, 70, 100],
        }
    )
    found = analysis.overload_episodes(table).to_numpy().tolist()
    assert found == [["a", 0, 20, 12, 60], ["b", 10, 30, 4, 3], ["a", 30, 40, 4, 30]]
    assert analysis.overload_episodes(table.assign(overload_s=0.0)).empty


def test_the_network_has_one_episode_while_demand_is_ninefold(odd):
    (episode,) = analysis.overload_episodes(odd.network).itertuples()
    assert (episode.start_s, episode.end_s, episode.overload_s) == (60, 140, pytest.approx(65))


def test_a_comparison_pairs_the_intervals_that_two_runs_share():
    a, b = run(controller="fixed", record__interval=4), run(controller={"kind": "fixed", "offset_db": 3})
    table = analysis.compare(a, b).set_index("metric")
    lower = (analysis.resample(b.network, 20).energy_j < analysis.resample(a.network, 20).energy_j).sum()
    row = table.loc["energy_j"]
    assert (row.intervals, row.b_lower, row.b_higher) == (5, lower, 5 - lower)
    assert row.relative == pytest.approx(b.summary["energy_j"] / a.summary["energy_j"] - 1)
    assert table.loc["offered_bits", ["difference", "b_lower", "b_higher"]].tolist() == [0, 0, 0]


def test_a_percentile_is_compared_from_the_summaries_and_paired_only_in_equal_intervals(layered):
    a, b = layered.baseline, layered
    row = analysis.compare(a, b).set_index("metric").loc["download_p5_bps"]
    assert (row.a, row.b) == (a.summary["download_p5_bps"], b.summary["download_p5_bps"])
    assert (row.intervals, row.b_lower) == (13, (b.network.download_p5_bps < a.network.download_p5_bps).sum())
    assert analysis.compare(run(), run(record__interval=20)).set_index("metric").intervals[row.name] == 0
    with pytest.warns(simhet.SimhetWarning, match="same traffic"):
        assert row.name not in set(analysis.compare(run(), run(duration=90)).metric)


def test_blocking_is_not_other_traffic():
    a, b = (run(traffic__demand_kbps=5000, admission=rule) for rule in ("degrade", "block"))
    assert analysis.compare(a, b).set_index("metric").difference["blocked"] > 0


@pytest.mark.parametrize(
    "change",
    [{"seed": 2}, {"duration": 90}, {"traffic__demand_kbps": 401}, {"network__layout__radius_m": 400}],
)
def test_a_comparison_warns_of_other_traffic(change):
    with pytest.warns(simhet.SimhetWarning, match="did not see the same traffic"):
        analysis.compare(run(), run(**change))
