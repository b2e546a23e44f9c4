"""The linear system of Newton's step, compiled: x = base + slope ∘ (coupling x), with no negative term."""

import math

import numpy as np

from simhet.model.compiled import SUMS, kernel, subkernel

DIRECT_CELLS = 32  # elimination is the faster up to about this size
MAX_DIRECTIONS = 120
LANES = 32  # a row of any other multiple ends in a slow loop without vector instructions


@subkernel(allocates=True, fastmath=SUMS)
def _eliminate(coupling: np.ndarray, slope: np.ndarray, base: np.ndarray, x: np.ndarray) -> bool:
    """Solve by Gaussian elimination. False at a pivot ≤ 0, which shows that no positive solution exists."""
    cells = len(x)
    rows = np.empty((cells, cells))
    for i in range(cells):
        x[i] = base[i]
        for k in range(cells):
            rows[i, k] = slope[i] * coupling[i, k]
    for i in range(cells):
        pivot = 1 - rows[i, i]
        if not pivot > 0:
            return False
        rows[i, i] = 1 / pivot
        for below in range(i + 1, cells):
            factor = rows[below, i] * rows[i, i]
            if factor > 0:
                x[below] += factor * x[i]
                # An unsigned index needs no test for wrap-around, which would stop the loop from vectorising.
                for k in range(np.uint64(i + 1), np.uint64(cells)):
                    rows[below, k] += factor * rows[i, k]
    for i in range(cells - 1, -1, -1):
        total = x[i]
        for k in range(np.uint64(i + 1), np.uint64(cells)):
            total += rows[i, k] * x[k]
        x[i] = total * rows[i, i]
    return True


@subkernel(fastmath=SUMS)
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@subkernel(fastmath=SUMS)
def _relate(
    coupling: np.ndarray,
    slope: np.ndarray,
    base: np.ndarray,
    x: np.ndarray,
    shares: np.ndarray,
    gaps: np.ndarray,
) -> None:
    """The system for a change of x in shares of itself: change = gaps + shares × change."""
    for i in range(len(x)):
        weight = 1 / x[i] if slope[i] > 0 else 0.0
        factor, total = slope[i] * weight, 0.0
        for k in range(len(x)):
            term = coupling[i, k] * x[k]
            shares[i, k] = factor * term
            total += term
        for k in range(len(x), shares.shape[1]):
            shares[i, k] = 0
        gaps[i] = (base[i] + slope[i] * total - x[i]) * weight


@subkernel(fastmath=SUMS)
def _sweep(shares: np.ndarray, gaps: np.ndarray, change: np.ndarray) -> None:
    """One Gauss-Seidel sweep, in place."""
    for i in range(len(shares)):
        total = np.float32(0)
        for k in range(len(change)):
            total += shares[i, k] * change[k]
        change[i] = gaps[i] + total


@subkernel(allocates=True, fastmath=SUMS)
def _iterate(coupling: np.ndarray, slope: np.ndarray, base: np.ndarray, x: np.ndarray, enough: float) -> bool:
    """Improve x by conjugate residuals (GCR) on the Gauss-Seidel sweep, with errors relative to the first x.

    It stops once the residual r has shrunk as Newton's method needs, or to `enough`, and r_i is small against
    base_i. The second test bounds the relative error of every x_i, as (I − J)⁻¹ has no negative entry.
    False if it fails. The sweeps are in single precision, which rounds only the change, and not x.
    """
    cells = len(x)
    steps, images = np.empty((MAX_DIRECTIONS, cells)), np.empty((MAX_DIRECTIONS, cells))
    width = cells + -cells % LANES
    shares, swept = np.empty((cells, width), np.float32), np.zeros(width, np.float32)
    scale, residual, zeros = np.empty(cells), np.empty(cells), np.zeros(cells)
    for i in range(cells):
        x[i] = scale[i] = x[i] if slope[i] > 0 else base[i]
    _relate(coupling, slope, base, x, shares, residual)
    _sweep(shares, residual, swept)
    for i in range(cells):
        residual[i] = swept[i]
    size = math.sqrt(dot(residual, residual))
    goal = max(size * min(1e-2, size / math.sqrt(cells)), enough, 1e-11)
    for n in range(MAX_DIRECTIONS):
        close = math.sqrt(dot(residual, residual)) <= goal
        for i in range(cells):
            close &= abs(residual[i]) * scale[i] <= 0.1 * base[i]
        if close:
            return True
        step, image = steps[n], images[n]
        for i in range(cells):
            swept[i] = residual[i]
            step[i] = swept[i]
        _sweep(shares, zeros, swept)
        for i in range(cells):
            image[i] = step[i] - swept[i]
        for old in range(n):
            overlap = dot(image, images[old])
            for i in range(cells):
                image[i] -= overlap * images[old, i]
                step[i] -= overlap * steps[old, i]
        norm = 1 / math.sqrt(dot(image, image))
        length = dot(residual, image) * norm
        for i in range(cells):
            image[i] *= norm
            step[i] *= norm
            x[i] += length * step[i] * scale[i]
            residual[i] -= length * image[i]
    return False


@kernel(allocates=True)
def solve(
    coupling: np.ndarray, slope: np.ndarray, base: np.ndarray, x: np.ndarray, enough: float, insist: np.bool_
) -> bool:
    """Replace the guess x by the solution, or return False. With `insist`, False means that there is none."""
    if len(x) > DIRECT_CELLS:
        solved = _iterate(coupling, slope, base, x, enough)
        for value in x:
            solved &= value >= 0
        if solved or not insist:
            return solved
    return _eliminate(coupling, slope, base, x)
