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


OPERATOR_DROPS = sorted((CASES / "operator").glob("drop-*.json"))


def random_operator(seed, masts=4, carriers=3, smalls=4, ues=60, demand_bps=1e6):
    """The arguments of a Snapshot with several carriers on each mast. Only carrier 0 never sleeps."""
    rng = np.random.default_rng(seed)
    side_m = 500 * np.sqrt(masts)
    places_m, ues_m = rng.uniform(0, side_m, (masts + smalls, 2)), rng.uniform(0, side_m, (ues, 2))
    distance_m = np.maximum(np.linalg.norm(ues_m[:, None] - places_m, axis=2), 10)
    loss_db = 125 + 37 * np.log10(distance_m / 1000) + rng.normal(0, 6, distance_m.shape)
    place = np.r_[np.repeat(np.arange(masts), carriers), masts + np.arange(smalls)]
    carrier = np.r_[np.tile(np.arange(carriers), masts), np.full(smalls, carriers - 1)]
    small, units = place >= masts, np.array([50, 100, 75, 100, 25])[:carriers]
    idle_w = np.where(small, 8.0, 90.0)
    return {
        "gain_db": -loss_db[:, place] - 4 * carrier - 8 * small,
        "demand_bps": demand_bps * rng.choice([0, 0.5, 1, 1, 2], ues),
        "pilot_dbm": np.where(small, 2.0, 15.0),
        "max_power_w": np.where(small, 0.02, 0.4),
        "tunable": small | (carrier > 0),
        "noise_w": 5.7e-15,
        "bandwidth_hz": 180e3 * units[carrier],
        "resource_units": units[carrier],
        "carrier": carrier,
        "preference_db": 4 * np.arange(carriers) + 3 * (np.log(units) + rng.gumbel(size=(ues, carriers))),
        "min_level_dbm": -120,
        "rate": {"efficiency": 0.6, "gap_db": 0, "max_bps_per_hz": 4.4},
        "site_power": {
            "idle_w": idle_w,
            "busy_w": 1.6 * idle_w,
            "slope": np.where(small, 10.0, 6.0),
            "sleep_w": 0.45 * idle_w,
        },
    }


def iterate(given, offsets_db, target, backoff_db):
    """Each UE's cell, and each cell's power, load and draw, by plain iteration and bisection."""
    gain_db, carrier, rate, site = (given[key] for key in ("gain_db", "carrier", "rate", "site_power"))
    offset_db = np.zeros(len(carrier))
    offset_db[given["tunable"]] = offsets_db
    level_dbm = given["pilot_dbm"] + gain_db
    score_db = level_dbm + offset_db + given["preference_db"][:, carrier]
    score_db[level_dbm < given["min_level_dbm"]] = -np.inf
    serving = np.where(score_db.max(axis=1) > -np.inf, score_db.argmax(axis=1), -1)
    wants = (serving >= 0) & (given["demand_bps"] > 0)
    cell, gain, demand_bps = serving[wants], 10 ** (gain_db[wants] / 10), given["demand_bps"][wants]
    own = np.arange(len(carrier)) == cell[:, None]
    rivals = np.where(own | (carrier != carrier[cell, None]), 0, gain)

    def need(power_w, per_watt):
        per_hz = rate["efficiency"] * np.log1p(power_w[cell] * per_watt) / np.log(2)
        rate_bps = given["bandwidth_hz"][cell] * np.minimum(per_hz, rate["max_bps_per_hz"])
        return np.bincount(cell, demand_bps / rate_bps, len(carrier))

    sent_w, limit_w = np.zeros(len(carrier)), given["max_power_w"]
    for _ in range(20_000):
        per_watt = gain[own] / (rivals @ sent_w + given["noise_w"]) / 10 ** (rate["gap_db"] / 10)
        low_w, power_w = np.maximum(limit_w * 10 ** (-backoff_db / 10), 1e-20), limit_w
        for _ in range(48):
            middle_w = np.sqrt(low_w * power_w)
            short = need(middle_w, per_watt) > target
            low_w, power_w = np.where(short, middle_w, low_w), np.where(short, power_w, middle_w)
        load = np.minimum(need(power_w, per_watt), 1)
        previous_w, sent_w = sent_w, power_w * load
        if np.allclose(sent_w, previous_w, rtol=1e-11, atol=0):
            awake_w = (
                site["idle_w"] + load * site["busy_w"] + site["slope"] * given["resource_units"] * sent_w
            )
            return (
                serving,
                power_w * (load > 0),
                load,
                np.where(offset_db > -np.inf, awake_w, site["sleep_w"]),
            )
    raise AssertionError("the iteration did not settle")


def random_site(seed, masts=4, **sizes):
    """`random_operator` with reference signals, a radio for each mast's upper carriers, and a meter."""
    given, rng = random_operator(seed, masts, **sizes), np.random.default_rng(seed)
    cells = np.arange(len(given["carrier"]))
    given["preference_db"][rng.random(len(given["gain_db"])) < 0.2, 2] = -np.inf
    given["site_power"] |= {"fixed_w": 30.0 * (cells < 3 * masts), "overhead": 1.3}
    return given | {
        "noise_w": np.array([5.7e-15, 5.7e-15, 11.4e-15])[given["carrier"]],
        "reference_share": np.array([0.095, 0.143, 0.05])[given["carrier"]],
        "radio": cells - ((cells < 3 * masts) & (given["carrier"] == 2)),
        "max_loss_db": 133,
    }


def rates_bps(snapshot, solution, sending=None):
    """Each UE's rate on all of its cell's resources, among the powers and loads of a solution."""
    cell, share = solution.serving, snapshot.reference_share
    sending = ~solution.asleep if sending is None else sending
    emitted_w = (1 - share) * solution.load * solution.power_w + share * snapshot.max_power_w * sending
    gain, own = 10 ** (snapshot.gain_db / 10), np.arange(len(share)) == cell[:, None]
    heard_w = np.where(own | (snapshot.carrier != snapshot.carrier[cell, None]), 0, gain) @ emitted_w
    noise_w, width_hz = (
        np.broadcast_to(value, len(share))[cell] for value in (snapshot.noise_w, snapshot.bandwidth_hz)
    )
    sinr = solution.power_w[cell] * (gain * own).sum(axis=1) / (heard_w + noise_w)
    return width_hz * np.minimum(snapshot.rate.efficiency * np.log2(1 + sinr), snapshot.rate.max_bps_per_hz)


def downloads(snapshot, solution, sending=None):
    """The served and the download rates of the UEs that are served."""
    spare_bps = rates_bps(snapshot, solution, sending) * (1 - solution.load[solution.serving])
    served = solution.served_bps > 0
    return solution.served_bps[served], np.maximum(solution.served_bps, spare_bps)[served], served
