"""What a run saved against its baseline, and at what price."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from simhet.measures import MEASURES, RATES, UPT, for_people, names, shown_rates, summarise
from simhet.result.wording import PRICES, figures, kwh, money, percent, shown_name, size, span, text
from simhet.scenario.changes import spelled
from simhet.scenario.own_power import ASSUMED
from simhet.scenario.schema import Scenario
from simhet.scenario.tariff import J_PER_KWH
from simhet.wall_clock import DAY_S

CLOSE = 1e-9  # two sums of the same terms differ by less than this share
STAYS = "the part of the load's draw that stays at lower power"
NO_REFERENCE = (
    "No carrier has a reference_share, so a back-off's saving is overstated for LTE, "
    "whose reference signals stay at full power."
)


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
    _holds_power: bool = field(default=False, compare=False)  # the controllers set other back-offs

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

    @property
    def _run(self) -> dict[str, float]:
        return {name: pair.run for name, pair in self._pairs.items()}

    def __repr__(self) -> str:
        rows = price_rows(self)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = [
            "   ".join([label.ljust(widths[0]), *map(str.rjust, texts, widths[1:])]) for label, *texts in rows
        ]
        head = filter(None, [verdict(self), kept(self), against(self)])
        return "\n".join([*head, "", *table, "", *remarks(self)]).rstrip()


def saved_and_paid(summary: dict[str, float], sites: pd.DataFrame, worst: Worst) -> dict[str, float]:
    """The measures of one run that a saving shows. Switches are spread over the cells that can sleep."""
    total = summary | {"cell_days": sites.tunable.sum() * summary["duration_s"] / DAY_S}
    total["worst_burst_bps"] = worst.burst_bps
    total |= summarise(total, [name for name in names("price") if name not in total])
    return {name: total[name] for name in (*names("saved"), *names("price", "files")) if name in total}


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


def kept(saving: Saving) -> str:
    """Users keep 89% of their mean download rate, and 96% of its 5th percentile."""
    mean, low = (1 + saving._pairs[name].relative for name in RATES)
    if math.isnan(mean + low):
        return ""
    return f"Users keep {percent(mean)} of their mean download rate, and {percent(low)} of its 5th percentile"


def against(saving: Saving) -> str:
    return f"Against the baseline {spelled(saving._scenario.baseline)}"


def price_rows(saving: Saving) -> list[tuple[str, str, str, str]]:
    """A header, and for each measure its label, both values and the change."""
    rows = [("", "Baseline", "This run", "Change")]
    for name in for_people(
        [name for name in (*names("saved"), *PRICES) if name in saving._pairs], saving._run
    ):
        measure, pair = MEASURES[name], saving._pairs[name]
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
    """The price in a few sentences."""

    def said(name: str) -> str:
        before, after = (text(name, value) for value in saving._pairs[name])
        return f"{after} (baseline {before})"

    blocked = f", blocked calls {said('blocked_share')}" if any(saving._pairs["blocked_share"]) else ""
    switches = f"{MEASURES['switches_per_cell_day'].long} {said('switches_per_cell_day')}"
    rates = [f"{MEASURES[name].label} {said(name)}." for name in shown_rates(saving._run)]
    rates += [f"{MEASURES[name].label} {said(name)}." for name in UPT if name in saving._pairs]
    lines = [" ".join(rates), f"Unserved traffic {said('unserved_share')}{blocked}. {switches}."]
    return [f"{kept(saving)}.", *lines] if kept(saving) else lines


def remarks(saving: Saving) -> list[str]:
    """The assumptions that this saving rests on."""
    scenarios = [saving._scenario, saving._scenario.baseline_scenario()]
    notes = [warning for warning in saving._warnings if warning.endswith(ASSUMED)]
    return notes + backoff_remarks(scenarios, saving._holds_power)


def backoff_remarks(scenarios: Sequence[Scenario], holds_power: bool = False) -> list[str]:
    """The assumptions behind a back-off's saving, if these runs differ in how far they lower their power."""
    powers = [scenario.power for scenario in scenarios]
    settings = {power.rule() if power.backoff_db != 0 else None for power in powers}
    if len(settings) < 2 and not holds_power:
        return []
    carriers = [carrier for scenario in scenarios for carrier in scenario.radio.carriers]
    sites: list[Any] = [tier.site_power for carrier in carriers for tier in (carrier.macro, carrier.small)]
    sites += [
        site for scenario in scenarios for site in (scenario.site_power.macro, scenario.site_power.small)
    ]
    if any(site and site.type == "tr38864" for site in sites):
        notes = [f"A back-off's saving rests on TR 38.864's 40%: {STAYS}."]
    elif holds_power or any(power.backoff_db for power in powers):
        notes = [f"A back-off's saving rests on {STAYS}: busy_w, or TR 38.864's 40% in fitted cells."]
    else:
        notes = []
    return notes if any(carrier.reference_share for carrier in carriers) else [*notes, NO_REFERENCE]
