"""The cells' counters, which a controller reads as it would those of real equipment."""

from collections.abc import Mapping

import numpy as np

from simhet.measures import value
from simhet.sim.ledger import count_all
from simhet.sim.network import Network


class Counters:
    """Each reading covers the time since the last. Reading changes nothing in the network."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._before: dict[str, np.ndarray] = {}

    def read(self) -> dict[str, np.ndarray]:
        """Each cell's totals and their `duration_s`, and the network's `bits_by_rate`."""
        network = self._network
        time_s, accounts = network.catch_up(), network.ues.copy_accounts()
        count_all(accounts, time_s)
        before, self._before = self._before, network.recorder.since_start(accounts)
        self._before["duration_s"] = np.full(len(network.switches.cells), time_s)
        return {name: np.maximum(total - before.get(name, 0), 0) for name, total in self._before.items()}


def means(total: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """From a reading, the fields of an `Observation`."""
    return {
        "mean_ues": np.nan_to_num(value("ues", total)),
        "served_bits": total["served_bits"],
        "download_bps": value("download_bps", total),
        "asleep_share": np.nan_to_num(value("asleep_share", total)).round(9),  # so that all the time is 1
    }
