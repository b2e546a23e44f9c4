"""A drafted scenario and its text, with what no register says: a usual link budget and site power."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from simhet.draft.block import Block, comment, under
from simhet.draft.sites import Network
from simhet.inputs.bands import entry
from simhet.radio.places import ConvexArea

DAY_S = 86_400
UNITS_PER_UE = 20  # resource units in the network for each UE of 1 Mbit/s at the peak
RURAL_M = 2500  # between neighbouring masts


@dataclass
class Draft:
    folder: Path  # where the scenario will be
    network: Network | None = None
    blocks: dict[str, Block] = field(default_factory=dict)  # by their place
    roles: dict[Path, str] = field(default_factory=dict)  # what each file was taken for
    problems: list[str] = field(default_factory=list)  # why the others are not used
    duration_s: int = DAY_S
    start: str | None = None  # of the traffic, if it has dates

    @property
    def doubts(self) -> list[str]:
        return [doubt for block in self.blocks.values() for doubt in block.doubts]

    def text(self) -> str:
        lines = comment("Written by simhet init. Check each line that begins with Assumed or DOUBT.")
        lines += [line for problem in self.problems for line in comment(f"DOUBT: not used: {problem}")]
        lines.append(f"duration: {_period(self.duration_s)}")
        if self.start:
            lines += [*comment("The run begins at the traffic's first sample."), f'start: "{self.start}"']
        measured = "path_loss" in self.blocks
        links = self._block("path_loss")
        if self.network:
            lines += under("network", [*self._block("layout"), *_tiers(self.network, measured)])
            lines += under("radio", [*links, *_radio(self.network, measured)])
        else:
            lines += comment("DOUBT: no file holds sites, so the network is the default one, of hexagons.")
            lines += under("radio", links) if links else []
        lines += under("traffic", self._traffic())
        return "\n".join([*lines, *_operation(self.duration_s), ""])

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
            lines += _positions(self.network)
        return lines + (
            self._block("profile") or [*comment("Assumed: the EARTH project's day."), "profile: earth"]
        )

    def _has_series_by_place(self) -> bool:
        return "profile" in self.blocks and self.blocks["profile"].keys["kind"] != "file"


def _tiers(network: Network, measured: bool) -> list[str]:
    """`measured` links take the place of path loss and shadowing."""
    settings = network.sites.settings
    sectors = not np.isnan(settings.get("azimuth_deg", np.nan)).all()
    macro_dbi, small_dbi = (0, 0) if network.has_eirp else (16 if sectors else 11, 5)
    rural = _spacing_m(network) > RURAL_M
    lines = comment(
        "Assumed, wherever the table is silent: 40 W over 20 MHz for a macro cell and 2 W for a small one, "
        f"and TR 38.901's {'rural' if rural else 'urban'} path loss. "
        "Powers are for each resource unit of 180 kHz."
    )
    if network.has_eirp:
        lines += comment("The table's power is an EIRP, which includes the antenna's gain.")
    macro = ["max_power_w: 0.4", "pilot_dbm: 15", "height_m: 25"]
    macro += [f"antenna: {{gain_dbi: {macro_dbi}, tilt_deg: {3 if rural else 8}}}"]
    small = ["max_power_w: 0.02", "pilot_dbm: 2", "height_m: 10", f"antenna: {{gain_dbi: {small_dbi}}}"]
    if not measured:
        macro += [f"path_loss: tr38901_{'rma' if rural else 'uma'}", f"shadowing_db: {8 if rural else 6}"]
        small += ["path_loss: tr38901_umi", "shadowing_db: 7.82"]
    return under("tiers", [*lines, *under("macro", macro), *under("small", small)])


def _spacing_m(network: Network) -> float:
    from scipy.spatial import KDTree

    masts_m = np.unique(network.sites.xy_m, axis=0)
    return float(np.median(KDTree(masts_m).query(masts_m, k=2)[0][:, 1])) if len(masts_m) > 1 else 0.0


def _positions(network: Network) -> list[str]:
    """For a scenario in which no file says where the UEs are."""
    from scipy.spatial import KDTree

    masts_m = network.sites.xy_m
    places_m = ConvexArea.around(masts_m).sample(np.random.default_rng(0), 1000)
    reach_m = max(2000, 2 * _spacing_m(network))
    far = (KDTree(masts_m).query(places_m)[0] > reach_m).mean()
    lines = comment("Assumed: UEs are uniform over the area that the sites span.")
    if far > 0.2:
        lines += comment(
            f"DOUBT: {far:.0%} of that area is over {reach_m / 1000:.0f} km from any site. "
            "Give init a file of points, such as residents, or keep a smaller area with within_km."
        )
    return lines


def _radio(network: Network, measured: bool) -> list[str]:
    lines = comment(
        f"Assumed: the rates of {'NR' if network.is_nr else 'LTE'}, "
        f"{'UEs where the links were measured' if measured else 'UEs indoors'}, "
        "and no service below −120 dBm."
    )
    lines += [f"rate: {'nr' if network.is_nr else 'lte'}", "noise_figure_db: 9"]
    lines += [f"penetration_loss_db: {0 if measured else 15}", "min_level_dbm: -120"]
    lines += comment(
        "Assumed: each band's usual downlink frequency and width, at 5 resource units for each MHz. "
        "The carrier on the most masts, or a low one that is on most, gives coverage. "
        "Cells of capacity carriers may sleep."
    )
    cells, covering = np.bincount(network.sites.carrier), _covering(network)
    entries = [
        f"- {entry(band, '' if at == covering else 'capacity')}  # {cells[at]:,} cells"
        for at, band in enumerate(network.bands)
    ]
    return [*lines, *under("carriers", entries)]


def _covering(network: Network) -> int:
    sites = network.sites
    masts = [len(np.unique(sites.xy_m[sites.carrier == at], axis=0)) for at in range(len(network.bands))]
    low = [at for at, band in enumerate(network.bands) if band.mhz < 1000 and masts[at] >= 0.6 * max(masts)]
    return max(low or range(len(masts)), key=masts.__getitem__)


def _peak_ues(network: Network) -> int:
    units = np.array([band.resource_units for band in network.bands])[network.sites.carrier]
    own = network.sites.settings.get("resource_units", np.nan)
    return max(round(np.where(np.isnan(own), units, own).sum() / UNITS_PER_UE), 1)


def _period(seconds: int) -> str:
    unit, size_s = next(own for own in (("h", 3600), ("min", 60), ("s", 1)) if seconds % own[1] == 0)
    return f"{seconds // size_s}{unit}"


def _operation(duration_s: int) -> list[str]:
    """The site power, the saving that is tried, and what it is measured against."""
    decisions = _period(max(duration_s // 24, 10))
    site_power = [
        *comment(
            "Assumed: TR 38.864's shape, and these watts for one cell's radio at full load. The saving in kWh"
            " rests on them, so measure yours, or fit them with simhet fit."
        ),
        "macro: {type: tr38864, full_w: 450, wake_time: 10s}",
        "small: {type: tr38864, full_w: 40, wake_time: 10s}",
    ]
    return [
        *under("site_power", site_power),
        *comment(
            "What is tried: cells lower their power by up to 10 dB, and sleep when that saves electricity."
        ),
        "power: {kind: tracking, backoff_db: 10, target_load: 0.8}",
        f"controller: {{kind: window, objective: site, samples: 8, period: {decisions}}}",
        *comment("What it is compared with: every cell awake at full power, with the same UEs."),
        "baseline: {controller: zero_offset, power.backoff_db: 0}",
        f"record: {{interval: {_period(max(duration_s // 96, 1))}}}",
    ]
