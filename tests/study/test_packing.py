"""Controllers from Python in a study."""

import functools
import importlib
import os
import subprocess
import sys
import threading
from dataclasses import dataclass

import numpy as np
import pytest

import simhet
from simhet.study.grid import load_grid
from simhet.study.packing import pack

SCENARIO = {"duration": 30, "traffic": {"mean_ues": 10}, "controller": {"kind": "fixed", "period": 10}}
PROGRAM = """
import functools
from dataclasses import dataclass, field
import numpy as np

STEP_DB = 1

@functools.cache
def top_db():
    return 9

def helper(count):
    return min(STEP_DB * count, 8)

@dataclass
class Climb:
    weights: np.ndarray = field(default_factory=lambda: np.ones(3))
    count: int = 0

    @property
    def offset_db(self):
        return helper(self.count) * self.weights[0]

    def decide(self, seen):
        self.count += seen.reason in {"period", "guard", "woken"}
        return min(self.offset_db, top_db())
"""


@dataclass
class Climb:
    step_db: float
    period: int = 0  # as a key of the block is called
    offset_db: float = 0.0

    def decide(self, seen):
        self.offset_db += self.step_db
        return self.offset_db


def three(seen, offset_db=3):
    return offset_db


def digest(text):
    names = {"__name__": "__main__"}
    exec(text, names)
    return pack(names["Climb"]()).digest


@pytest.mark.parametrize(
    "edit",
    [
        ("STEP_DB = 1", "STEP_DB = 2"),
        ("return 9", "return 7"),
        ("* count", "+ count"),
        ("np.ones(3)", "np.ones(4)"),
        ("weights[0]", "weights[1]"),
        ('"guard", ', ""),
    ],
)
def test_an_edit_to_anything_that_it_reaches_is_noticed(edit):
    assert digest(PROGRAM.replace(*edit)) != digest(PROGRAM)


def test_comments_and_other_code_change_nothing():
    assert digest(f"# new\nreason = 1\n{PROGRAM}") == digest(PROGRAM)


def test_another_process_finds_the_same_digest():
    program = f"{PROGRAM}\nfrom simhet.study.packing import pack\nprint(pack(Climb()).digest)"
    said = subprocess.check_output([sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": "7"})
    assert said.decode().strip() == digest(PROGRAM)


@pytest.mark.parametrize(
    "make",
    [
        lambda db: functools.partial(three, offset_db=db),
        lambda db: lambda seen: db,
        lambda db: Climb(db).decide,
        lambda db: Climb(np.random.default_rng(db)),
    ],
)
def test_its_values_count_too(make):
    assert pack(make(1)).digest == pack(make(1)).digest != pack(make(2)).digest


def test_a_programs_own_modules_travel_with_it(tmp_path, monkeypatch):
    (tmp_path / "own_levels.py").write_text("from functools import cache\nlevel_db = cache(lambda: 4)\n")
    (tmp_path / "own_rule.py").write_text("import own_levels\ndef rule(seen): return own_levels.level_db()\n")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        packed = pack(importlib.import_module("own_rule").rule)
    del sys.modules["own_rule"], sys.modules["own_levels"]
    assert packed.unpack()(None) == 4


def test_a_study_runs_fresh_copies_on_the_scenarios_terms_and_only_changed_ones_again(tmp_path):
    def run(step_db):
        study = {"scenario": SCENARIO, "set": {"controller.period": 15}, "replications": 2}
        study["vary"] = {"controller": {"same": three, "mine": Climb(step_db)}}
        over = []
        done = simhet.run_study(study, tmp_path, workers=1, progress=lambda count, _: over.append(count))
        return done.runs, over[0]

    (runs, _), (_, kept) = run(2), run(3)
    scenario = simhet.load_scenario(SCENARIO, {"controller.period": 15})
    alone = [simhet.run(scenario, controller=Climb(2), seed=seed).summary["energy_j"] for seed in (1, 2)]
    assert list(runs.energy_j[runs.controller == "mine"]) == alone
    assert kept == 2


def test_listed_controllers_go_by_their_names():
    grid = load_grid({"vary": {"controller": ["tso", three, Climb(2)]}}, {}, None)
    assert grid.vary["controller"] == ["tso", "three", "Climb(step_db=2, period=0, offset_db=0.0)"]


@pytest.mark.parametrize(
    ("controllers", "message"),
    [
        ([lambda seen: 0, lambda seen: 1], "a name for each"),
        ([Climb], "neither"),
        ({"locked": Climb(threading.Lock())}, "locked.*cannot be sent"),
        (["os:getcwd"], "unknown kind"),
    ],
)
def test_what_cannot_run_is_refused_at_once(controllers, message):
    with pytest.raises(simhet.InputError, match=message):
        load_grid({"vary": {"controller": controllers}}, {}, None)
