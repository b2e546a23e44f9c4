"""The replay of known calls."""

from dataclasses import dataclass

import numpy as np

from simhet.traffic.calls import Calls
from simhet.traffic.source import Host, Process, behind_changes


@dataclass
class Replay:
    calls: Calls

    def run(self, sim: Host, rng: np.random.Generator) -> Process:
        for visit in self._visits():
            yield from behind_changes(sim, self.calls.start_s[visit[0]])
            sim.env.process(self._visit(sim, visit))

    def _visits(self) -> list[np.ndarray]:
        """The runs of one UE's rows that follow each other without a gap, in order of arrival."""
        calls = self.calls
        rows = np.lexsort((calls.end_s, calls.start_s, calls.ue.astype(str)))
        before, after = rows[:-1], rows[1:]
        breaks = (calls.ue[after] != calls.ue[before]) | (calls.start_s[after] != calls.end_s[before])
        visits = np.split(rows, np.flatnonzero(breaks) + 1) if len(rows) else []
        return sorted(visits, key=lambda visit: calls.start_s[visit[0]])

    def _visit(self, sim: Host, rows: np.ndarray) -> Process:
        calls = self.calls
        x_m, y_m = calls.xy_m[rows[0]]
        ue = sim.add_ue(x_m, y_m, calls.demand_bps[rows[0]], name=str(calls.ue[rows[0]]))
        for row in rows[1:]:
            yield sim.at(calls.start_s[row])
            if sim.is_active(ue):
                sim.set_demand(ue, calls.demand_bps[row])
                sim.move_ues([ue], calls.xy_m[[row]])
        yield sim.at(calls.end_s[rows[-1]])
        if sim.is_active(ue):
            sim.remove_ue(ue)
