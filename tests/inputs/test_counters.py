import numpy as np
import pytest

from simhet import InputError, SimhetWarning
from simhet.inputs.counters import COUNTERS, read_counters
from simhet.inputs.samples import TimedFile
from simhet.tables.roles import Role

# Cell B has no row at 00:15, and no load at 00:30.
ROWS = {
    "time": [f"2025-03-01 00:{minute:02}" for minute in (0, 15, 30, 0, 30)],
    "cell": list("AAABB"),
    "load": [0.1, 0.2, 0.3, 0.4, None],
}


def test_counters_need_no_energy():
    counters = read_counters(TimedFile(data=ROWS), ["load"], ["power_w"])
    assert list(counters.values) == ["load"]


def test_rows_and_values_may_be_missing():
    counters = read_counters(TimedFile(data=ROWS), ["load"])
    assert counters.step_s == 900
    np.testing.assert_array_equal(counters.values.load, [0.1, 0.2, 0.3, 0.4, np.nan])


def test_a_needed_counter_must_have_a_column():
    with pytest.raises(InputError, match="no column for energy_wh"):
        read_counters(TimedFile(data=ROWS), ["load", "power_w"])


def test_a_sum_over_the_interval_becomes_a_mean():
    counters = read_counters(TimedFile(data=ROWS | {"kWh": [0.05] * 5}), ["power_w"])
    np.testing.assert_allclose(counters.values.power_w, 200)


def test_a_further_counter_is_one_entry(monkeypatch):
    monkeypatch.setitem(COUNTERS, "rate_mbps", {"rate_mbps": Role("rate", unit="Mbps")})
    counters = read_counters(TimedFile(data=ROWS | {"rate": ["2500 kbps"] * 5}), ["load"], ["rate_mbps"])
    np.testing.assert_allclose(counters.values.rate_mbps, 2.5)


@pytest.mark.parametrize("other", ["A\u00a0-1", "A  -1", "A\u200b -1", "A \u20111", "A -\u00ad1"])
def test_names_that_look_the_same_are_one_cell(other):
    rows = ROWS | {"cell": ["A -1", other, "A -1", "B", "B"]}
    assert set(read_counters(TimedFile(data=rows), ["load"]).ids) == {"A -1", "B"}


def test_names_that_differ_in_letter_case_are_doubted():
    with pytest.warns(SimhetWarning, match='"A" and "a" differ only in letter case'):
        read_counters(TimedFile(data=ROWS | {"cell": list("AAaBB")}), ["load"])


@pytest.mark.parametrize(
    "text",
    [
        "cell,2025-03-01 00:00,2025-03-01 01:00,2025-03-01 02:00\nA,0.1,0.2,0.3\n",
        "cell,date,00:00,01:00,02:00\nA,2025-03-01,0.1,0.2,0.3\n",
        "cell," + ",".join(f"H{hour:02}" for hour in range(24)) + "\nA" + ",0.1" * 24,
    ],
)
def test_times_across_the_columns_are_named(write, text):
    with pytest.raises(InputError, match="times across the columns"):
        read_counters(TimedFile(path=write(text)), ["load"])
