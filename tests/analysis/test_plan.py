"""An exported plan, replayed, is the same run."""

import pytest
from pandas.testing import assert_frame_equal

import simhet
from simhet import analysis
from simhet.analysis.export import export

HELD = {"power.kind": "held"}


def assert_replays(result, path):
    changes = {"controller": {"kind": "plan", "path": path}, "baseline": None}
    again = simhet.run(simhet.load_scenario(result.scenario, changes))
    for table in ("cells", "network", "ues"):
        assert_frame_equal(getattr(again, table), getattr(result, table), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"controller.delay": 12.3456789},
        {"controller.delay": 70} | HELD,
        {"controller": {"kind": "triggered", "period": 11, "drift": 0.05, "steps": 3, "objective": "site"}},
        {"traffic.demand_kbps": 2500, "controller.guard_gap": 5, "admission": "block"} | HELD,
        {"controller": {"kind": "fixed", "offset_db": -2, "period": 40}} | HELD,
        {"controller": {"kind": "max_offset", "delay": 30}},
        {"controller.delay": 1000},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:A blocked call leaves no trace")
def test_a_replay_gives_the_same_run(layered, changes, tmp_path):
    result = simhet.run(simhet.load_scenario(layered.scenario, changes | {"baseline": None}))
    export(result, tmp_path)
    assert_replays(result, tmp_path / "plan.csv")


def test_names_that_look_like_formulas_replay(odd, tmp_path):
    export(odd, tmp_path)
    assert_replays(odd, tmp_path / "plan.csv")


def test_it_lists_every_tunable_cell_and_then_only_changes(layered):
    plan = analysis.plan(layered)
    assert plan.cell[plan.time_s == 0].tolist() == layered.sites.cell[layered.sites.tunable].tolist()
    assert (plan.time_s > 0).sum() == layered.summary["offset_changes"] > 0
    assert set(plan.offset_db) <= {"off", -3, 0, 2.5}
