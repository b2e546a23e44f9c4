"""What a run saved against its baseline, and at what price."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import pandas as pd

from simhet.measures import MEASURES, names, summarise
from simhet.result.wording import figures, kwh, money, percent, shown_name, size, span, text
from simhet.scenario.changes import spelled
from simhet.scenario.own_power import ASSUMED
from simhet.scenario.schema import Scenario
from simhet.scenario.tariff import J_PER_KWH
from simhet.wall_clock import DAY_S

CLOSE = 1e-9  # two sums of the same terms differ by less than this share
STAYS = "the part of the load's draw that stays at lower power"


class Worst(NamedTuple):
    """The cell and interval with the lowest burst rate."""

    burst_bps: float = math.nan
    cell: str = ""
    time_s: float = math.nan


class Pair(NamedTuple):
    """One measure in both runs."""

    baseline: float
    run: float

    @property
    def change(self) -> float:
        return 0.0 if math.isclose(*self, rel_tol=CLOSE, abs_tol=1e-12) else self.run - self.baseline

    @property
    def relative(self) -> float:
        return self.change / abs(self.baseline) if self.baseline else math.nan


@dataclass(frozen=True, repr=False)
class Saving:
    """What a run saved against its baseline, and what users paid for it. Print it to see all.

    Attributes:
        kwh, share: the site energy saved, and its share of the baseline's. Negative if more was used.
        cost, co2_kg: what was saved of these. None unless the scenario's `tariff` gives the rate.
        table: a row for each measure, with its value in the `baseline` and the `run`, and the `change`.
        worst_cell, worst_time_s: the cell and interval in which the run's burst rate was lowest.
    """

    kwh: float
    share: float
    cost: float | None
    co2_kg: float | None
    worst_cell: str
    worst_time_s: float
    _pairs: dict[str, Pair] = field(compare=False)
    _scenario: Scenario = field(compare=False)
    _warnings: Sequence[str] = field(default=(), compare=False)  # of the run

    @classmethod
    def _of(
        cls, scenario: Scenario, baseline: dict[str, float], run: dict[str, float], worst: Worst
    ) -> "Saving":
        """From the `saved_and_paid` of both runs."""
        pairs = {name: Pair(baseline[name], run[name]) for name in run}
        saved = {shown_name(name): 0.0 - pair.change / size(name) for name, pair in pairs.items()}
        return cls(
            kwh=saved["site_energy_kwh"],
            share=0.0 - pairs["site_energy_j"].relative,
            cost=saved.get("cost"),
            co2_kg=saved.get("co2_kg"),
            worst_cell=worst.cell,
            worst_time_s=worst.time_s,
            _pairs=pairs,
            _scenario=scenario,
        )

    @property
    def table(self) -> pd.DataFrame:
        rows = {}
        for name, pair in self._pairs.items():
            unit = 1 if shown_name(name) == name else size(name)
            rows[shown_name(name)] = [value / unit for value in (*pair, pair.change)]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["baseline", "run", "change"])
        return table.rename_axis("metric")

    def __repr__(self) -> str:
        rows = price_rows(self)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = [
            "   ".join([label.ljust(widths[0]), *map(str.rjust, texts, widths[1:])]) for label, *texts in rows
        ]
        return "\n".join([verdict(self), against(self), "", *table, "", *remarks(self)]).rstrip()


def saved_and_paid(summary: dict[str, float], sites: pd.DataFrame, worst: Worst) -> dict[str, float]:
    """The measures of one run that a saving shows. Switches are spread over the cells that can sleep."""
    total = summary | {"cell_days": sites.tunable.sum() * summary["duration_s"] / DAY_S}
    total["worst_burst_bps"] = worst.burst_bps
    total |= summarise(total, [name for name in names("price") if name not in total])
    return {name: total[name] for name in (*names("saved"), *names("price")) if name in total}


def worst_burst(cells: Iterable[pd.DataFrame], from_s: float = 0.0) -> Worst:
    """From the pieces of a table of cells. Of equals, the first."""
    worst = Worst()
    for batch in cells:
        rows = batch[(batch.time_s >= from_s) & batch.burst_bps.notna()]
        if len(rows):
            row = batch.loc[rows.burst_bps.idxmin()]
            if not row.burst_bps >= worst.burst_bps:
                worst = Worst(float(row.burst_bps), str(row.cell), float(row.time_s))
    return worst


def verdict(saving: Saving) -> str:
    """Saved 150 kWh (33%), 30.00 EUR and 9 kg of CO2 in 24 h."""
    sign, scenario = -1 if saving.kwh < 0 else 1, saving._scenario
    share = f" ({percent(abs(saving.share))})" if math.isfinite(saving.share) else ""
    parts = [f"{kwh(abs(saving.kwh) * J_PER_KWH)}{' more' * (sign < 0)}{share}"]
    if saving.cost is not None:
        parts.append(money(sign * saving.cost, scenario.currency or "in money"))
    if saving.co2_kg is not None:
        parts.append(f"{figures(sign * saving.co2_kg, 3)} kg of CO2")
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    return f"{'Used' if sign < 0 else 'Saved'} {listed} in {span(scenario.duration)}"


def against(saving: Saving) -> str:
    return f"Against the baseline {spelled(saving._scenario.baseline)}"


def price_rows(saving: Saving) -> list[tuple[str, str, str, str]]:
    """A header, and for each measure its label, both values and the change."""
    rows = [("", "Baseline", "This run", "Change")]
    for name, pair in saving._pairs.items():
        measure = MEASURES[name]
        before, after = (text(name, value, saving._scenario.currency) for value in pair)
        recorded = not (name in names("summary") and math.isnan(pair.run))
        if recorded and (name != "blocked_share" or any(pair)):
            rows.append((measure.long or measure.label, before, after, _change(pair, measure.unit)))
    return rows


def _change(pair: Pair, unit: str) -> str:
    if not pair.change:
        return "0"
    if unit == "%":
        return f"{figures(100 * pair.change, 2, '+')} points"
    return percent(pair.relative, "+") if unit else figures(pair.change, 3, "+")


def price_lines(saving: Saving) -> list[str]:
    """The price in two sentences."""

    def said(name: str) -> str:
        before, after = (text(name, value) for value in saving._pairs[name])
        return f"{after} (baseline {before})"

    blocked = f", blocked calls {said('blocked_share')}" if any(saving._pairs["blocked_share"]) else ""
    switches = f"{MEASURES['switches_per_cell_day'].long} {said('switches_per_cell_day')}"
    return [
        f"Burst rate {said('burst_bps')}; in the worst cell and interval {said('worst_burst_bps')}.",
        f"Unserved traffic {said('unserved_share')}{blocked}. {switches}.",
    ]


def remarks(saving: Saving) -> list[str]:
    scenario, notes = saving._scenario, []
    if saving._pairs["burst_bps"].run < 1:
        notes.append("The burst rate comes from a cell's spare resources, and at full load there are none.")
    elif saving.worst_cell:
        when = clock(saving.worst_time_s, scenario.start)
        notes.append(f"The worst burst rate was in cell {saving.worst_cell}, in the interval from {when}.")
    notes += [warning for warning in saving._warnings if warning.endswith(ASSUMED)]
    return notes + backoff_remark([scenario, scenario.baseline_scenario()])


def backoff_remark(scenarios: Iterable[Scenario]) -> list[str]:
    """The assumption behind a back-off's saving, if any of these runs rests on it."""
    types, backs_off = set(), False
    for scenario in scenarios:
        tiers = (tier for carrier in scenario.radio.carriers for tier in (carrier.macro, carrier.small))
        sites: list[Any] = [scenario.site_power.macro, scenario.site_power.small]
        types |= {site.type for site in (*sites, *(tier.site_power for tier in tiers)) if site}
        backs_off |= bool(scenario.power.backoff_db)
    if "tr38864" in types:
        return [f"A back-off's saving rests on TR 38.864's 40%: {STAYS}."]
    if backs_off:
        return [f"A back-off's saving rests on {STAYS}: busy_w, or TR 38.864's 40% in fitted cells."]
    return []


def clock(time_s: float, start: datetime | None) -> str:
    """A time of the run: by the scenario's clock if it has one, and else as hours and minutes from 0."""
    seconds = ":%S" if time_s % 60 else ""
    if start is None:
        days, rest_s = divmod(time_s, DAY_S)
        return f"{datetime.min + timedelta(seconds=rest_s):%H:%M{seconds}}" + f" on day {days + 1:g}" * (
            days > 0
        )
    later = timedelta(seconds=time_s)
    time = (start.astimezone(UTC) + later).astimezone(start.tzinfo) if start.tzinfo else start + later
    return f"{time:%Y-%m-%d %H:%M{seconds}}"
