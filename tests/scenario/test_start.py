from datetime import datetime
from zoneinfo import ZoneInfo

import dateutil.tz
import pandas as pd
import pytest

import simhet
from simhet import analysis

QUIET = {"duration": "4h", "traffic": "none", "controller": {"kind": "fixed", "period": "1d"}}


@pytest.mark.parametrize(
    ("start", "hours"),
    [
        (pd.Timestamp("2025-03-30 00:00", tz="Europe/Berlin"), [0, 1, 3, 4]),
        (datetime(2025, 3, 30, tzinfo=dateutil.tz.gettz("Europe/Berlin")), [0, 1, 3, 4]),
        ("2025-10-26 01:00 Europe/Berlin", [1, 2, 2, 3]),
        ("2025-10-26T02:00+02:00[Europe/Berlin]", [2, 2, 3, 4]),
        (datetime(2025, 10, 26, 2, fold=1, tzinfo=ZoneInfo("Europe/Berlin")), [2, 3, 4, 5]),
        ("2025-03-30 00:00+01:00", [0, 1, 2, 3]),
        ("30 March 2025 1am Europe/Berlin", [1, 3, 4, 5]),
        ("2025-03-30 00:00 UTC", [0, 1, 2, 3]),
        ("2025-03-30T00:00:00Z", [0, 1, 2, 3]),
        ("2025-03-30 00:00", [0, 1, 2, 3]),
    ],
)
def test_a_stored_start_keeps_its_zone(tmp_path, start, hours):
    simhet.run(QUIET | {"start": start, "record": {"interval": "1h"}}, tmp_path, seed=2)
    result = simhet.load(tmp_path)
    assert list(analysis.with_timestamps(result.network, result.scenario.start).timestamp.dt.hour) == hours


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ("2025-10-26 02:30 Europe/Berlin", r"repeat .*02:30:00\+01:00\[Europe/Berlin\]"),
        ("2025-03-30 02:30 Europe/Berlin", "skip"),
        ("2025-03-30 02:30 Europe/Atlantis", "unknown time zone"),
        ("2025-13-30 02:30 Europe/Berlin", "write a date and time"),
        ("03/04/2025 06:00", "may be"),
    ],
)
def test_an_unclear_start_is_refused_with_the_cause(start, message):
    with pytest.raises(simhet.InputError, match=message):
        simhet.load_scenario({"start": start})
