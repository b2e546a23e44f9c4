"""The download rate and the meter, over time."""

import numpy as np
import pandas as pd
import plain
import pytest

import simhet

OFF = -np.inf
SMALL = {
    "duration": 600,
    "network.layout.rings": 0,
    "network.layout.wrap_around": False,
    "traffic": {"mean_ues": 45, "holding_time": 200, "demand_kbps": 2000},
    "controller": {"kind": "fixed", "period": 100},
    "record.interval": 150,
    "baseline": None,
}


def small(**changes):
    return simhet.load_scenario(
        "operator-day", SMALL | {key.replace("__", "."): changes[key] for key in changes}
    )


def restless(seen):
    rng = np.random.default_rng(int(seen.time_s))
    return simhet.Decision(rng.choice([OFF, OFF, 0, 3], 9), backoff_db=rng.choice([np.nan, np.nan, 3], 12))


@pytest.fixture(scope="module", params=["tracking", "held"])
def watched(request):
    """A result, and a row for each UE and span of constant state, worked out plainly from what was shown."""
    outages = [{"cell": "M1-L1800", "start": 130, "end": 370}]
    moving = SMALL["traffic"] | {"mobility": {"step": 20}}
    sim = simhet.Simulation(
        small(power__kind=request.param, outages=outages, traffic=moving), controller=restless
    )
    rows, site_j = [], 0.0
    while sim.now_s < 600:
        sim.env.step()
        if (span_s := min(sim.env.peek(), 600) - sim.now_s) > 0:
            now = sim.solution()
            served_bps, rate_bps, served = plain.downloads(
                now.snapshot, now, (sim.cells.state == "awake").to_numpy()
            )
            bits = served_bps * span_s
            rows += zip(sim.ues[served], now.serving[served], bits, bits / rate_bps, rate_bps, strict=True)
            site_j += now.site_w.sum() * span_s
    return sim.finish(), pd.DataFrame(rows, columns=["ue", "cell", "bits", "seconds", "rate_bps"]), site_j


def test_the_mean_is_volume_over_time(watched):
    result, spans, _ = watched
    assert result.summary["download_bps"] == pytest.approx(spans.bits.sum() / spans.seconds.sum(), rel=1e-6)


def test_each_ue_has_its_own_rate(watched):
    result, spans, _ = watched
    own = spans.groupby("ue").sum()
    assert list(result.ues.set_index("ue").download_bps[own.index]) == pytest.approx(
        list(own.bits / own.seconds)
    )


def test_each_cell_has_its_own_rate(watched):
    result, spans, _ = watched
    own, whole = spans.groupby("cell").sum(), simhet.analysis.resample(result.cells, 600)
    assert list(whole.download_bps.dropna()) == pytest.approx(list(own.bits / own.seconds))


def test_the_percentile_is_weighted_by_bits(watched):
    result, spans, _ = watched
    exact_bps = np.quantile(spans.rate_bps, 0.05, weights=spans.bits, method="inverted_cdf")
    assert result.summary["download_p5_bps"] == pytest.approx(exact_bps, rel=0.008)


def test_the_ledger_and_the_solution_agree_on_the_draw(watched):
    result, _, site_j = watched
    assert result.summary["site_energy_j"] == pytest.approx(site_j)


def test_the_meter_adds_baseband_and_overhead(watched):
    summary = watched[0].summary
    assert summary["site_energy_j"] == pytest.approx(1.3 * (summary["radio_energy_j"] + 340 * 600))


def test_the_percentile_does_not_depend_on_the_interval():
    fine, coarse = (simhet.run(small(record__interval=step_s)).summary for step_s in (7, 600))
    assert fine["download_p5_bps"] == coarse["download_p5_bps"]


def test_a_least_interval_leaves_the_rate_nearly_as_it_is():
    exact, lagging = (simhet.run(small(power__min_interval=step_s)).summary for step_s in (0, 5))
    assert lagging["download_bps"] == pytest.approx(exact["download_bps"], rel=0.05)


def test_a_studys_percentile_leaves_out_the_warm_up(tmp_path):
    study = {"scenario": small(record__interval=300), "warm_up": 300, "replications": 1}
    runs = simhet.run_study(study, tmp_path, workers=1, traces=True)
    assert runs.runs.download_p5_bps[0] == runs.result(runs.runs.run[0]).network.download_p5_bps[1]


def test_a_held_back_off_is_the_load_problem_at_that_power():
    sim = simhet.Simulation(small(), controller=lambda seen: simhet.Decision(0, backoff_db=6))
    sim.run(until=50)
    snapshot = sim.snapshot()
    assert sim.load == pytest.approx(simhet.solve_load(snapshot, 0, snapshot.max_power_w / 10**0.6).load)


def test_a_solution_under_held_power_knows_its_back_off():
    sim = simhet.Simulation(small(power__kind="held", power__backoff_db=6))
    sim.run(10)
    assert (sim.solution().target_load, sim.solution().backoff_db) == (None, 6)
