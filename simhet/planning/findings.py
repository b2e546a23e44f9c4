"""From replays and trials to the tables of a `Plan`, which describes their columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simhet.planning.cases import Case, Variant
from simhet.planning.curve import Curve, Point
from simhet.planning.ladder import Settings
from simhet.planning.replays import File, Replay
from simhet.planning.tally import ENERGY, Shares, mean_bps, p5_bps, shares
from simhet.planning.trials import Trial
from simhet.radio.cells import Cells
from simhet.scenario.tariff import J_PER_KWH
from simhet.search.levels import OFF

RULE, SLEEP_ALONE, ALL_LEVERS = "rule", "sleep alone", "all levers"
MONTH_DAYS = 365 / 12
SLEEP_DOUBTS = ("Sleep saves a quarter less than assumed", "Sleep saves up to a quarter more than assumed")


@dataclass(frozen=True)
class Judged:
    """A written file and its replays, which have a row for each binding variant."""

    point: Point | None  # None if it changes nothing
    file: File
    after: Replay
    before: Replay

    @property
    def pooled(self) -> Shares:
        return shares(self.after.tally.sum(axis=0), self.before.tally.sum(axis=0))

    @property
    def promise(self) -> Shares:
        """The twins' mean saving, and their lowest rates."""
        lowest = np.min(list(map(shares, self.after.tally, self.before.tally)), axis=0)
        return Shares(self.pooled.saving_share, *lowest[1:].tolist())

    @property
    def month(self) -> tuple[np.ndarray, np.ndarray]:
        """The kWh, money and kg of CO2 that a month takes at present, and that it saves."""
        before, after = (
            MONTH_DAYS * np.r_[own.tally[:, ENERGY].mean(), own.bill.mean(axis=0)] / [J_PER_KWH, 1, 1e3]
            for own in (self.before, self.after)
        )
        return before, before - after


def assumptions(
    variants: Sequence[Variant], chosen: Judged, others: Mapping[int, Replay], before: Mapping[int, Replay]
) -> pd.DataFrame:
    """`others` has the replays of the variants that do not bind."""
    rows = []
    for number, variant in enumerate(variants):
        tally = chosen.after.tally[number] if variant.binding else others[number].tally
        rows.append((variant.label, variant.binding, *shares(tally, before[number].tally)))
    doubts = zip(SLEEP_DOUBTS, chosen.after.sleep_doubt_j[0], before[0].sleep_doubt_j, strict=True)
    for label, after_j, before_j in doubts:
        saved = 1 - (chosen.after.tally[0, ENERGY] + after_j) / (before[0].tally[ENERGY] + before_j)
        rows.append((label, True, saved, *rows[0][3:]))
    return pd.DataFrame(rows, columns=["assumption", "promised", *Shares._fields])


def ranges(assumptions: pd.DataFrame, chosen: Judged) -> pd.DataFrame:
    each = assumptions[list(Shares._fields)]
    return pd.DataFrame(
        {"low": each.min(), "promise": pd.Series(chosen.promise._asdict()), "high": each.max()}
    )


def month(assumptions: pd.DataFrame, chosen: Judged) -> pd.DataFrame:
    present, saved = chosen.month
    per_share = saved / (chosen.promise.saving_share or 1)
    ends = np.outer(per_share, assumptions.saving_share.agg(["min", "max"]))
    columns = {"present": present, "saved": saved, "low": ends.min(axis=1), "high": ends.max(axis=1)}
    return pd.DataFrame(columns, index=["kwh", "money", "co2_kg"])


def choices(judged: Mapping[str, Judged], chosen: Judged) -> pd.DataFrame:
    rows = {
        name: own.promise._asdict()
        | dict(zip(("kwh", "money", "co2_kg"), own.month[1], strict=True))
        | {
            "download_bps": min(map(mean_bps, own.after.tally)),
            "download_p5_bps": min(map(p5_bps, own.after.tally)),
            "worst_hour_share": hours(own).download_share.min(),
            "most_switches": own.after.switches.max(initial=0),
            "scheduled": own is chosen,
        }
        for name, own in judged.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("choice")


def curves(curves: Mapping[str, Curve]) -> pd.DataFrame:
    rows = [(name, *point) for name, curve in curves.items() for point in curve.front()]
    return pd.DataFrame(rows, columns=["choice", *Shares._fields])


def hours(judged: Judged) -> pd.DataFrame:
    before, after = (_rate_bps(*own.hours.sum(axis=0)) for own in (judged.before, judged.after))
    columns = {"present_bps": before, "download_bps": after, "download_share": after / before}
    return pd.DataFrame(columns).rename_axis("hour")


def asleep(week: Settings, cells: Cells) -> pd.DataFrame:
    days = {"weekdays": slice(24), "weekends": slice(-24, None)}
    each = {
        name: pd.DataFrame(week.offset_db[own].T == OFF, index=cells.name.astype(str))[cells.tunable]
        for name, own in days.items()
    }
    return pd.concat(each, names=["days", "cell"]).rename_axis(columns="hour")


def cells(
    point: Point | None, choice: int, trials: Sequence[Trial], cases: Sequence[Case], cells: Cells
) -> pd.DataFrame:
    weights = [case.weight for case in cases]
    served, before = np.average([trial.present_cells for trial in trials], axis=0, weights=weights)
    after = before
    if point:
        each = [trial.downloading[choice, point.rungs, range(len(point.rungs))] for trial in trials]
        after = np.average(each, axis=0, weights=weights).sum(axis=0)
    table = pd.DataFrame(
        {
            "cell": cells.name.astype(str),
            "carrier": cells.carrier_name.astype(str),
            "traffic_share": served / (served.sum() or 1),
            "present_bps": _rate_bps(served, before),
            "download_bps": _rate_bps(served, after),
        }
    )
    table["download_share"] = table.download_bps / table.present_bps
    return table.sort_values("download_share", kind="stable", ignore_index=True)


def _rate_bps(served_bits: np.ndarray, downloading_s: np.ndarray) -> np.ndarray:
    return served_bits / np.where(downloading_s > 0, downloading_s, np.nan)
