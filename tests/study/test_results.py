"""What a study shows of its runs."""

import pytest
from matplotlib.figure import Figure

import simhet
from simhet import analysis
from simhet.study.results import text_tables

# One cell that draws its idle power for an hour, at a negative price.
STUDY = {
    "scenario": {
        "duration": "1h",
        "network": {"layout": {"hexagons": 1, "small_per_macro": 0}},
        "traffic": {"kind": "static", "ues": 0},
        "site_power": {"macro": {"type": "linear", "idle_w": 1000, "slope": 0, "sleep_w": 0}, "sleep": False},
        "controller": "zero_offset",
        "tariff": {"price_per_kwh": -0.1, "currency": "<b>EUR"},
    },
    "vary": {"site_power.macro.idle_w": [1000, 600], "record.interval": ["10min", "20min"]},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simhet.run_study(STUDY, tmp_path_factory.mktemp("study"), workers=1, traces=True)


def test_a_rise_from_a_negative_cost_is_a_relative_rise(study):
    assert list(study.differences("cost", relative=True)["mean"]) == pytest.approx([0, 0, 0.4, 0.4])


@pytest.mark.parametrize(("other", "expected"), [(0, [0, 0, 0]), (2, [0.4, 0, 6])])
def test_compare_keeps_the_sign_under_a_negative_price(study, other, expected):
    table = analysis.compare(*map(study.result, study.runs.run[[0, other]])).set_index("metric")
    assert list(table.loc["cost", ["relative", "b_lower", "b_higher"]]) == pytest.approx(expected)


@pytest.mark.parametrize("baseline", ["20min", {"record.interval": "20min"}])
def test_a_baseline_may_be_a_time_as_the_study_file_writes_it(study, baseline):
    in_seconds = study.differences("cost", baseline={"record.interval": 1200})
    assert study.differences("cost", baseline=baseline).equals(in_seconds)


def test_a_time_that_was_not_varied_is_refused(study):
    with pytest.raises(simhet.InputError, match='never "5min"'):
        study.differences("cost", baseline={"record.interval": "5min"})


def test_a_paired_difference_is_also_shown_in_kwh_and_in_the_currency(study):
    _, (header, row, _) = text_tables(study).values()
    shown = dict(zip(header, row, strict=True))
    headings = ("Site energy (%)", "Site energy (kWh)", "Cost (<b>EUR)")
    assert [shown[heading] for heading in headings] == ["-40", "-0.4", "+0.04"]


def test_a_notebook_shows_the_tables_with_users_text_as_text(study):
    page = study._repr_html_()
    assert all(text in page for text in ("Paired differences", "<td>-0.4</td>", "Cost (&lt;b&gt;EUR)"))


def test_curves_take_several_columns_for_by(study):
    table, by = study.means(["cost", "site_energy_j"]), ["metric", "record.interval"]
    ax = analysis.plot_curves(table, "site_power.macro.idle_w", "mean", by, ax=Figure().subplots())
    curves = dict(zip((text.get_text() for text in ax.get_legend().get_texts()), ax.lines, strict=True))
    assert list(curves["cost, 1200.0"].get_ydata()) == pytest.approx([-0.06, -0.1])


def test_curves_name_the_metric_on_their_axis(study):
    name = "site_energy_j"
    tables = (study.means(name), study.differences(name), study.differences(name, relative=True))
    idle_w, interval = STUDY["vary"]
    axes = [analysis.plot_curves(table, idle_w, "mean", interval, ax=Figure().subplots()) for table in tables]
    expected = ["Site energy (J)", "Site energy (J), paired change", "Site energy, relative change"]
    assert [ax.get_ylabel() for ax in axes] == expected
