"""One solution, played file by file: 3GPP's FTP model 3, with processor sharing in each cell.

A file of UE j in cell i, which has n_i files under way, moves at rate_j / n_i. That rate follows from

    heard_j = σ² + Σ_k g_jk (ρ_k limit_k + [n_k > 0] (1 − ρ_k) p_k)    over its carrier's other awake cells
"""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from simhet.arguments import checked_seed, number
from simhet.errors import InputError, SimhetWarning
from simhet.model.compiled import kernel, record, subkernel
from simhet.model.point import REFERENCE
from simhet.model.rate import rate_curve
from simhet.model.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

MOST_PER_CELL = 100  # files under way. At a load of 0.9, one file in 400,000 meets a cell that is so full.
MOST_FILES = 20_000_000
MARGIN = 0.25  # of the duration: files come for so long before and after it, so that its ends are not quiet
OPENING = "Downloads met cells at full load"

FILE = record(
    ("ue", "i8"),
    ("cell", "i8"),
    ("start_s", "f8"),
    ("end_s", "f8"),
    ("left_bits", "f8"),
    ("signal_w", "f8"),
    ("quiet_w", "f8"),  # what its UE hears while no cell has a file: noise and reference signals
    ("heard_w", "f8"),
    ("rate_bps", "f8"),  # on all of its cell's resources
)
SENDER = record(("reference_w", "f8"), ("data_w", "f8"), ("files", "i8"))  # a cell, as others hear it


def simulate_downloads(
    solution: Solution, file_bytes: float = 500_000, duration_s: float = 60.0, seed: int = 1
) -> "pd.DataFrame":
    """Play a solution file by file, at its association and powers.

    Each UE's files come at Poisson times, and add up to its demand. A cell shares its time equally among its
    files, and its data interferes only while it has one. With 100 files it drops the next.

    Returns a row for each file that starts within `duration_s`, with the indices of its `ue` and `cell`, its
    `start_s` and `end_s`, and `upt_bps`: the user-perceived throughput, its size over its delay.
    A file that is dropped, or whose UE has no cell (-1), has the end NaN and a UPT of 0.
    It warns of cells that drop files or are at full load, since their queues may have no steady state.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"Expected a Solution, not {solution!r:.60}. solve_power(snapshot) makes one.")
    file_bytes = number("file_bytes", file_bytes, 1, 1e15, "finite and 1 or more")
    duration_s = number("duration_s", duration_s, 1e-6, 1e10, "positive and finite")
    table = play(solution, 8 * file_bytes, duration_s, np.random.default_rng(checked_seed(seed)))
    full, dropped = overload(solution, table)
    if full.any():
        warnings.warn(overload_text(np.flatnonzero(full), dropped), SimhetWarning, stacklevel=2)
    return table


def overload(solution: Solution, files: "pd.DataFrame") -> tuple[np.ndarray, int]:
    """Whether each cell is at full load or has dropped a file, and how many files they dropped."""
    dropping = files.cell[files.end_s.isna() & (files.cell >= 0)]
    full = solution.load >= 1
    full[dropping] = True
    return full, len(dropping)


def overload_text(cells: np.ndarray, dropped: int) -> str:
    listed = ", ".join(map(str, cells[:3])) + f" and {len(cells) - 3:,} more" * (len(cells) > 3)
    text = f"{OPENING}, where their UPT may depend on how long they are played: {listed}."
    if dropped:
        text += f" A cell holds {MOST_PER_CELL} files; {dropped:,} more were dropped, with a UPT of 0."
    return f"{text} For a steady UPT, lower the demand or target_load."


def play(solution: Solution, file_bits: float, duration_s: float, rng: np.random.Generator) -> "pd.DataFrame":
    """`simulate_downloads`, with no checks and no warning."""
    import pandas as pd  # here, so that solving alone does not wait for it

    snapshot, cells = solution.snapshot, solution._cells()
    senders = np.zeros(len(cells), SENDER)
    senders["reference_w"] = solution._point()[REFERENCE]
    senders["data_w"] = cells["data_share"] * solution.power_w
    files = _arrivals(snapshot.demand_bps / file_bits, duration_s, rng)
    cell = files["cell"] = solution.serving[files["ue"]]
    files["signal_w"] = solution.power_w[cell] * snapshot.gain[files["ue"], cell]
    files["left_bits"], files["end_s"] = file_bits, np.nan
    for carrier in range(snapshot.cell_arrays.carriers):
        on_carrier = (cell >= 0) & (cells["carrier"][cell] == carrier)
        own = files[on_carrier]
        _share(own, cells, snapshot.gain, senders)
        files["end_s"][on_carrier] = own["end_s"]
    files = files[(files["start_s"] >= 0) & (files["start_s"] < duration_s)]
    table = pd.DataFrame({name: files[name] for name in ("ue", "cell", "start_s", "end_s")})
    return table.assign(upt_bps=(file_bits / (table.end_s - table.start_s)).fillna(0.0))


def _arrivals(files_per_s: np.ndarray, duration_s: float, rng: np.random.Generator) -> np.ndarray:
    """The files of all UEs, in order of their start."""
    first_s, last_s = -MARGIN * duration_s, (1 + MARGIN) * duration_s
    expected = files_per_s * (last_s - first_s)
    if expected.sum() > MOST_FILES:
        raise InputError(
            f"The demand makes about {expected.sum():.3g} files to play; the limit is {MOST_FILES:,}. "
            "Play a shorter duration, or raise file_bytes."
        )
    ues = np.repeat(np.arange(len(expected)), rng.poisson(expected))
    files = np.zeros(len(ues), FILE)
    files["ue"], files["start_s"] = rng.permutation(ues), np.sort(rng.uniform(first_s, last_s, len(ues)))
    return files


@kernel(allocates=True)
def _share(files: np.ndarray, cells: np.ndarray, gain: np.ndarray, senders: np.ndarray) -> None:
    """Fill in the ends of one carrier's files. From one start or end to the next, all rates are constant."""
    under_way = np.empty(MOST_PER_CELL * len(cells), np.int64)  # the first `active` are indices of files
    active, coming, now_s = 0, 0, 0.0
    while True:
        start_s = files[coming].start_s if coming < len(files) else np.inf
        end_s, place = _first_end(files, under_way[:active], senders, now_s)
        next_s = min(start_s, end_s)
        if next_s == np.inf:
            return
        for index in under_way[:active]:
            file = files[index]
            file.left_bits -= (next_s - now_s) * file.rate_bps / senders[file.cell].files
        now_s = next_s
        if end_s <= start_s:
            file = files[under_way[place]]
            file.end_s = now_s
            active -= 1
            under_way[place] = under_way[active]
            senders[file.cell].files -= 1
            if senders[file.cell].files == 0:
                _switch(file.cell, -1.0, files, under_way[:active], cells, gain, senders)
            continue
        file = files[coming]
        if senders[file.cell].files == 0:
            _switch(file.cell, 1.0, files, under_way[:active], cells, gain, senders)
        if senders[file.cell].files < MOST_PER_CELL:
            senders[file.cell].files += 1
            _listen(file, cells, gain, senders)
            under_way[active] = coming
            active += 1
        coming += 1


@subkernel()
def _first_end(files: np.ndarray, under_way: np.ndarray, senders: np.ndarray, now_s: float) -> tuple:
    """When the first file would end, and its place in `under_way`."""
    least_s, first = np.inf, 0
    for place, index in enumerate(under_way):
        file = files[index]
        left_s = file.left_bits * senders[file.cell].files / file.rate_bps
        if left_s < least_s:
            least_s, first = left_s, place
    return now_s + least_s, first


@subkernel()
def _listen(file: Any, cells: np.ndarray, gain: np.ndarray, senders: np.ndarray) -> None:
    """Find what a new file's UE hears, and its rate."""
    own, data_w = cells[file.cell], 0.0
    file.quiet_w = own.noise_w
    for cell, sender in enumerate(senders):
        if cell != file.cell and cells[cell].carrier == own.carrier:
            file.quiet_w += gain[file.ue, cell] * sender.reference_w
            data_w += gain[file.ue, cell] * sender.data_w * (sender.files > 0)
    _hear(file, file.quiet_w + data_w, own)


@subkernel()
def _switch(
    cell: int,
    sign: float,
    files: np.ndarray,
    under_way: np.ndarray,
    cells: np.ndarray,
    gain: np.ndarray,
    senders: np.ndarray,
) -> None:
    """A cell begins (+1) or ceases (−1) to send data, which the files of all others hear."""
    for index in under_way:
        file = files[index]
        _hear(file, file.heard_w + sign * gain[file.ue, cell] * senders[cell].data_w, cells[file.cell])


@subkernel()
def _hear(file: Any, heard_w: float, own: Any) -> None:
    file.heard_w = max(heard_w, file.quiet_w)  # taking a loud neighbour away may leave less, by rounding
    file.rate_bps = rate_curve(file.signal_w / (own.gap * file.heard_w), own.top_sinr)[0] / own.nats_per_bit
