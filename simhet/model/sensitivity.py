"""What a little more load or power in one cell costs, once all the others have answered it."""

import numpy as np

from simhet.model import linear
from simhet.model.compiled import kernel, subkernel
from simhet.model.tangent import COUPLING, INDEX, PER_HEARD, SLOPE_W

# The rows of an array of marginal costs, which has a column for each cell
OWN_PER_LOAD = 0  # an input: what one more unit of f costs the cell itself
PER_LOAD = 1  # the whole cost of that
HARM = 2  # what one more watt that the cell emits costs the others
MARGINAL_ROWS = 3
TILE = 32


@subkernel()
def _transpose(square: np.ndarray) -> None:
    """In place, by tiles that stay in the processor's cache."""
    for top in range(0, len(square), TILE):
        for left in range(0, top + 1, TILE):
            for i in range(top, min(top + TILE, len(square))):
                for k in range(left, min(left + TILE, i)):
                    square[i, k], square[k, i] = square[k, i], square[i, k]


@kernel(allocates=True)
def fill_marginals(
    cells: np.ndarray,
    gain: np.ndarray,
    serving: np.ndarray,
    carrier: int,
    heard: np.ndarray,
    tangent: np.ndarray,
    passes: int,
    marginal: np.ndarray,
) -> None:
    """Fill in a carrier's marginal costs, from what its solve left. This uses up the tangent.

        per_load_i = own_per_load_i + slope_i data_share_i harm_i
        harm_k     = Σ_i per_load_i coupling_ik / data_share_k

    That is a system of the same form as Newton's step, with the coupling transposed. In a large group,
    one pass solves it to about 1%, and each further one doubles the digits.
    """
    count, transposed = tangent.shape[1], tangent[COUPLING:]
    _transpose(transposed)
    own, per_load = np.empty(count), np.empty(count)
    for i in range(count):
        cell = int(tangent[INDEX, i])
        own[i] = per_load[i] = marginal[OWN_PER_LOAD, cell] if cells[cell].carrier == carrier else 0.0
    bounded = True  # unless the network is exactly at capacity
    for _ in range(passes):
        bounded = bounded and linear.solve(transposed, tangent[SLOPE_W], own, per_load, 0.0, np.True_)

    outside = np.empty(len(cells), np.int64)  # the carrier's cells that the group lacks
    outsiders = i = 0
    for cell in range(len(cells)):
        inside = i < count and tangent[INDEX, i] == cell
        if cells[cell].carrier == carrier:
            marginal[PER_LOAD, cell] = (per_load[i] if bounded else own[i]) if inside else 0.0
            per_sent = linear.dot(transposed[i], per_load) if inside and bounded else 0.0
            marginal[HARM, cell] = per_sent / cells[cell].data_share
            outside[outsiders] = cell
            outsiders += not inside
        i += inside
    for ue in range(len(serving) if bounded and outsiders else 0):
        if serving[ue] >= 0 and cells[serving[ue]].carrier == carrier:
            per_heard_w = marginal[PER_LOAD, serving[ue]] * heard[PER_HEARD, ue]
            for k in range(outsiders):
                marginal[HARM, outside[k]] += per_heard_w * gain[ue, outside[k]]
