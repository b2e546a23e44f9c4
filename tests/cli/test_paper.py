import pandas as pd
import pytest

import simhet


def test_paper_writes_figures_and_data_that_can_be_recomputed(command, tmp_path):
    said = command("paper", "--out", "p", "--drops", 2).stdout
    assert "31.9" in said
    assert "48.5" in said
    assert len(list(tmp_path.glob("p/*.png"))) == 4
    drops = pd.read_csv(tmp_path / "p/drops.csv").set_index(["demand_kbps", "method", "seed"]).transmit_w
    snapshot = simhet.take_snapshot(simhet.load_scenario("paper-snapshot", {"seed": 2}))
    assert drops[400, "max_offset", 2] == pytest.approx(25 * simhet.solve_power(snapshot, 10).total_w)
    saved = pd.read_csv(tmp_path / "p/savings.csv").set_index(["demand_kbps", "method"])["median"]
    assert saved[250, "paper"] == pytest.approx(
        100 * (1 - drops[250]["paper"] / drops[250]["zero_offset"]).mean()
    )
    assert "--force" in command("paper", "--out", "p", status=2).stderr


def test_optimize_prints_cells_ues_and_baselines(command):
    said = command("optimize", "paper-snapshot", "--ues").stdout
    best = simhet.optimize_offsets(simhet.take_snapshot("paper-snapshot"), seed=1)
    assert f"{best.total_w * 1e3:.4g}" in said
    assert all(word in said for word in ("S14", "SINR", "best_uniform", "no_small_cells", "Bound by"))


def test_optimize_names_what_makes_a_snapshot_infeasible(command, tmp_path):
    (tmp_path / "calls.csv").write_text(
        "ue,start_s,end_s,demand_kbps,x_m,y_m\nok,0,9,1,800,0\nhog,5,9,9e5,20,0\n"
    )
    (tmp_path / "s.yaml").write_text("traffic: {kind: replay, path: calls.csv}")
    causes = command("optimize", "s.yaml", "--at", "5s").stdout.split("No feasible offsets")[1]
    assert "At their power limit: M1" in causes
    assert "hog" in causes
