"""The powers of the cells behind one meter, and which of them the readings can tell.

Over an interval, a cell draws  idle_w + (full_w − idle_w) × load − (idle_w − sleep_w) × radio_asleep,
and the meter reads the sum over its cells. The line's weights are the draw with all asleep, each radio's
step to idle and each cell's rise to full. None is negative, so 0 ≤ sleep_w ≤ idle_w ≤ full_w.
"""

import numpy as np
import pandas as pd

from simhet.analysis.fit_line import Line
from simhet.inputs.cell_powers import POWERS

MAX_ERROR = 0.2  # a power is told if its error is within this share of it, or of a cell's mean draw
_FAIR_NOISE = 0.05  # if readings this good would tell a power, then their scatter is to blame


def fit_meter(
    use: pd.DataFrame, draw_w: pd.Series, radios: pd.Series, kind: str, first_unseen: int
) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """A row for each cell, and the readings beside the fit. None if there are none before the test.

    A cell has its `POWERS` and its note, and the line's own base_w, rise_w and wake_w, told or not.
    """
    table = use.pivot(index="interval", columns="cell", values=["load", "asleep_share", "radio_asleep"])
    table = table.reindex(table.index.union(draw_w.index))
    draw_w = draw_w.reindex(table.index)
    before = table.index < first_unseen
    dropped_out = (draw_w == 0) & (table.radio_asleep.min(axis=1) < 1)
    metered = draw_w.notna() & ~dropped_out
    left_out = _left_out(table.asleep_share[metered & before])
    names = [name for name in table.load if name not in left_out]
    whole = metered & table.load[names].notna().all(axis=1)
    seen = before[whole]
    if not names or not seen.any():
        return None

    load, asleep = table.load.loc[whole, names].to_numpy(), table.radio_asleep.loc[whole, names].to_numpy()
    members = pd.get_dummies(radios[names]).to_numpy(float)
    shares = members / members.sum(axis=0)  # (cells, radios)
    line = Line(
        np.column_stack([np.ones(len(load)), (1 - asleep) @ shares, load]), draw_w[whole].to_numpy(), seen
    )
    cells, noisy = _cell_powers(line, shares)
    cells.index = pd.Index(names)

    remarks = [f"idle_w is a share of the {kind}'s"] * (len(names) > 1)
    remarks += ["includes the draw of cells left out"] * bool(left_out)
    faults = [f"wild readings: {line.wild.sum():,}"] * bool(line.wild.any())
    faults += [f"readings of 0 while awake: {dropped_out.sum():,}"] * bool(dropped_out.any())
    others = f" apart from the {kind}'s other cells" * (len(names) > 1)
    used = table.index.isin(table.index[whole][line.used])
    low = metered & (draw_w < draw_w[used].quantile(0.1))
    notes = []
    for name, own_w, own_noisy in zip(names, cells[list(POWERS)].to_numpy(), noisy, strict=True):
        own = table.xs(name, axis=1, level="cell").assign(low=low)
        reasons = (
            _reasons(np.isnan(own_w), own_noisy, own, used, others) if line.spare else ["too few readings"]
        )
        notes.append("; ".join(reasons + remarks * bool(np.isfinite(own_w).any()) + faults))
    cells = cells.assign(note=notes).reindex([*names, *left_out]).fillna({"note": left_out})
    readings = {
        "interval": table.index[whole],
        "load": load.mean(axis=1),
        "measured_w": draw_w[whole].to_numpy(),
        "fitted_w": line.fitted_w,
        "seen": seen,
        "wild": line.wild,
    }
    return cells, pd.DataFrame(readings)


def _left_out(asleep: pd.DataFrame) -> dict[str, str]:
    """The cells that would keep the others of their meter from being fitted, and why."""
    counts = asleep.count()
    sparse = counts.index[counts < counts.max() / 2]
    never_awake = [] if asleep.min().min() == 1 else counts.index[asleep.min() == 1]
    return dict.fromkeys(never_awake, "left out: never awake") | dict.fromkeys(
        sparse, "left out: counters for under half of the time"
    )


def _cell_powers(line: Line, shares: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """With NaN for each power that is not told. Also (cells, 3): whether the readings' scatter hides it."""
    count, radios = shares.shape
    # Each power as a sum of the line's weights, from which its error follows.
    floor, of_radio, rise = np.split(np.eye(len(line.weights)), [1, 1 + radios])
    wake = shares @ of_radio
    total = floor[0] + of_radio.sum(axis=0)
    idle = np.tile(total / count, (count, 1))
    error_w = line.error(np.stack([idle, idle + rise, idle - wake], axis=1))

    wake_w, rise_w = wake @ line.weights, rise @ line.weights
    idle_w = _share_out(total @ line.weights, wake_w)
    powers_w = np.column_stack([idle_w, idle_w + rise_w, idle_w - wake_w])
    allowed_w = MAX_ERROR * np.maximum(powers_w, line.mean_w / count)
    told = error_w < allowed_w
    noisy = ~told & (error_w * _FAIR_NOISE * line.mean_w < allowed_w * line.noise_w)
    cells = pd.DataFrame(np.where(told, powers_w, np.nan), columns=list(POWERS))
    return cells.assign(base_w=idle_w, rise_w=rise_w, wake_w=wake_w), noisy & (
        line.noise_w > _FAIR_NOISE * line.mean_w
    )


def _share_out(total_w: float, least_w: np.ndarray) -> np.ndarray:
    """Equal shares, except that none is below its `least_w`."""
    largest_first = np.sort(least_w)[::-1]
    taken_w = np.cumsum(largest_first) - largest_first
    level_w = ((total_w - taken_w) / np.arange(len(least_w), 0, -1)).min()
    return np.asarray(np.maximum(least_w, level_w))


def _reasons(
    missing: np.ndarray, noisy: np.ndarray, cell: pd.DataFrame, used: np.ndarray, others: str
) -> list[str]:
    """Why a cell's idle, full or sleep power is `missing`. The fit `used` only some of its intervals."""
    no_idle, no_full, no_sleep = missing & ~noisy
    awake = cell[used & (cell.asleep_share < 1)]
    reasons = ["readings scatter too much"] * bool(noisy.any())
    if not len(awake):
        reasons.append(
            "awake only outside the readings fitted" if cell.asleep_share.min() < 1 else "never awake"
        )
    elif no_full and np.ptp(awake.load / (1 - awake.asleep_share)) < 1e-9:
        reasons.append("load never varied")
    elif no_idle or no_full:
        reasons.append(f"load varied too little{others}")
    if not cell.asleep_share.any():
        # A cell that is shut down may report nothing at all.
        silent = (cell.load.isna() & cell.low).sum()
        hidden = f"no sleep is recorded, but {silent:,} low readings lack a load"
        reasons.append(hidden if silent > 0.05 * used.sum() else "never slept")
    elif not cell.radio_asleep.any():
        reasons.append("its radio never slept")
    elif not cell.radio_asleep[used].any():
        reasons.append("slept only outside the readings fitted")
    elif no_sleep:
        reasons.append(f"slept too little{others}")
    return reasons


def fit_site(radios_w: pd.Series, site_w: pd.Series, first_unseen: int) -> tuple[dict, pd.DataFrame] | None:
    """A station's meter as `overhead × (baseband_w + radios_w)`, and its readings beside that."""
    both = pd.DataFrame({"radios_w": radios_w, "measured_w": site_w[site_w > 0]}).dropna()
    seen = both.index < first_unseen
    if not seen.any():
        return None
    radios, measured_w = both.radios_w.to_numpy(), both.measured_w.to_numpy()
    line = Line(np.column_stack([np.ones(len(both)), radios]), measured_w, seen)
    overhead, note = line.weights[1], ""
    error = line.error(np.array([0, 1]))
    if not error < MAX_ERROR / 2 * overhead or overhead < 1:
        # The least that it can be, so that no saving is multiplied by a guess.
        overhead, note = 1.0, "overhead is taken as 1: the meter does not follow the radios closely enough"
    baseband_w = line.mean_w / overhead - radios[line.used].mean()
    if baseband_w < -0.05 * line.mean_w and overhead == 1:
        baseband_w, overhead, note = np.nan, np.nan, "the station's meter reads less than its radios"
    elif baseband_w < 0:
        baseband_w, overhead = 0.0, max(line.mean_w / radios[line.used].mean(), 1.0)
    readings = both.assign(fitted_w=overhead * (baseband_w + radios), seen=seen, wild=line.wild)
    return {"baseband_w": baseband_w, "overhead": overhead, "note": note}, readings.rename_axis(
        "interval"
    ).reset_index()
