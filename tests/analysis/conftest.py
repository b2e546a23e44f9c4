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


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")
