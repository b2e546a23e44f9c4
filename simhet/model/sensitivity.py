"""What a little more load or power in one cell costs, once all the others have answered it."""

import numpy as np

from simhet.model import linear
from simhet.model.arrays import Spectrum
from simhet.model.compiled import kernel, subkernel
from simhet.model.group import Group
from simhet.model.tangent import Tangent

PER_LOAD, HARM = range(2)  # the rows of an array of margins
TILE = 32


@subkernel
def _transpose(square: np.ndarray) -> None:
    """In place, by tiles that stay in the processor's cache."""
    for top in range(0, len(square), TILE):
        for left in range(0, top + 1, TILE):
            for i in range(top, min(top + TILE, len(square))):
                for k in range(left, min(left + TILE, i)):
                    square[i, k], square[k, i] = square[k, i], square[i, k]


@kernel
def find_margins(
    spectrum: Spectrum,
    gain: np.ndarray,
    carrier: int,
    group: Group,
    at: Tangent,
    own_per_load: np.ndarray,
    passes: int,
    margins: np.ndarray,
) -> None:
    """Fill in a carrier's columns of `margins`, from what more load costs each cell of the group itself.

        per_load_i = own_per_load_i + slope_i harm_i        the whole cost of one more unit of f_i
        harm_k     = Σ_i per_load_i coupling_ik             what one more watt from cell k costs the others

    That is a system of the same form as Newton's step, with the coupling transposed. In a large group,
    one pass solves it to about 1%, and each further one doubles the digits. It uses up `at.coupling`.
    """
    cells, first, transposed = group.cells, group.first, at.coupling
    _transpose(transposed)
    per_load = own_per_load.copy()
    bounded = True  # unless the network is exactly at capacity
    for _ in range(passes):
        bounded = bounded and linear.solve(transposed, at.slope_w, own_per_load, per_load, 0.0, True)

    outside = np.empty(len(spectrum.carrier), np.int64)  # the carrier's cells that the group lacks
    count, i = 0, 0
    for cell, own_carrier in enumerate(spectrum.carrier):
        inside = i < len(cells) and cells[i] == cell
        if own_carrier == carrier:
            margins[PER_LOAD, cell] = (per_load[i] if bounded else own_per_load[i]) if inside else 0.0
            margins[HARM, cell] = linear.dot(transposed[i], per_load) if inside and bounded else 0.0
            outside[count] = cell
            count += not inside
        i += inside
    ues, per_heard = group.ues, at.per_heard
    for i in range(len(cells) if bounded else 0):
        for j in range(first[i], first[i + 1]):
            for k in range(count):
                margins[HARM, outside[k]] += per_load[i] * per_heard[j] * gain[ues[j], outside[k]]
