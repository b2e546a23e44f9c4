from simhet.planning.curve import Bounds, Curve, Point
from simhet.planning.tally import Shares


def test_a_replay_that_falls_far_short_leads_through_more_careful_points_to_an_end():
    slacks = {0.06: 0.01, 0.04: 0.07, 0.01: 0.1}
    curve = Curve([Point(None, None, Shares(saved, 1, 1), slack, 0.0) for saved, slack in slacks.items()])
    bounds, tried = Bounds(0.01), []
    while point := curve.best(bounds):
        tried.append(point.shares.saving_share)
        bounds = curve.within_reach(bounds.tightened(point, -0.2, 0.0), point)
    assert tried == [0.06, 0.04, 0.01]
