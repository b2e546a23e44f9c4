"""Each method's saving where it keeps a chosen share of the baseline's mean and 5th percentile rates.

`shares` are a method's runs over the baseline's, as an array by replication, setting and measure.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from simhet.result.wording import percent, plus_minus

# The columns of `shares`, and the metric behind each. The saving is what is left of 1.
SHARES = {
    "saving": "site_energy_j",
    "mean_kept": "download_bps",
    "p5_kept": "download_p5_bps",
    "served": "served_bits",
}
SAVING, RATES = 0, slice(1, 3)
BETWEEN, MORE, NEVER = "interpolated", "keeps more", "never reaches"
MAX_SPLITS = 252  # all halves of ten replications
LEAST_REPLICATIONS = 3  # one to choose on, and two to judge on
ROUNDING = 1e-12  # a rate that is the baseline's keeps 100% of it
SAME_TRAFFIC = 0.001  # a greater change in the served bits is remarked on


class Answer(NamedTuple):
    n: int
    outcome: str
    saving: float = math.nan
    low: float = math.nan
    high: float = math.nan
    mean_kept: float = math.nan
    p5_kept: float = math.nan
    served: float = math.nan
    setting: str = ""
    next_setting: str = ""


def frontier(points: pd.DataFrame) -> pd.DataFrame:
    """The points that no other beats in both `saving` and `kept`, from the one that keeps most."""
    ranked = points.sort_values(["kept", "saving"], ascending=False)
    return ranked[ranked.saving > ranked.saving.cummax().shift(fill_value=-np.inf)]


def answer(runs: pd.DataFrame, keep: float, confidence: float) -> Answer:
    """From one method's runs, with the columns `replication`, `setting` and those of SHARES."""
    runs = runs.dropna(subset=list(SHARES))
    settings = list(runs.setting.unique())
    whole = [own for _, own in runs.groupby("replication") if len(own) == len(settings)]
    if not whole:
        return Answer(0, "no runs")
    shares = np.array([own.set_index("setting").loc[settings, list(SHARES)] for own in whole])
    return judged(shares, settings, keep - ROUNDING, confidence)


def judged(shares: np.ndarray, settings: list[str], keep: float, confidence: float) -> Answer:
    """Settings are chosen on half of the replications and judged on the rest, for many such halves."""
    n, means = len(shares), shares.mean(axis=0)
    safe, bold, weight = _bracket(means, keep)
    mixed = (1 - weight) * means[safe] + weight * means[bold]
    saving, half, most_kept = mixed[SAVING], math.nan, means[_safest(means), RATES].min()
    if n >= LEAST_REPLICATIONS:
        choosing = _halves(n)
        seen = [shares[rows].mean(axis=0) for rows in choosing]
        savings = np.array([_savings(shares, own, keep) for own in seen])
        saving, half = _held_out(savings, ~choosing, confidence)
        safest = np.array([shares[:, _safest(own), RATES] for own in seen])
        most_kept = min(most_kept, *(_held_out(rate.T, ~choosing, confidence)[0] for rate in safest.T))
    outcome = MORE if bold == safe else BETWEEN
    if most_kept < keep:
        safe = bold = _safest(means)
        outcome, saving, mixed = NEVER, math.nan, means[safe]
    _, mean_kept, p5_kept, served = mixed
    bracket = settings[safe], "" if bold == safe else settings[bold]
    return Answer(n, outcome, saving, saving - half, saving + half, mean_kept, p5_kept, served, *bracket)


def _safest(means: np.ndarray) -> int:
    return int(means[:, RATES].min(axis=1).argmax())


def _bracket(means: np.ndarray, keep: float) -> tuple[int, int, float]:
    """The setting that saves most within `keep`, its neighbour on the frontier, and the way to go towards it.

    If none keeps enough, or none saves more, both are the same setting.
    """
    saving, kept = means[:, SAVING], means[:, RATES].min(axis=1)
    safe = int(np.where(kept >= min(keep, kept.max()), saving, -np.inf).argmax())
    bolder = np.flatnonzero(saving > saving[safe])
    if kept[safe] < keep or not len(bolder):
        return safe, safe, 0.0
    bold = int(max(bolder, key=lambda setting: (kept[setting], saving[setting])))
    pairs = zip(means[safe, RATES], means[bold, RATES], strict=True)
    return safe, bold, min((high - keep) / (high - low) for high, low in pairs if low < keep)


def _savings(shares: np.ndarray, seen: np.ndarray, keep: float) -> np.ndarray:
    """Each replication's saving at the choice that the means `seen` lead to.

    A replication that keeps less than `keep` there pays for it at the frontier's slope, and one that keeps
    more gains. So luck in the rates flatters no choice, and their noise enters the interval.
    """
    safe, bold, weight = _bracket(seen, keep)
    mixed = (1 - weight) * shares[:, safe] + weight * shares[:, bold]
    if bold == safe:
        return mixed[:, SAVING]
    step = seen[bold] - seen[safe]
    tight = RATES.start + (seen[safe] + weight * step)[RATES].argmin()
    noise = (shares[:, bold, tight] - shares[:, safe, tight]).std() / math.sqrt(len(shares) / 2)
    slope = step[SAVING] / max(-step[tight], noise, 1e-9)  # a step within the noise tells no slope
    return mixed[:, SAVING] + slope * (mixed[:, tight] - keep)


def _halves(n: int) -> np.ndarray:
    """A row for each split, true for the replications that choose."""
    if math.comb(n, n // 2) <= MAX_SPLITS:
        return np.array([np.isin(range(n), half) for half in itertools.combinations(range(n), n // 2)])
    return np.random.default_rng(0).permuted(np.tile(np.arange(n) < n // 2, (MAX_SPLITS, 1)), axis=1)


def _held_out(values: np.ndarray, judging: np.ndarray, confidence: float) -> tuple[float, float]:
    """The mean of the judges' values, by split and replication, and half of its jackknife interval.

    The jackknife leaves a replication out of both choosing and judging. If every split makes the same
    choice, this is Student's interval.
    """
    from scipy.special import stdtrit

    n, judges = values.shape[1], judging.astype(float)
    pairs = judges.T @ (judges * values) / (judges.T @ judges)  # [i, j]: j's value where i did not choose
    without = (pairs.sum(axis=1) - pairs.diagonal()) / (n - 1)
    half = stdtrit(n - 1, (1 + confidence) / 2) * math.sqrt(n - 1) * without.std()
    return float(pairs.diagonal().mean()), float(half)


def text_rows(answers: pd.DataFrame) -> list[list[str]]:
    """A header, and a row for each answer."""
    keys = list(answers.columns[: answers.columns.get_loc("keep")])
    rows = [[*keys[:-1], "Method", "Keep", "n", "Saved (%)", "Mean kept", "5th pct. kept", "Where"]]
    for row in answers.to_dict("records"):
        saving = plus_minus(100 * row["saving"], 100 * (row["high"] - row["saving"]))
        kept = [percent(row["mean_kept"]), percent(row["p5_kept"])]
        rows.append([*(str(row[key]) for key in keys), percent(row["keep"]), str(row["n"]), saving, *kept])
        rows[-1].append(_where(row))
    return rows


def _where(row: dict) -> str:
    setting = f": {row['setting']}" if row["setting"] else ""
    said = {
        BETWEEN: f"Between {row['setting']} and {row['next_setting']}",
        MORE: "Keeps more" + (f", even at its most saving{setting}" if setting else ""),
        NEVER: f"Never reaches {percent(row['keep'])}" + (f"; nearest{setting}" if setting else ""),
    }.get(row["outcome"], "No replication is done for all its settings")
    if row["outcome"] == NEVER and min(row["mean_kept"], row["p5_kept"]) >= row["keep"]:
        said += ", which fails where it was not chosen"
    if abs(row["served"] - 1) > SAME_TRAFFIC:
        said += f". It serves {row['served']:.1%} of the baseline's traffic"
    return said
