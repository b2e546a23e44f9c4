import matplotlib.pyplot as plt
import pytest

import simhet

NAMES = ["<script>alert(1)</script>", "$x_1$", "=SUM(A1)", "_東京 $\\bad{$", "@a\x1b[31m"]


@pytest.fixture(scope="session")
def names():
    return NAMES


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    """A streamed run with awkward names, a start time, overload, and a shorter last interval."""
    home = tmp_path_factory.mktemp("odd")
    places = ["macro,0,0", "small,300,100", "small,-250,150", "small,100,-300", "macro,800,0"]
    rows = [f'"{name}",{place}' for name, place in zip(NAMES, places, strict=True)]
    (home / "sites.csv").write_text("\n".join(["name,tier,x_m,y_m", *rows]), encoding="utf-8")
    scenario = {
        "duration": 250,
        "start": "2025-03-01 23:58+10:00",
        "network": {"layout": {"kind": "file", "path": home / "sites.csv"}},
        "traffic": {"mean_ues": 30, "demand_steps": [{"at": 65, "scale": 9}, {"at": 130, "scale": 1}]},
        "controller": {"period": 30, "levels_db": ["off", 0, 3, 6]},
        "record": {"interval": 20},
    }
    return simhet.run(scenario, home / "out")


@pytest.fixture(scope="session")
def layered(tmp_path_factory):
    """A streamed run on three carriers with awkward names, in which cells sleep, with a baseline."""
    carriers = [
        {"name": NAMES[1], "mhz": 1900, "role": "capacity"},
        {"name": NAMES[0], "mhz": 1500},
        {"name": NAMES[2], "mhz": 2000, "role": "capacity"},
    ]
    scenario = {
        "duration": 250,
        "network": {"layout": {"hexagons": 4, "sectors": 3, "small_per_macro": 1}},
        "radio": {"rate": "lte", "carriers": carriers},
        "site_power": {"macro": {"type": "tr38864", "full_w": 450, "wake_time": 7}},
        "traffic": {"mean_ues": 60, "holding_time": 30, "demand_kbps": 500},
        "power": {"target_load": 0.8, "backoff_db": 10},
        "controller": {"period": 45, "objective": "site", "steps": 5, "levels_db": ["off", -3, 0, 2.5]},
        "record": {"interval": 20},
        "tariff": {"price_per_kwh": 0.2, "currency": "<b>$x$"},
        "baseline": {"controller": "zero_offset", "power.backoff_db": 0},
    }
    return simhet.run(scenario, tmp_path_factory.mktemp("layered"))


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")
