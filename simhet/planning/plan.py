"""A plan: what to load, what it promises, and the tables behind that."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from simhet import disk
from simhet.errors import InputError
from simhet.planning import plan_page
from simhet.planning.jobs import forget
from simhet.planning.replays import SCHEDULE, THRESHOLDS, File
from simhet.planning.tally import Shares
from simhet.planning.wishes import Wishes
from simhet.result.wording import bit_rate, figures, money, percent
from simhet.scenario.schema import Scenario, input_files

REPORT = "report.html"
FILES = SCHEDULE, THRESHOLDS, REPORT


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `make_plan` found. Shares are against the present operation.

    Attributes:
        scenario: the present operation.
        wishes: what was asked: `keep_share` or `floor_mbps`, `switches`, `barred` hours and cells `awake`.
        levers: those that could be used.
        promise: of the schedule: the twins' mean `saving_share`, and their lowest `download_share` and
            `download_p5_share`.
        schedule, thresholds: the rows of the two files.
        range: `low`, `promise` and `high` for each of the three shares, over all `assumptions`.
        month: the `present` use, what is `saved`, and its `low` and `high`, for `kwh`, `money` and `co2_kg`.
        choices: a promise for the `rule`, `sleep alone` and `all levers`, with a month's saving, the rates,
            `worst_hour_share`, the `most_switches` of a cell in a mean day, and which is `scheduled`.
        curve: the three shares of the best schedules in the trials, by `choice`, over all twins.
        asleep: whether each cell that can sleep does so, by `days` and `cell`, with a column for each hour.
        cells: the rate of the users that each cell serves at present, wherever they go. The worst is first.
        hours: the mean rate in each hour of the day.
        assumptions: the three shares under each, and whether the rates are `promised` under it.
        tso_saving_share: what TSO saves at the same rate kept, if it sets the levers anew for each instant.
        notes: sentences that a reader must see.
    """

    scenario: Scenario
    wishes: Wishes
    levers: tuple[str, ...]
    promise: Shares
    schedule: pd.DataFrame
    thresholds: pd.DataFrame
    range: pd.DataFrame
    month: pd.DataFrame
    choices: pd.DataFrame
    curve: pd.DataFrame
    asleep: pd.DataFrame
    cells: pd.DataFrame
    hours: pd.DataFrame
    assumptions: pd.DataFrame
    tso_saving_share: float
    notes: list[str]

    @property
    def saves(self) -> bool:
        return self.promise.saving_share > 0

    @property
    def tso_share(self) -> float:
        """The share of TSO's saving that the schedule reaches. NaN if TSO saves nothing."""
        return (
            self.promise.saving_share / self.tso_saving_share if self.tso_saving_share > 0 else float("nan")
        )

    def save(self, folder: str | os.PathLike) -> None:
        """Write schedule.csv, thresholds.csv and report.html. They replace an earlier plan's, all at once."""
        path = disk.user_path(folder)
        check_folder(path, self.scenario)
        with disk.writing(path), disk.Staging(path) as staging:
            File(SCHEDULE, self.schedule).write(staging.path)
            File(THRESHOLDS, self.thresholds).write(staging.path)
            (staging.path / REPORT).write_text(plan_page.page(self), encoding="utf-8")
            staging.commit()
        forget(path)

    def __str__(self) -> str:
        return "\n".join([*(self._headlines() if self.saves else ()), *self.notes])

    def __repr__(self) -> str:
        saving, mean, p5 = map(percent, self.promise)
        return f"<Plan: saves {saving}, keeps {mean} of the mean rate and {p5} of the 5th percentile>"

    def _headlines(self) -> list[str]:
        saving, mean, p5 = map(percent, self.promise)
        low, _, high = map(percent, self.range.loc["saving_share"])
        kwh, cost, co2_kg = self.month.saved
        amounts = [f"{figures(kwh, 3)} kWh"]
        amounts += [money(cost, self.scenario.currency or "in money")] if pd.notna(cost) else []
        amounts += [f"{figures(co2_kg, 3)} kg of CO2"] if pd.notna(co2_kg) else []
        p5_bps = self.choices.download_p5_bps[self.choices.scheduled].item()
        worst = self.hours.download_share.idxmin()
        lines = [
            f"The schedule saves {saving} of the site energy ({low} to {high}): "
            f"{', '.join(amounts)} a month.",
            f"Users keep {mean} of their mean download rate, and {p5} of its 5th percentile, "
            f"which is then {bit_rate(p5_bps)}.",
            f"In the worst hour, from {worst:02}:00, they keep {percent(self.hours.download_share[worst])} "
            f"of the mean, or {bit_rate(self.hours.download_bps[worst])}.",
        ]
        if pd.notna(self.tso_share):
            lines.append(
                f"TSO, seeing every UE at every instant, would save {percent(self.tso_saving_share)}. "
                f"The schedule reaches {percent(self.tso_share)} of that."
            )
        return lines


def check_folder(folder: Path, scenario: Scenario) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the plan.")
    disk.spare_inputs([folder / name for name in FILES], input_files(scenario))
