"""A plan's report.html: one page for the person who decides. Each function takes a `Plan`."""

from typing import Any

import pandas as pd

from simhet.analysis.page import render, svg, table
from simhet.planning.cases import is_twin
from simhet.planning.findings import ALL_LEVERS, RULE
from simhet.planning.plan_figures import NAMES, curve_figure, hours_figure
from simhet.result.wording import counted, figures

SHOWN_CELLS = 8
LEVERS = {
    "sleep": "switches carriers off",
    "offsets": "steers users between cells",
    "backoff": "lowers the transmit power",
}


def page(plan: Any) -> str:
    content = {
        "title": "Energy plan",
        "saves": plan.saves,
        "verdict": _verdict(plan),
        "kept": _kept(plan) if plan.saves else "",
        "asked": _asked(plan),
        "headlines": _headlines(plan),
        "notes": [*plan.notes[0 if plan.saves else 1 :], *_cautions(plan)],
        "choices": _choices(plan),
        "does": _does(plan),
        "ideal": _percent(plan.tso_share) if plan.saves and pd.notna(plan.tso_share) else "",
        "curve": svg(curve_figure(plan)),
        "hours": svg(hours_figure(plan)),
        "losers": _losers(plan),
        "assumptions": _assumptions(plan),
        "twin": is_twin(plan.scenario),
    }
    return render("plan.html", content, "simhet.planning")


def _percent(share: float, digits: int = 0) -> str:
    return "-" if pd.isna(share) else f"{share:.{digits}%}"


def _kept_percent(share: float) -> str:
    """Rounded down, so that it never promises more."""
    return "-" if pd.isna(share) else f"{int(100 * share + 1e-9)}%"


def _mbps(rate_bps: float) -> str:
    return f"{figures(rate_bps / 1e6, 2)} Mbit/s"


def _amount(value: float) -> str:
    """To the three digits that a forecast deserves."""
    return figures(float(f"{value:.3g}"), 2)


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _does(plan: Any) -> str:
    rows, scheduled = plan.schedule, plan.choices.scheduled.idxmax()
    used = {
        "sleep": (rows.offset_db == "off").any(),
        "offsets": scheduled == ALL_LEVERS and not rows.offset_db.isin(["off", "", 0]).all(),
        "backoff": "backoff_db" in rows and rows.backoff_db.any(),
    }
    return _listed([LEVERS[lever] for lever in plan.levers if used[lever]] or ["keeps all cells awake"])


def _units(plan: Any) -> dict[str, tuple[str, str]]:
    """The label and the unit of each of a month's amounts that is known."""
    units = {"kwh": ("Electricity", "kWh"), "money": ("Money", plan.scenario.currency or "in money")}
    units["co2_kg"] = "CO₂", "kg of CO₂"
    return {name: own for name, own in units.items() if pd.notna(plan.month.saved[name])}


def _verdict(plan: Any) -> str:
    if not plan.saves:
        return plan.notes[0]
    amounts = [f"{_amount(plan.month.saved[name])} {unit}" for name, (_, unit) in _units(plan).items()]
    return f"The plan saves {_listed(amounts)} a month"


def _kept(plan: Any) -> str:
    saving, mean, slowest = plan.promise
    low, _, high = plan.range.loc["saving_share"]
    return (
        f"That is {_percent(saving, 1)} of the sites' electricity, and between {_percent(low, 1)} and "
        f"{_percent(high, 1)} if our assumptions are off. Users keep {_kept_percent(mean)} of their average "
        f"download speed, and the slowest downloads keep {_kept_percent(slowest)} of theirs."
    )


def _asked(plan: Any) -> str:
    wishes = plan.wishes
    if wishes.floor_mbps:
        promise = f"the slowest downloads get at least {wishes.floor_mbps:g} Mbit/s"
    else:
        promise = f"both speeds stay at {100 * wishes.keep_share:g}% of today's or more"
    limits = [promise, f"by the clock a radio switches at most {wishes.switches} times a day"]
    limits += (
        [f"nothing changes in {counted(len(wishes.barred), 'hour')} of the day"] if wishes.barred else []
    )
    limits += [f"{', '.join(wishes.awake)} stay on"] if wishes.awake else []
    return f"Asked for: {_listed(limits)}."


def _headlines(plan: Any) -> list[tuple[str, str]]:
    month, tiles = plan.month, []
    for name, (label, unit) in _units(plan).items():
        short = unit.partition(" of ")[0]
        span = f"{_amount(month.low[name])} to {_amount(month.high[name])} {short}"
        tiles.append((f"{label} saved, of {_amount(month.present[name])} {short}", span))
    hour = plan.hours.download_share.idxmin()
    speeds = f"{_mbps(plan.hours.download_bps[hour])}, was {figures(plan.hours.present_bps[hour] / 1e6, 2)}"
    return [*tiles, (f"Speed in the worst hour, {hour:02}:00", speeds)]


def _cautions(plan: Any) -> list[str]:
    scenario, least = plan.scenario, plan.wishes.keep_share or 0
    worst = plan.hours.download_share.min()
    cautions = {
        f"The promise is for the whole day. In the worst hour, users keep {_kept_percent(worst)} of their "
        "speed.": (worst < least),
        "The power that the cells draw is not fitted to meter readings, so the amounts rest on the "
        "scenario's values.": scenario.site_power.cells is None and plan.saves,
        "The scenario has no tariff, so money and CO₂ are left out.": scenario.tariff is None and plan.saves,
    }
    return [caution for caution, holds in cautions.items() if holds]


def _choices(plan: Any) -> dict[str, Any]:
    """A column for each."""
    choices = plan.choices
    lines = {"Electricity saved": choices.saving_share.map(lambda share: _percent(share, 1))}
    for name, (_, unit) in _units(plan).items():
        lines[f"Saved in a month, {unit}"] = choices[name].map(_amount)
    lines["Average speed kept"] = choices.download_share.map(_kept_percent)
    lines["Speed of the slowest downloads kept"] = choices.download_p5_share.map(_kept_percent)
    lines["Average speed kept in the worst hour"] = choices.worst_hour_share.map(_kept_percent)
    lines["Switches a day, of the cell with the most"] = choices.most_switches.map("{:.1f}".format)
    files = {name: "schedule.csv" if own else "-" for name, own in choices.scheduled.items()}
    if choices.saving_share.get(RULE, 0) > 0:
        files[RULE] = "thresholds.csv"
    lines["File to load"] = pd.Series(files)
    header = ["", *(NAMES[name] for name in choices.index)]
    return table("", [header, *([label, *texts] for label, texts in lines.items())], left=1)


def _losers(plan: Any) -> dict[str, Any] | None:
    cells = plan.cells[plan.cells.download_share < 0.995].head(SHOWN_CELLS)
    rows = [
        [
            own.cell,
            own.carrier,
            _percent(own.traffic_share, 1),
            _mbps(own.present_bps),
            _mbps(own.download_bps),
            _kept_percent(own.download_share),
        ]
        for own in cells.itertuples()
    ]
    header = ["Cell", "Carrier", "Share of all traffic", "Speed today", "With the plan", "Kept"]
    return table("", [header, *rows], left=2) if rows else None


def _assumptions(plan: Any) -> dict[str, Any]:
    """The scenario as it is, and then the others by how far they move the saving or the speed."""
    each = plan.assumptions
    kept = each[["download_share", "download_p5_share"]].min(axis=1)
    moved = (each.saving_share / (each.saving_share[0] or 1) - 1).abs() + (kept - kept[0]).abs()
    rows = [
        [
            own.assumption + ("" if own.promised else " (outside the promise)"),
            _percent(own.saving_share, 1),
            _kept_percent(own.download_share),
            _kept_percent(own.download_p5_share),
        ]
        for own in each.loc[[0, *moved[1:].sort_values(ascending=False, kind="stable").index]].itertuples()
    ]
    return table("", [["If", "Saved", "Average speed kept", "Slowest downloads kept"], *rows], left=1)
