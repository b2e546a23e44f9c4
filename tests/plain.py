"""Second opinions: plain NumPy that shares no code with simhet, and networks to try them on."""

import json
from pathlib import Path

import numpy as np

import simhet

CASES = Path(__file__).parent / "cases"
DROPS = sorted((CASES / "snapshots").glob("*.json"))
FIELDS = ("gain_db", "pilot_dbm", "max_power_w", "tunable", "noise_w", "bandwidth_hz")


def read_drop(path):
    case = json.loads(path.read_text())
    return simhet.Snapshot(demand_bps=0, **{key: case[key] for key in FIELDS}), case


def changed(snapshot, **fields):
    return simhet.Snapshot(**{key: getattr(snapshot, key) for key in (*FIELDS, "demand_bps")} | fields)


def random_snapshot(seed, macros=3, smalls=4, ues=40, demand_bps=4e5):
    """Cells and UEs scattered over a square, with the paper's link budget."""
    rng = np.random.default_rng(seed)
    side_m = 800 * np.sqrt(max(macros, 1))
    cells_m, ues_m = rng.uniform(0, side_m, (macros + smalls, 2)), rng.uniform(0, side_m, (ues, 2))
    distance_m = np.maximum(np.linalg.norm(ues_m[:, None] - cells_m, axis=2), 10)
    small = np.arange(macros + smalls) >= macros
    return simhet.Snapshot(
        gain_db=-137.7 - 35.2 * np.log10(distance_m / 1000) + rng.normal(0, 8, distance_m.shape),
        demand_bps=demand_bps * rng.choice([0, 0.5, 1, 1, 2], ues),
        pilot_dbm=np.where(small, 17, 20),
        max_power_w=np.where(small, 0.05, 0.2),
        tunable=small,
        noise_w=7.17e-16,
        bandwidth_hz=4.5e6,
    )


def serving(snapshot, offsets_db):
    offset_db = np.zeros(len(snapshot.tunable))
    offset_db[snapshot.tunable] = offsets_db
    return np.argmax(snapshot.pilot_dbm + snapshot.gain_db + offset_db, axis=1)


def needed_load(snapshot, cell, power_w, sent_w):
    """f_i of the model page, for cells at `power_w` among interferers that send `sent_w`."""
    gain = 10 ** (snapshot.gain_db / 10)
    own = np.arange(gain.shape[1]) == cell[:, None]
    sinr = power_w[cell] * gain[own] / (np.where(own, 0, gain) @ sent_w + snapshot.noise_w)
    wants = snapshot.demand_bps > 0
    share = snapshot.demand_bps[wants] * np.log(2) / (snapshot.bandwidth_hz * np.log1p(sinr[wants]))
    return np.bincount(cell[wants], share, gain.shape[1])


def bisection(snapshot, offsets_db, target=1.0):
    """The paper's solver: every cell bisects for its target load, in rounds, until nothing moves."""
    cell, gain = serving(snapshot, offsets_db), 10 ** (snapshot.gain_db / 10)
    cells = gain.shape[1]
    own = np.arange(cells) == cell[:, None]
    busy = np.bincount(cell, snapshot.demand_bps, cells) > 0
    sent_w = np.zeros(cells)
    for _ in range(20_000):
        per_watt = gain[own] / (np.where(own, 0, gain) @ sent_w + snapshot.noise_w)
        low, high = np.full(cells, 1e-25), snapshot.max_power_w.copy()
        for _ in range(52):
            middle = np.sqrt(low * high)
            rate_bps = snapshot.bandwidth_hz * np.log1p(middle[cell] * per_watt) / np.log(2)
            need = np.bincount(cell, snapshot.demand_bps / rate_bps, cells)
            low, high = np.where(need > target, middle, low), np.where(need > target, high, middle)
        previous_w, sent_w = sent_w, busy * high * np.minimum(need, 1)
        if np.allclose(sent_w, previous_w, rtol=1e-12, atol=0):
            return busy * high, need
    raise AssertionError("the bisection did not settle")
