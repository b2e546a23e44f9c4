"""The linear system of Newton's step, compiled: x = base + slope ∘ (coupling x), with no negative term."""

import math

import numpy as np

from simhet.model.compiled import pasted_kernel, summing_kernel, vector_kernel

DIRECT_CELLS = 32  # elimination is the faster up to about this size
MAX_DIRECTIONS = 120


@summing_kernel
def eliminate(coupling: np.ndarray, slope: np.ndarray, base: np.ndarray, x: np.ndarray) -> bool:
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


@vector_kernel
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@vector_kernel
def _sweep(coupling: np.ndarray, slope: np.ndarray, base: np.ndarray, x: np.ndarray) -> None:
    """One Gauss-Seidel sweep, in place."""
    for i in range(len(x)):
        total = 0.0
        for k in range(len(x)):
            total += coupling[i, k] * x[k]
        x[i] = base[i] + slope[i] * total


@summing_kernel
def iterate(coupling: np.ndarray, slope: np.ndarray, base: np.ndarray, x: np.ndarray, enough: float) -> bool:
    """Improve x by conjugate residuals (GCR) on the Gauss-Seidel sweep, with errors relative to the first x.

    It stops once the residual r has shrunk as Newton's method needs, or to `enough`, and r_i is small against
    base_i. The second test bounds the relative error of every x_i, as (I − J)⁻¹ has no negative entry.
    False if it fails.
    """
    cells = len(x)
    steps, images = np.empty((MAX_DIRECTIONS, cells)), np.empty((MAX_DIRECTIONS, cells))
    scale, weight, residual, zeros = np.zeros(cells), np.zeros(cells), np.empty(cells), np.zeros(cells)
    for i in range(cells):
        if slope[i] > 0:
            scale[i], weight[i] = x[i], 1 / x[i]
        else:
            x[i] = base[i]
        residual[i] = x[i]
    _sweep(coupling, slope, base, residual)
    for i in range(cells):
        residual[i] = (residual[i] - x[i]) * weight[i]
    size = math.sqrt(dot(residual, residual))
    goal = max(size * min(1e-2, size / math.sqrt(cells)), enough, 1e-11)
    for n in range(MAX_DIRECTIONS):
        close = math.sqrt(dot(residual, residual)) <= goal
        for i in range(cells):
            close &= abs(residual[i]) <= 0.1 * base[i] * weight[i]
        if close:
            return True
        step, image = steps[n], images[n]
        for i in range(cells):
            step[i] = image[i] = residual[i] * scale[i]
        _sweep(coupling, slope, zeros, image)
        for i in range(cells):
            image[i] = residual[i] - image[i] * weight[i]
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
            x[i] += length * step[i]
            residual[i] -= length * image[i]
    return False


@pasted_kernel
def solve(
    coupling: np.ndarray, slope: np.ndarray, base: np.ndarray, x: np.ndarray, enough: float, insist: bool
) -> bool:
    """Replace the guess x by the solution, or return False. With `insist`, False means that there is none."""
    if len(x) > DIRECT_CELLS:
        if iterate(coupling, slope, base, x, enough) and x.min() >= 0:
            return True
        if not insist:
            return False
    return eliminate(coupling, slope, base, x)
