import io
from xml.etree import ElementTree

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import simhet
from simhet import analysis
from simhet.analysis import figures, operation, style
from simhet.result import open_result


def svg_texts(figure):
    """Mathematics would come in pieces, so a name that is found whole has stayed text."""
    stream = io.BytesIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        style.save(figure, stream, "svg")
    return [node.text or "" for node in ElementTree.fromstring(stream.getvalue()).findall(".//{*}text")]


def test_every_plot_draws_on_the_given_axes_keeps_names_and_leaves_the_style(odd):
    before, sums = mpl.rcParams.copy(), analysis.energy_by(odd.cells, ["cell", "tier"])
    plots = [
        lambda ax: analysis.plot_traces(odd.cells[odd.cells.tier == "small"], ax=ax),
        lambda ax: analysis.plot_heatmap(odd.cells, ax=ax),
        lambda ax: analysis.plot_offsets(odd.cells, ax=ax),
        lambda ax: analysis.plot_map(odd.sites, odd.ues, ax=ax),
        lambda ax: analysis.plot_bars(sums, ax=ax),
        lambda ax: analysis.plot_curves(sums, "tier", "energy_j", "cell", ax=ax),
    ]
    figure, axes = plt.subplots(2, 3)
    assert [plot(ax) for plot, ax in zip(plots, axes.flat, strict=True)] == list(axes.flat)
    texts = svg_texts(figure)
    assert [texts.count(name) for name in ("$x_1$", "=SUM(A1)", "_東京 $\\bad{$")] == [len(plots)] * 3
    style.save(figure, pdf := io.BytesIO(), "pdf")
    assert pdf.getvalue().startswith(b"%PDF")
    assert mpl.rcParams == before


def test_traces_heat_and_demand_add_up_to_the_summary(odd):
    mesh = analysis.plot_heatmap(odd.cells).collections[0]
    widths_s = 60 * np.diff(mesh.get_coordinates()[0, :, 0])
    assert (mesh.get_array() * widths_s).sum() == pytest.approx(odd.summary["energy_j"])
    own = odd.cells[odd.cells.cell == "$x_1$"]
    assert analysis.plot_traces(own).lines[0].get_ydata()[1:-1] @ widths_s == pytest.approx(
        own.energy_j.sum()
    )
    offered, _, served = analysis.plot_demand(odd.network).patches[2].get_data()
    lost_bits = odd.summary["offered_bits"] - odd.summary["served_bits"]
    assert 1e6 * (offered - served) @ widths_s == pytest.approx(lost_bits)


def test_power_sleep_and_burst_add_up_to_the_summaries(layered):
    cells, before = layered.cells, layered.baseline.cells
    *layers, saved, line = (step.get_data() for step in analysis.plot_power(cells, before).patches)
    hours = np.diff(line.edges) / 60
    drawn_kwh = [(layer.values - layer.baseline) @ hours for layer in layers]
    assert drawn_kwh == pytest.approx(list(analysis.energy_by(cells, "carrier").site_energy_j / 3.6e6))
    assert (saved.values - saved.baseline) @ hours == pytest.approx(layered.saving.kwh)
    assert line.values @ hours == pytest.approx(layered.baseline.summary["site_energy_j"] / 3.6e6)

    mean, worst, *_ = (step.get_data().values for step in analysis.plot_burst(cells, before).patches)
    assert 1e6 * mean == pytest.approx(layered.network.burst_bps.to_numpy())
    assert 1e6 * worst.min() == pytest.approx(layered.saving.table.run["worst_burst_bps"])
    with pytest.raises(simhet.InputError, match="other intervals"):
        analysis.plot_power(cells, analysis.resample(before, 40))

    ax = analysis.plot_sleep(cells)
    pale = np.isclose(ax.collections[0].get_array(), mpl.colors.to_rgb(operation.ASLEEP)).all(axis=2)
    assert pale.sum() == (cells.asleep_share > 1 - 1e-9).sum() > 0
    assert [label.get_text().split()[-1] for label in ax.get_yticklabels()] == ["(12)"] * 4


def test_the_download_rate_is_drawn_with_its_percentile_or_its_worst_cell(layered):
    network, cells = layered.network, layered.cells
    lows = (network.download_p5_bps, cells.groupby("time_s").download_bps.min())
    for table, low_bps in zip((network, cells), lows, strict=True):
        mean, low = (1e6 * step.get_data().values for step in analysis.plot_download(table).patches)
        assert [*mean, *low] == pytest.approx([*network.download_bps, *low_bps])


def test_the_figure_of_a_saving_shows_its_price_and_keeps_names(layered):
    texts = svg_texts(analysis.run_figure(layered))
    assert {"$x_1$", "=SUM(A1)", "Baseline", "Download rate", "This run, 5th percentile"} <= set(texts)
    assert any(text.startswith("Saved ") and "<b>$x$" in text for text in texts)
    assert all(word in " ".join(texts) for word in ("Users keep", "Unserved", "Switches", "40%"))


def test_the_cells_of_a_mast_do_not_hide_one_another(layered):
    sites = layered.sites
    petals = analysis.plot_map(sites).collections[0].get_paths()
    own = sites[(sites.mast == sites.mast[0]) & (sites.tier == "macro")]
    turns = np.radians(np.unique(own.azimuth_deg))[:, None]
    rays = (np.sin(turns) + 1j * np.cos(turns)) * np.linspace(0, 1, 200)
    points = np.column_stack([rays.real.ravel(), rays.imag.ravel()])
    covered = np.array([petals[row].contains_points(points) for row in own.index]).reshape(9, 3, -1)
    assert covered.sum(axis=0).max() == 1
    assert np.unique(own.azimuth_deg)[covered.sum(axis=2).argmax(axis=1)].tolist() == own.azimuth_deg.tolist()


def test_a_table_that_would_mislead_is_refused(odd):
    with pytest.raises(simhet.InputError, match="skips"):
        analysis.plot_heatmap(odd.cells[odd.cells.time_s != 40])
    with pytest.raises(simhet.InputError, match="one run at a time"):
        analysis.plot_demand(pd.concat([odd.cells, odd.cells]))


def test_2100_cells_lose_no_energy_to_the_pixels_and_get_few_labels():
    cells = pd.DataFrame({"cell": [f"c{n}" for n in range(2100)], "tier": ["macro", "small", "small"] * 700})
    cells = cells.merge(pd.DataFrame({"time_s": [0.0, 1], "duration_s": 1.0}), how="cross")
    cells["energy_j"] = np.random.default_rng(1).exponential(1, len(cells))
    ax = analysis.plot_heatmap(cells)
    heights = np.diff(ax.collections[0].get_coordinates()[:, 0, 1])
    assert heights @ ax.collections[0].get_array().data.sum(axis=1) == pytest.approx(cells.energy_j.sum())
    assert len(heights) <= 200
    for each in (ax, analysis.plot_traces(cells), analysis.plot_bars(analysis.energy_by(cells))):
        assert len(svg_texts(each.figure)) < 40


def test_a_range_ends_where_the_biased_pilots_are_equal(tmp_path):
    (tmp_path / "sites.csv").write_text("name,tier,x_m,y_m\nM,macro,0,0\nS,small,1000,0")
    scenario = {"network": {"layout": {"kind": "file", "path": tmp_path / "sites.csv"}}, "traffic": "none"}
    ranges = analysis.cell_ranges(scenario, 9)
    ax = analysis.plot_map(simhet.Simulation(scenario).sites, ranges=ranges)
    per_decade_db = 44.9 - 6.55 * np.log10(30)
    for lines, lead_db in zip(ax.collections, (17 - 20, 17 + 9 - 20), strict=True):
        x_m, y_m = np.concatenate(lines.get_segments()).T
        between = (abs(y_m) < 15) & (x_m > 0) & (x_m < 1000)
        assert x_m[between].mean() == pytest.approx(1000 / (1 + 10 ** (lead_db / per_decade_db)), abs=4)


def test_a_curve_has_a_gap_where_a_point_is_missing():
    table = pd.DataFrame(
        {"demand_kbps": [3, 1, 2, 1, 3], "total_w": [3.0, 1, 2, 4, 6], "method": list("aaabb")}
    )
    table = table.assign(low=table.total_w - 0.5, high=table.total_w + 0.5)
    ax = analysis.plot_curves(table, "demand_kbps", "total_w", "method", band=("low", "high"), log=True)
    np.testing.assert_array_equal([line.get_ydata() for line in ax.lines], [[1, 2, 3], [4, np.nan, 6]])
    assert (ax.get_xlabel(), ax.get_yscale()) == ("Demand (kbit/s)", "log")
    with pytest.raises(simhet.InputError, match="several rows"):
        analysis.plot_curves(table, "demand_kbps", "total_w")


def test_convergence_ends_at_the_solution():
    solution = simhet.optimize_offsets(simhet.take_snapshot("paper-snapshot"))
    best_w = analysis.plot_convergence(solution.history).lines[1].get_ydata()
    assert best_w[-1] == pytest.approx(solution.total_w)


@pytest.mark.parametrize("until", [0, 1])
def test_an_idle_network_with_one_interval_or_none_is_drawn(until):
    sim = simhet.Simulation({"traffic": "none", "network": {"layout": {"rings": 0, "small_per_macro": 0}}})
    sim.run(until)
    assert f"1 cell transmitted 0 J in {until} s" in svg_texts(analysis.run_figure(sim.result()))


def test_a_long_run_is_drawn_without_loading_its_cells(tmp_path):
    scenario = {
        "duration": 2000,
        "record": {"interval": 1},
        "traffic": {"mean_ues": 5},
        "controller": "fixed",
    }
    result = simhet.run(scenario, tmp_path)
    cells = figures.coarse(result, "cells")
    assert (cells.time_s.nunique(), "cells" in result._tables) == (334, False)
    assert cells.energy_j.sum() == pytest.approx(result.summary["energy_j"])
    (tmp_path / "cells.parquet").write_bytes(b"cut short")
    with pytest.raises(simhet.InputError, match="damaged"):
        analysis.run_figure(open_result(tmp_path))
