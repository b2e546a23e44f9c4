"""Measure the values of tests/cases/ns3 again in ns-3, and print them beside the stored ones.

    apt-get install libns3-dev libgsl-dev libsqlite3-dev        # Debian 12 has ns-3.37
    g++ -std=c++17 -O1 analysis/ns3/lte_load.cc -o lte_load \
        -lns3-{lte,core,network,internet,mobility,propagation,spectrum}
    python analysis/ns3/measure.py ./lte_load
"""

import argparse
import csv
import json
import math
import subprocess
from pathlib import Path

CASES = Path(__file__).parents[2] / "tests" / "cases" / "ns3"
RESOURCE_BLOCKS, BLOCK_HZ = 25, 180e3
NOISE_W = 10 ** ((-204 + 5) / 10) * BLOCK_HZ  # in one block, with a noise figure of 5 dB


def simulate(program, power_w, gain_db, serving, demand_bps, *options):
    """ns-3's loads and rates. `power_w` is each cell's, per resource block."""
    power_dbm = [10 * math.log10(1000 * RESOURCE_BLOCKS * watts) for watts in power_w]
    rows = [[len(power_w), len(gain_db)], power_dbm]
    rows += [[cell, demand_bps, *gains] for cell, gains in zip(serving, gain_db, strict=True)]
    network = "\n".join(" ".join(map(str, row)) for row in rows)
    return json.loads(subprocess.check_output([program, *options], input=network, text=True))


def link_bps_per_hz(program, snr_db):
    """What one link delivers when it is offered more than it can carry."""
    power_w = 0.2
    gain_db = snr_db + 10 * math.log10(NOISE_W / power_w)
    alone = simulate(program, [power_w], [[gain_db]], [0], 2e7, "--period=0.005", "--warm=0.3", "--span=1")
    return alone["delivered_bps"][0] / (RESOURCE_BLOCKS * BLOCK_HZ)


def main():
    parser = argparse.ArgumentParser(description="Repeat the stored ns-3 measurements.")
    parser.add_argument("program", help="the built lte_load.cc")
    program = parser.parse_args().program
    for row in csv.DictReader((CASES / "rate-curve.csv").read_text().splitlines()):
        now = link_bps_per_hz(program, float(row["snr_db"]))
        print(f"{row['snr_db']:>3} dB: stored {row['bit_per_s_per_hz']}, now {now:.4f} bit/s/Hz", flush=True)
    for case in json.loads((CASES / "networks.json").read_text()):
        net = case["snapshot"]
        now = simulate(program, net["max_power_w"], net["gain_db"], case["serving"], net["demand_bps"])
        delivered = sum(now["delivered_bps"]) / sum(now["offered_bps"])
        print(f"stored {case['ns3_load']}\nnow    {now['load']}, {delivered:.2%} delivered", flush=True)


if __name__ == "__main__":
    main()
