"""The metrics of a study that people are shown. Energy never stands without its price."""

from typing import NamedTuple

import pandas as pd

from simhet.result.headlines import plus_minus
from simhet.result.saving import backoff_remark
from simhet.scenario.tariff import BILL, J_PER_KWH
from simhet.study.results import Study
from simhet.study.settings import shown


class Metric(NamedTuple):
    key: str
    name: str
    brief: str  # for a terminal's narrow columns
    unit: str
    scale: float = 1.0  # from the key's unit to that one
    relative: bool = False  # a paired difference is shown in percent

    def estimates(self, study: Study, paired: bool) -> pd.DataFrame:
        """The means, or the paired differences, in the unit that is shown."""
        table = study.differences(self.key, relative=self.relative) if paired else study.means(self.key)
        table[["mean", "low", "high"]] *= 100 if paired and self.relative else self.scale
        return table

    def heading(self, paired: bool, brief: bool = False) -> str:
        unit = self.unit
        if paired:
            unit = "%" if self.relative else "points" if unit == "%" else unit
        if brief:
            return f"{self.brief} {unit}".rstrip()
        return f"{self.name} ({unit})" if unit else self.name


METRICS = (
    Metric("site_energy_j", "Site energy", "Site", "kWh", 1 / J_PER_KWH, relative=True),
    Metric("cost", "Cost", "Cost", "", relative=True),
    Metric("co2_g", "CO2", "CO2", "kg", 1e-3, relative=True),
    Metric("energy_j", "Transmit energy", "Transmit", "J", relative=True),
    Metric("unserved_share", "Unserved traffic", "Unserved", "%", 100),
    Metric("blocked_share", "Blocked calls", "Blocked", "%", 100),
    Metric("burst_bps", "Mean burst rate", "Burst", "Mbit/s", 1e-6),
    Metric("worst_burst_bps", "Worst burst rate", "Worst", "Mbit/s", 1e-6),
    Metric("switches_per_cell_day", "Switches per cell and day", "Switches/cell/day", ""),
    Metric("handovers", "Handovers", "Handovers", ""),
)
ALWAYS = {"site_energy_j", "energy_j", "unserved_share", "handovers"}


def shown_metrics(study: Study) -> list[Metric]:
    """Those that are 0 in every run are left out, and so are those that an older study lacks."""
    known = [metric for metric in METRICS if metric.key in study.runs]
    found = [m for m in known if m.key in ALWAYS or (study.runs[m.key].abs() * m.scale > 1e-6).any()]
    if any(metric.key == "burst_bps" for metric in found):  # the price then stands next to the site energy
        found.sort(key=lambda metric: metric.key in ("energy_j", "handovers"))
    return found


def text_table(study: Study, paired: bool, brief: bool = False) -> list[list[str]]:
    """A header, and a row for each point. Paired differences leave out the baseline's own."""
    points = study.means("energy_j")
    columns = [[key, *map(shown, points[key])] for key in study.vary]
    counts = (study.differences("energy_j") if paired else points).n
    columns.append(["n", *map(str, counts)])
    for metric in shown_metrics(study):
        if brief and metric.key in BILL and _follows_site_energy(study, metric):
            continue
        table = metric.estimates(study, paired)
        pairs = zip(table["mean"], table.high - table["mean"], strict=True)
        columns.append([metric.heading(paired, brief), *(plus_minus(*pair, "+" * paired) for pair in pairs)])
    header, *rows = map(list, zip(*columns, strict=True))
    own = [paired and study.baseline.items() <= point.items() for point in points.to_dict("records")]
    return [header, *(row for row, is_baseline in zip(rows, own, strict=True) if not is_baseline)]


def _follows_site_energy(study: Study, metric: Metric) -> bool:
    """As it does under a flat tariff, where its column would say nothing new."""
    rate = study.runs[metric.key] / study.runs.site_energy_j
    return bool(rate.max() - rate.min() <= 1e-9 * rate.abs().max())


def remarks(study: Study) -> list[str]:
    return backoff_remark(study._scenarios())
