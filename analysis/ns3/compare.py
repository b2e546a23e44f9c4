"""simhet's loads against ns-3's, for docs/trust.md: python analysis/ns3/compare.py"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import simhet
from simhet.analysis import style
from simhet.model.rate import RATES, Rate, rate_curve

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases" / "ns3"
# From rate-curve.csv alone, and so not from the networks on which it is judged.
FITTED = Rate(efficiency=0.663, gap_db=4.39, max_bps_per_hz=3.89)
CURVES = RATES | {"Fitted to one link": FITTED}
FULL_LOAD = "Fitted, neighbours at full load"


def bps_per_hz(curve, sinr):
    nats = [rate_curve(one / curve.gap, curve.top_sinr)[0] for one in sinr]
    return curve.efficiency * np.array(nats) / np.log(2)


def coupled_load(case, curve):
    snapshot = simhet.Snapshot(**case["snapshot"], rate=curve._asdict())
    solution = simhet.solve_load(snapshot, case["offset_db"], snapshot.max_power_w)
    assert list(solution.serving) == case["serving"]
    return solution.load


def uncoupled_load(case, curve):
    """The loads if every neighbour sent all the time, which is the usual shortcut."""
    net, serving = case["snapshot"], case["serving"]
    heard_w = 10 ** (np.array(net["gain_db"]) / 10) * net["max_power_w"]
    own_w = heard_w[np.arange(len(serving)), serving]
    sinr = own_w / (heard_w.sum(axis=1) - own_w + net["noise_w"])
    shares = net["demand_bps"] / (net["bandwidth_hz"] * bps_per_hz(curve, sinr))
    return np.minimum(1, np.bincount(serving, shares, minlength=len(net["max_power_w"])))


def loads():
    """A row for each cell, with its load in ns-3 and in each model."""
    networks = []
    for case in json.loads((CASES / "networks.json").read_text()):
        models = {name: coupled_load(case, curve) for name, curve in CURVES.items()}
        models[FULL_LOAD] = uncoupled_load(case, FITTED)
        networks.append(pd.DataFrame({"ns-3": case["ns3_load"]} | models))
    return pd.concat(networks, ignore_index=True)


def table_rows(loads):
    """Total load over ns-3's, mean absolute error, and correlation."""
    measured = loads["ns-3"]
    for name, load in loads.drop(columns="ns-3").items():
        ratio, error = load.sum() / measured.sum(), (load - measured).abs().mean()
        label = f"`{name}`" if name in RATES else name
        yield f"| {label} | {ratio:.2f} | {error:.2f} | {load.corr(measured):.2f} |"


def figure_of(loads):
    figure = Figure(figsize=(9.5, 6.4), layout="constrained")
    link, *panels = (style.axes(ax) for ax in figure.subplots(2, 3).flat)
    measured = pd.read_csv(CASES / "rate-curve.csv")
    snr_db = np.linspace(-8, 30, 200)
    link.plot(measured.snr_db, measured.bit_per_s_per_hz, "k.", markersize=4, label="ns-3")
    for (name, curve), colour, dashes in zip(CURVES.items(), style.COLOURS, style.DASHES, strict=False):
        rates = bps_per_hz(curve, 10 ** (snr_db / 10))
        link.plot(snr_db, rates, dashes, color=colour, label=name)
    link.set(title="One link", xlabel="SNR (dB)", ylabel="Rate (bit/s/Hz)", ylim=(0, None))
    link.legend(frameon=False, fontsize="small")
    for ax, name, colour in zip(panels, [*CURVES, FULL_LOAD], style.COLOURS, strict=False):
        ax.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8)
        ax.scatter(loads["ns-3"], loads[name], s=14, color=colour, linewidths=0, clip_on=False)
        ax.set(title=name, xlabel="Load in ns-3", ylabel="Load in the model")
        ax.set(xlim=(0, 1), ylim=(0, 1))
    return figure


if __name__ == "__main__":
    found = loads()
    print(*table_rows(found), sep="\n")
    print(f"ns-3: {len(found)} cells, with a mean load of {found['ns-3'].mean():.2f}")
    figure_of(found).savefig(ROOT / "docs" / "img" / "ns3.png", dpi=110)
