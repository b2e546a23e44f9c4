"""A drafted scenario and its text, with what no register says: a usual link budget and site power."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from simhet.draft.block import Block, comment, under
from simhet.draft.sites import Network
from simhet.inputs.bands import Band, entry
from simhet.inputs.cell_powers import POWERS
from simhet.inputs.spectrum import LTE_UNIT_HZ, SUBCARRIERS, TDD_SHARE, frequency_at
from simhet.radio.cells import own_or

DAY_S = 86_400
MHZ_PER_UE = 3.6  # of the network's downlinks, for each UE of 1 Mbit/s at the peak
FLOOR_BPS_PER_HZ = 1.6
MAX_LOSS_DB = 140.7
DEFAULT_CARRIER = Band("main", 2000, 25)  # of a scenario that names none
RURAL_M = 2500  # between neighbouring masts


@dataclass
class Draft:
    folder: Path  # where the scenario will be
    network: Network | None = None
    blocks: dict[str, Block] = field(default_factory=dict)  # by their place
    roles: dict[Path, str] = field(default_factory=dict)  # what each file was taken for
    problems: list[str] = field(default_factory=list)  # why the others are not used
    own_doubts: list[str] = field(default_factory=list)  # of the whole, beside those of the blocks
    counters: list[Path] = field(default_factory=list)  # the files that give cells' loads
    duration_s: int = DAY_S
    start: str | None = None  # of the traffic, if it has dates

    @property
    def doubts(self) -> list[str]:
        return [doubt for block in self.blocks.values() for doubt in block.doubts] + self.own_doubts

    def text(self) -> str:
        lines = comment("Written by simhet init. Check each line that begins with Assumed or DOUBT.")
        lines += [line for problem in self.problems for line in comment(f"DOUBT: not used: {problem}")]
        lines += [line for doubt in self.own_doubts for line in comment(f"DOUBT: {doubt}")]
        lines.append(f"duration: {_period(self.duration_s)}")
        if self.start:
            lines += [*comment("The run begins at the traffic's first sample."), f'start: "{self.start}"']
        lines += [*comment("Times of day are those on the clock."), "clock: local"]
        measured = "path_loss" in self.blocks
        links = self._block("path_loss")
        if self.network:
            lines += under("network", [*self._block("layout"), *_tiers(self.network, measured)])
            lines += under("radio", [*links, *_radio(self.network, measured)])
        else:
            lines += comment("DOUBT: no file holds sites, so the network is the default one, of hexagons.")
            lines += under("radio", [*links, *_carriers([DEFAULT_CARRIER], [False], 0, {})])
        lines += under("traffic", self._traffic())
        return "\n".join([*lines, *_site_power(self.network), *_operation(self.network, self.duration_s), ""])

    def _block(self, place: str) -> list[str]:
        return under(place, self.blocks[place].lines(self.folder)) if place in self.blocks else []

    def _traffic(self) -> list[str]:
        if "traffic" in self.blocks:
            return self.blocks["traffic"].lines(self.folder)
        lines = comment(
            "Assumed: the traffic's size. Set mean_ues so that the busiest hour has your network's load."
        )
        lines += [f"mean_ues: {_peak_ues(self.network) if self.network else 100}"]
        lines += ["holding_time: 15min", "demand_kbps: 1000", *self._block("positions")]
        is_placed = {"positions", "path_loss"} & set(self.blocks) or self._has_series_by_place()
        if self.network and not is_placed:
            lines += comment("Assumed: UEs are uniform over the area that the sites span.")
        return lines + (
            self._block("profile") or [*comment("Assumed: the EARTH project's day."), "profile: earth"]
        )

    def _has_series_by_place(self) -> bool:
        return "profile" in self.blocks and self.blocks["profile"].keys["kind"] != "file"


def _tiers(network: Network, measured: bool) -> list[str]:
    """`measured` links take the place of path loss and shadowing."""
    rural = _spacing_m(network) > RURAL_M
    lines = comment(
        "Assumed, wherever the table is silent: 0.4 W in each PRB of a macro cell, which is 40 W over LTE's "
        "20 MHz, and 0.02 W for a small one; a twelfth of that for the pilot; "
        f"and TR 38.901's {'rural' if rural else 'urban'} path loss."
    )
    if network.has_eirp:
        lines += comment("The table's power is an EIRP, so these powers too include the antenna's gain.")
    macro = _transmitter(network, 0.4, _macro_dbi(network), f", tilt_deg: {3 if rural else 8}")
    macro += [f"height_m: {35 if rural else 25}"]
    small = [*_transmitter(network, 0.02, 5), "height_m: 10"]
    if not measured:
        macro += [f"path_loss: tr38901_{'rma' if rural else 'uma'}", f"shadowing_db: {8 if rural else 6}"]
        small += ["path_loss: tr38901_umi", "shadowing_db: 7.82"]
    return under("tiers", [*lines, *under("macro", macro), *under("small", small)])


def _macro_dbi(network: Network) -> int:
    return 11 if np.isnan(network.sites.settings.get("azimuth_deg", np.nan)).all() else 16


def _transmitter(network: Network, power_w: float, gain_dbi: int, tilt: str = "") -> list[str]:
    if network.has_eirp:
        power_w, gain_dbi = power_w * 10 ** (gain_dbi / 10), 0
    pilot_dbm = 10 * np.log10(1000 * power_w / SUBCARRIERS)
    return [
        f"max_power_w: {power_w:.3g}",
        f"pilot_dbm: {pilot_dbm:.1f}",
        f"antenna: {{gain_dbi: {gain_dbi}{tilt}}}",
    ]


def _spacing_m(network: Network) -> float:
    from scipy.spatial import KDTree

    masts_m = np.unique(network.sites.xy_m, axis=0)
    return float(np.median(KDTree(masts_m).query(masts_m, k=2)[0][:, 1])) if len(masts_m) > 1 else 0.0


def _radio(network: Network, measured: bool) -> list[str]:
    lines = comment(
        f"Assumed: the rates of {'NR' if all(network.is_nr) else 'LTE'}, "
        f"{'UEs where the links were measured' if measured else 'UEs indoors'}, "
        "and no service below −120 dBm."
    )
    lines += [f"rate: {'nr' if all(network.is_nr) else 'lte'}", "noise_figure_db: 9"]
    lines += [f"penetration_loss_db: {0 if measured else 15}", "min_level_dbm: -120"]
    lines += comment(
        "Assumed, wherever the table is silent: each band's usual downlink frequency and width. "
        "The carrier on the most masts, or a low one that is on most, gives coverage. "
        "Cells of capacity carriers may sleep."
    )
    limit = {}
    if not measured:
        in_power_db = _macro_dbi(network) if network.has_eirp else 0
        limit["max_loss_db"] = round(MAX_LOSS_DB + in_power_db, 1)
        more = f", and the {in_power_db} dB of antenna gain that the EIRP holds" if in_power_db else ""
        lines += comment(
            f"Assumed: the uplink bears LTE's coupling loss of {MAX_LOSS_DB} dB (TR 36.888){more}."
        )
    bands = network.bands
    if len({band.resource_unit_hz for band in bands}) == 1 and bands[0].resource_unit_hz != LTE_UNIT_HZ:
        lines += [f"resource_unit_hz: {bands[0].resource_unit_hz:.0f}"]
    return lines + _carriers(bands, network.is_nr, _covering(network), limit)


def _carriers(bands: list[Band], is_nr: list[bool], covering: int, more: dict[str, float]) -> list[str]:
    lines = comment(
        "Assumed: reference signals take 9.5% of an LTE carrier, as on two ports (TS 36.211), and 1% of NR's."
    )
    if any(band.downlink_share < 1 for band in bands):
        lines += comment(f"Assumed: in TDD bands the downlink has {TDD_SHARE:.0%} of the time, as in DDDSU.")
    if len(bands) > 1:
        lines += comment(
            "Assumed: in each sector, carriers of one band share a radio, and other bands have their own. "
            "A radio sleeps only when all its cells do (Piovesan et al. 2022). If yours serve several bands, "
            "give those carriers the same radio, or the saving will be too high."
        )
    groups = [frequency_at(band.mhz).band for band in bands]
    entries = []
    for at, (band, group) in enumerate(zip(bands, groups, strict=True)):
        own = {
            "role": None if at == covering else "capacity",
            "reference_share": 0.01 if is_nr[at] else 0.095,
            "radio": f"at_{group.middle_mhz:.0f}" if group and groups.count(group) > 1 else None,
        }
        entries.append(f"- {entry(band, **own, **more)}")
    return [*lines, *under("carriers", entries)]


def _covering(network: Network) -> int:
    sites = network.sites
    masts = [len(np.unique(sites.xy_m[sites.carrier == at], axis=0)) for at in range(len(network.bands))]
    low = [at for at, band in enumerate(network.bands) if band.mhz < 1000 and masts[at] >= 0.6 * max(masts)]
    return max(low or range(len(masts)), key=masts.__getitem__)


def _downlinks_mhz(network: Network) -> np.ndarray:
    """Each cell's width, less the uplink's time."""
    bands = [network.bands[at] for at in network.sites.carrier]
    units = own_or(
        network.sites.settings, "resource_units", np.array([band.resource_units for band in bands])
    )
    return units * [band.resource_unit_hz * band.downlink_share / 1e6 for band in bands]


def _peak_ues(network: Network) -> int:
    return max(round(_downlinks_mhz(network).sum() / MHZ_PER_UE), 1)


def _period(seconds: int) -> str:
    unit, size_s = next(own for own in (("h", 3600), ("min", 60), ("s", 1)) if seconds % own[1] == 0)
    return f"{seconds // size_s}{unit}"


def _site_power(network: Network | None) -> list[str]:
    lines = comment(
        "Assumed: TR 38.864's shape, and these watts for one cell's radio at full load. The saving in kWh "
        "rests on them, so measure yours, or fit them with simhet fit."
    )
    lines += [
        "macro: {type: tr38864, full_w: 450, wake_time: 10s}",
        "small: {type: tr38864, full_w: 40, wake_time: 10s}",
    ]
    if network and set(POWERS) & set(network.sites.settings):
        lines += comment(
            "Assumed: the table's watts are those at the meter. If they are the radios' alone, "
            "add baseband_w and overhead, such as 340 and 1.3."
        )
    else:
        lines += comment(
            "Assumed: each mast's baseband (the median in Lehoczký et al. 2026), and a factor for supply and "
            "cooling (Holtkamp 2013). Remove both if you turn to EARTH's types or to powers fitted to a "
            "whole site's meter, which already hold them."
        )
        lines += ["baseband_w: 340", "overhead: 1.3"]
    return under("site_power", lines)


def _operation(network: Network | None, duration_s: int) -> list[str]:
    """The saving that is tried, and what it is measured against."""
    decisions = _period(max(duration_s // 24, 10))
    width_mhz = np.mean(_downlinks_mhz(network)) if network else DEFAULT_CARRIER.used_mhz
    if network is None or len(network.bands) > 1 or "small" in network.sites.tier:
        backoff_db, tried = 0, "cells sleep where that saves electricity"
    else:
        backoff_db, tried = 10, "no cell can sleep, so cells lower their power by up to 10 dB"
    return [
        *comment(
            f"What is tried: {tried}, while their downloads keep min_download_mbps. "
            "Beside reference signals, a larger backoff_db saves little and slows the downloads."
        ),
        *comment(
            f"Assumed: a floor of {FLOOR_BPS_PER_HZ} bit/s for each Hz of the mean cell, as in the scenario "
            "operator-day. A lower one saves more, and slows the downloads."
        ),
        f"power: {{kind: tracking, backoff_db: {backoff_db}, target_load: 0.8, "
        f"min_download_mbps: {FLOOR_BPS_PER_HZ * width_mhz:.3g}}}",
        f"controller: {{kind: window, objective: site, samples: 8, period: {decisions}}}",
        *comment("What it is compared with: every cell awake at full power, with the same UEs."),
        "baseline: {controller: zero_offset, power.backoff_db: 0}",
        f"record: {{interval: {_period(max(duration_s // 96, 1))}}}",
    ]
