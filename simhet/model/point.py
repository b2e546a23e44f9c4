"""An operating point: an array with a column for each cell, and the rows that are named here."""

import numpy as np

from simhet.model.cell import UNLIMITED_W
from simhet.model.compiled import SUMS, kernel, subkernel
from simhet.model.rate import rate_curve

POWER = 0  # per resource unit, as is the next
SENT = 1  # load × power
LOAD = 2
SERVED = 3  # the share of its demand that is served
SHORT = 4  # the share that is beyond the target load
LATE = 5  # as in `Fit`
REFERENCE = 6  # an input: the power of its reference signals, which is 0 unless it is awake
EMITTED = 7  # what others hear of it: those signals, and its data


def idle_point(cells: int) -> np.ndarray:
    point = np.zeros((8, cells))
    point[SERVED] = 1
    return point


@kernel()
def keeps_to_target(point: np.ndarray) -> bool:
    """Whether every cell does so within its limit. A power near the stand-in for infinity is no answer."""
    keeps = True
    for cell in range(point.shape[1]):
        keeps &= point[SHORT, cell] == 0 and point[POWER, cell] < UNLIMITED_W / 1e3
    return keeps


@subkernel(fastmath=SUMS)
def _received_w(gain: np.ndarray, ue: int, by_column_w: np.ndarray, columns: int, own: int) -> float:
    total_w = 0.0
    for column in range(columns):
        total_w += gain[ue, column] * (by_column_w[column] if column != own else 0.0)
    return total_w


@kernel(allocates=True)
def fill_heard(
    cells: np.ndarray,
    gain: np.ndarray,
    serving: np.ndarray,
    carrier: int,
    emitted_w: np.ndarray,
    heard_w: np.ndarray,
) -> np.ndarray:
    """For each UE of a carrier: the noise, and what it hears of the carrier's other cells.

    `gain` has a column for each cell, or only for each of the carrier's. Returns each cell's column.
    """
    by_column_w, column = np.empty(gain.shape[1] + 1), np.empty(len(cells), np.int64)
    columns, silent = 0, True
    for cell in range(len(cells)):
        column[cell] = columns
        by_column_w[columns] = emitted_w[cell] if cells[cell].carrier == carrier else 0.0
        silent &= by_column_w[columns] == 0
        columns += cells[cell].carrier == carrier or gain.shape[1] == len(cells)
    for ue in range(len(serving)):
        cell = serving[ue]
        if cell >= 0 and cells[cell].carrier == carrier:
            heard_w[ue] = cells[cell].noise_w + _received_w(
                gain, ue, by_column_w, 0 if silent else columns, column[cell]
            )
    return column


@kernel(allocates=True)
def fill_rates(
    cells: np.ndarray,
    gain: np.ndarray,
    serving: np.ndarray,
    carrier: int,
    point: np.ndarray,
    rate_bps: np.ndarray,
) -> None:
    """For each UE of a carrier, the rate that all of its cell's resources would give it.

    A cell with no demand counts at its limit.
    """
    heard_w = rate_bps  # until each is replaced
    column = fill_heard(cells, gain, serving, carrier, point[EMITTED], heard_w)
    for ue in range(len(serving)):
        cell = serving[ue]
        if cell >= 0 and cells[cell].carrier == carrier:
            own = cells[cell]
            power_w = point[POWER, cell] if point[LOAD, cell] else own.limit_w
            sinr = power_w * gain[ue, column[cell]] / (own.gap * heard_w[ue])
            rate_bps[ue] = rate_curve(sinr, own.top_sinr)[0] / own.nats_per_bit
