"""Playing a run's state file by file at set times, for its user-perceived throughput (UPT)."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from simhet.model.downloads import overload, overload_text, play
from simhet.sim import reading
from simhet.sim.clock import WATCH
from simhet.sim.network import Network
from simhet.sim.parts import Sampling
from simhet.sim.recorder import Write
from simhet.traffic.source import Process

COLUMNS = {"time_s": "float64", "ue": "int64", "cell": "str"}
COLUMNS |= dict.fromkeys(("start_s", "end_s", "upt_bps"), "float64")


def no_downloads() -> pd.DataFrame:
    return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)


class DownloadSampler:
    """Only reads the network. Each sample has a stream of its own, so a baseline meets the same files."""

    def __init__(self, network: Network, sampling: Sampling, names: np.ndarray, write: Write) -> None:
        self._network, self._sampling, self._write = network, sampling, write
        self._names = np.array([*map(str, names), ""])
        self._taken = 0
        self._upt_bps: list[np.ndarray] = []  # of each sample after the warm-up
        self._summary: dict[str, float] | None = None  # until the next sample
        self._full = np.zeros(len(names), bool)  # by cell, in any sample
        self._dropped = 0

    def process(self) -> Process:
        for time_s, rng in self._samples():
            yield self._network.clock.at(time_s, WATCH)
            self._take(rng)

    def summary(self) -> dict[str, float]:
        """Over all files. As with other ratios, each is 0 if there were none."""
        if self._summary is None:
            upt_bps = np.concatenate([[], *self._upt_bps])
            known_bps = upt_bps if len(upt_bps) else np.zeros(1)
            self._summary = {
                "files": len(upt_bps),
                "upt_mean_bps": float(known_bps.mean()),
                "upt_median_bps": float(np.median(known_bps)),
                "upt_p5_bps": float(np.quantile(known_bps, 0.05)),
                "dropped_files_share": int((upt_bps == 0).sum()) / len(known_bps),
            }
        return self._summary

    def doubt(self) -> str:
        """A warning, if any cell was full."""
        return overload_text(self._names[:-1][self._full], self._dropped) if self._full.any() else ""

    def _samples(self) -> Iterator[tuple[float, np.random.Generator]]:
        """The time and the stream of each that is still to come. Random times avoid a controller's rhythm."""
        sampling = self._sampling
        for index in (
            range(self._taken, len(sampling.at_s)) if sampling.at_s else itertools.count(self._taken)
        ):
            key = (*sampling.seed.spawn_key, index)
            rng = np.random.default_rng(np.random.SeedSequence(sampling.seed.entropy, spawn_key=key))
            yield sampling.at_s[index] if sampling.at_s else (index + rng.random()) * sampling.every_s, rng

    def _take(self, rng: np.random.Generator) -> None:
        network, time_s = self._network, self._network.clock.now_s
        solution = reading.solution(network, copy=False)
        files = play(solution, self._sampling.file_bits, self._sampling.duration_s, rng)
        full, dropped = overload(solution, files)
        self._full, self._dropped = self._full | full, self._dropped + dropped
        if time_s >= network.recorder.warm_up_s:
            self._upt_bps.append(files.upt_bps.to_numpy())
        self._taken, self._summary = self._taken + 1, None
        rows = files.assign(time_s=time_s, ue=network.ues.ids[files.ue], cell=self._names[files.cell])
        self._write("downloads", rows[list(COLUMNS)].astype(COLUMNS))
