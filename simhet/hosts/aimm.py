"""A radio intelligent controller (RIC) for the AIMM simulator."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simhet.arguments import number
from simhet.errors import InputError
from simhet.extras import need
from simhet.model.snapshot import Snapshot
from simhet.model.solution import Solution
from simhet.radio.cells import numbered_names
from simhet.search.optimize import optimize_offsets
from simhet.traffic.source import Process

if TYPE_CHECKING:
    from AIMM_simulator import RIC
else:
    RIC = need("AIMM_simulator", "aimm").RIC

SILENT_DBM = -300.0  # AIMM cannot switch a cell off, and needs a finite power to report its gains
AMOUNTS = ("energy_j", "offered_bits", "served_bits", "overload_s")
RECORDED = {"time_s": "float64", "duration_s": "float64", "cell": "str", "tier": "str"}
RECORDED |= dict.fromkeys((*AMOUNTS, "power_w", "load", "ues", "offset_db"), "float64")


class TsoRic(RIC):
    """Every `interval` seconds it reads the UEs' reports, runs TSO, and sets attachments and powers.

    AIMM's powers and noise are for the whole band, so the band is one resource unit here. The power that a
    cell has when the run starts is its pilot and its limit.

    Args:
        demand_bps: one number, one for each of `sim.UEs`, or a function of an AIMM UE.
        small_cells: the AIMM cells that take an offset. By default, all below the highest power.
    """

    def __init__(
        self,
        sim: Any,
        demand_bps: ArrayLike | Callable[[Any], float],
        *,
        small_cells: Iterable[Any] | None = None,
        interval: float = 10.0,
        levels_db: Iterable[float] = range(11),
        seed: int = 0,
    ) -> None:
        super().__init__(sim, number("interval", interval, 1e-6, 1e10, "a positive number of seconds"))
        self.demand_bps, self.levels_db = demand_bps, list(levels_db)
        self.solution: Solution | None = None  # the latest
        self._small = None if small_cells is None else list(small_cells)
        self._rng = np.random.default_rng(seed)
        self._ticks: list[dict[str, Any]] = []
        self._running = False

    def loop(self) -> Process:
        if self._running:
            return  # each `Sim.run` starts the loop anew, while the first one goes on
        cells = self.sim.cells
        self._pilot_dbm = np.array([cell.get_power_dBm() for cell in cells], float)
        if self._small is None:
            self._tunable = self._pilot_dbm < self._pilot_dbm.max(initial=-np.inf)
        elif all(cell in cells for cell in self._small):
            self._tunable = np.array([cell in self._small for cell in cells])
        else:
            raise InputError("small_cells must hold cells of this Sim, as sim.make_cell returns them.")
        self._running = True
        while True:
            start_db = self.solution.offsets_db if self.solution else None
            seed = int(self._rng.integers(2**31))
            self.solution = optimize_offsets(self._measure(), self.levels_db, seed=seed, start_db=start_db)
            self._apply(self.solution)
            self._record(self.solution)
            yield self.sim.wait(self.interval)

    @property
    def cells(self) -> pd.DataFrame:
        """The traces so far, like `Result.cells`: a row for each tick and cell, held until the next tick."""
        if not self._ticks:
            return pd.DataFrame(columns=list(RECORDED)).astype(RECORDED)
        times_s, count = np.array([tick["time_s"] for tick in self._ticks]), len(self._tunable)
        tiers = np.where(self._tunable, "small", "macro")
        rows = pd.DataFrame(
            {
                key: np.concatenate([np.broadcast_to(tick[key], count) for tick in self._ticks])
                for key in self._ticks[0]
            }
        ).assign(
            duration_s=np.diff(times_s, append=self.sim.env.now).repeat(count),
            cell=np.tile(numbered_names(tiers), len(times_s)),
            tier=np.tile(tiers, len(times_s)),
        )
        for key in AMOUNTS:
            rows[key] *= rows.duration_s
        return rows.loc[rows.duration_s > 0, list(RECORDED)].astype(RECORDED)

    def _measure(self) -> Snapshot:
        cells, ues = self.sim.cells, self.sim.UEs
        self._check(cells, ues)
        # AIMM has no reports at time 0, keeps old ones, and drops weak ones. So ask for them all anew.
        for cell in cells:
            cell.reports["rsrp"].clear()
        for ue in ues:
            ue.send_rsrp_reports(threshold=-np.inf)
        gain_db = [[cell.get_rsrp(ue.i) - cell.get_power_dBm() for cell in cells] for ue in ues]
        demand_bps = self.demand_bps
        return Snapshot(
            gain_db=np.reshape(gain_db, (len(ues), len(cells))),
            demand_bps=[demand_bps(ue) for ue in ues] if callable(demand_bps) else demand_bps,
            pilot_dbm=self._pilot_dbm,
            max_power_w=10 ** (self._pilot_dbm / 10 - 3),
            tunable=self._tunable,
            noise_w=10 ** (ues[0].noise_power_dBm / 10 - 3) if ues else 1.0,
            bandwidth_hz=cells[0].bw_MHz * 1e6,
        )

    def _check(self, cells: list[Any], ues: list[Any]) -> None:
        """Refuse what would make AIMM's network another than the one that is solved."""
        faults = {
            "no MME, which would undo its attachments": self.sim.mme is not None,
            "all cells to be made before the run starts": not cells or len(cells) != len(self._pilot_dbm),
            "the same bw_MHz in all cells": len({cell.bw_MHz for cell in cells}) > 1,
            "the same noise_power_dBm in all UEs": len({ue.noise_power_dBm for ue in ues}) > 1,
            "MIMO_gain_dB=0 in all cells": any(cell.MIMO_gain_dB for cell in cells),
            "all subbands unmasked": any((cell.subband_mask != 1).any() for cell in cells),
        }
        if broken := [what for what, fault in faults.items() if fault]:
            raise InputError(f"TsoRic needs {', and '.join(broken)}.")

    def _apply(self, solution: Solution) -> None:
        cells, ues = self.sim.cells, self.sim.UEs
        for cell, power_w in zip(cells, solution.power_w, strict=True):
            cell.set_power_dBm(float(10 * np.log10(power_w) + 30) if power_w > 0 else SILENT_DBM)
        for ue, serving in zip(ues, solution.serving, strict=True):
            best = cells[serving] if serving >= 0 else None
            if ue.serving_cell is not best:
                ue.detach()
                if best is not None:
                    ue.attach(best)
        for ue in ues:
            ue.send_rsrp_reports(threshold=-np.inf)
            ue.send_subband_cqi_report()

    def _record(self, solution: Solution) -> None:
        """Keep each column as a rate, since the length of the interval is not known yet."""
        offered_bps = solution.per_cell(solution.snapshot.demand_bps).astype(float)
        offset_db = np.zeros(len(self._tunable))
        offset_db[self._tunable] = solution.offsets_db
        self._ticks.append(
            {
                "time_s": self.sim.env.now,
                "energy_j": solution.power_w * solution.load,
                "offered_bits": offered_bps,
                "served_bits": offered_bps * solution.served_share,
                "overload_s": (solution.served_share < 1).astype(float),
                "power_w": solution.power_w,
                "load": solution.load,
                "ues": solution.per_cell(None),
                "offset_db": offset_db,
            }
        )
