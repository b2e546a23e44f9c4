from types import SimpleNamespace

import numpy as np

from simhet.planning.curve import Bounds, Curve, Point, _within_switches
from simhet.planning.ladder import Settings
from simhet.planning.periods import Periods
from simhet.planning.tally import Shares


def test_a_replay_that_falls_far_short_leads_through_more_careful_points_to_an_end():
    slacks = {0.06: 0.01, 0.04: 0.07, 0.01: 0.1}
    curve = Curve([Point(None, None, Shares(saved, 1, 1), slack, 0.0) for saved, slack in slacks.items()])
    bounds, tried = Bounds(0.01), []
    while point := curve.best(bounds):
        tried.append(point.shares.saving_share)
        bounds = curve.within_reach(bounds.tightened(point, -0.2, 0.0), point)
    assert tried == [0.06, 0.04, 0.01]


def test_a_cell_that_would_switch_too_often_is_held_back_only_if_it_is_one_of_many():
    def mixed(cells):
        offset_db = np.zeros((2, 4, cells))
        offset_db[0, 2, 0] = offset_db[1, 0, :2] = -np.inf
        freedom = SimpleNamespace(cells=SimpleNamespace(radio=np.arange(cells)), switches=2)
        periods, found = (
            Periods(np.tile(np.repeat(range(4), 6), 7)),
            Settings(offset_db, np.zeros_like(offset_db)),
        )
        return _within_switches(found, np.array([1, 1, 0, 0]), periods, freedom)

    assert np.argwhere(np.isinf(mixed(200).offset_db)).tolist() == [[0, 1], [2, 0]]
    assert mixed(20) is None
