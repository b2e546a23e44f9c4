"""The keys for radios, the meter, bands and TDD."""

from dataclasses import replace

import numpy as np
import pytest

import simhet
from simhet.scenario.building import build

LOW, HIGH = {"name": "low", "mhz": 800}, {"name": "high", "mhz": 3500, "resource_units": 100}


def snapshot(low=None, high=None, **more):
    carriers = [LOW | (low or {}), HIGH | (high or {})]
    radio = {"carriers": carriers, "path_loss": "tr38901_uma", "rate": "lte"}
    return simhet.take_snapshot(
        {"radio": radio, "network": {"tiers": {"macro": {"height_m": 25}, "small": {"height_m": 25}}}} | more
    )


def test_carriers_of_one_name_share_a_radio_in_each_macro_sector():
    sites = simhet.Simulation("operator-day").sites
    shared = sites.groupby("radio").filter(lambda cells: len(cells) > 1)
    assert set(shared.groupby("radio").carrier.agg(tuple)) == {("L1800", "L2600")}
    assert shared.radio.nunique() == len(shared.drop_duplicates(["radio", "mast", "azimuth_deg"])) == 21


def test_a_named_radio_may_not_span_masts():
    cells = build(simhet.load_scenario({})).layout.cells
    with pytest.raises(simhet.InputError, match=r'radio "R" has cells on two masts'):
        assert replace(cells, radio_name=np.full(len(cells), "R")).radio


def test_a_wider_prb_has_more_bandwidth_and_noise():
    narrow, wide = snapshot(), snapshot(high={"resource_unit_hz": 360e3})
    assert wide.bandwidth_hz / narrow.bandwidth_hz == pytest.approx(1 + wide.carrier)
    assert wide.noise_w / narrow.noise_w == pytest.approx(1 + wide.carrier)


def test_tdd_needs_more_of_its_resources_to_radiate_the_same():
    def alone(share):
        whole = snapshot(high={"downlink_share": share, "bias_db": 200})
        return simhet.solve_load(whole.with_demand(1e5 * (np.arange(len(whole.gain)) == 0)), 0, 0.1)

    fdd, tdd = alone(1), alone(0.5)
    assert tdd.load == pytest.approx(2 * fdd.load)
    assert tdd.transmit_w == pytest.approx(fdd.transmit_w)


def test_handsets_lack_a_band_and_are_otherwise_the_same():
    crowd = {"traffic": {"mean_ues": 2000}}
    usual, some = (snapshot(high={"handset_share": share}, **crowd).preference_db for share in (1, 0.7))
    assert np.isfinite(some).mean(axis=0) == pytest.approx([1, 0.7], abs=0.04)
    assert (some == usual)[np.isfinite(some)].all()


@pytest.mark.parametrize("key", ["reference_share", "handset_share", "downlink_share"])
def test_a_share_above_one_is_named(key):
    with pytest.raises(simhet.InputError, match=key):
        snapshot(high={key: 9.5})


def test_a_radio_that_no_other_carrier_names_warns():
    with pytest.warns(simhet.SimhetWarning, match="shares none"):
        snapshot({"radio": "up"}, {"radio": "Up"})


def test_every_ue_needs_a_band():
    with pytest.raises(simhet.InputError, match="handset_share"):
        snapshot({"handset_share": 0.9}, {"handset_share": 0.9})


def test_a_band_with_no_cells_is_no_band():
    low_only = {"layout": {"kind": "hex", "carriers": {"macro": ["low"], "small": ["low"]}}}
    with pytest.raises(simhet.InputError, match="handset_share"):
        snapshot({"handset_share": 0.5}, network=low_only)


@pytest.mark.parametrize("key", ["baseband_w", "overhead"])
def test_earths_types_hold_the_whole_site_already(key):
    with pytest.warns(simhet.SimhetWarning, match=f"site_power.{key} would count twice"):
        snapshot(site_power={key: 2})


def test_a_floor_above_every_peak_rate_warns():
    with pytest.warns(simhet.SimhetWarning, match="power.min_download_mbps"):
        snapshot(power={"min_download_mbps": 100})
