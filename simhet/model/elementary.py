"""Logarithms and powers that use vector instructions. NumPy's do so only on processors with AVX-512."""

import math

import numpy as np

from simhet.model.compiled import FUSED, kernel, subkernel

SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
OCTAVES_PER_DB = math.log2(10) / 10
ROUNDER = 1.5 * 2.0**52  # adding this rounds a number to a whole one, which then stands in the lowest bits


@subkernel(fastmath=FUSED)
def log1p(z: float) -> float:
    """ln(1 + z) for z ≥ 0, to 1e-15. A call to the C library would keep its loop from vectorising.

    With 1 + z = m 2^e and m near 1, it is e ln 2 + 2 artanh s, where s = (m − 1) / (m + 1).
    """
    bits = np.float64(1 + z).view(np.int64)
    e = (bits - SQRT_HALF_BITS) >> 52
    m = np.int64(bits - (e << 52)).view(np.float64)
    s = (z if e == 0 else m - 1) / (m + 1)
    t, u = s**2, s**4
    series = 1 / 9 + t * (1 / 11) + u * (1 / 13 + t * (1 / 15) + u * (1 / 17))
    return e * math.log(2) + 2 * s * (1 + t * (1 / 3) + u * (1 / 5 + t * (1 / 7) + u * series))


@subkernel(fastmath=FUSED)
def exp2(x: float) -> float:
    """2^x, to 1e-15. With n the whole number nearest x, it is 2^n exp((x − n) ln 2)."""
    within = x if x > -1022 else -1022.0
    within = within if within < 1023 else 1023.0
    shifted = within + ROUNDER
    r = (within - (shifted - ROUNDER)) * math.log(2)
    r4 = r**4
    low = 1 + r * (1 + r * (1 / 2 + r * (1 / 6)))
    middle = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040)))
    high = 1 / 40_320 + r * (1 / 362_880 + r * (1 / 3_628_800 + r * (1 / 39_916_800)))
    series = low + r4 * (middle + r4 * (high + r4 * (1 / 479_001_600)))
    whole_power = np.int64(((np.float64(shifted).view(np.int64) + 1023) & 0x7FF) << 52).view(np.float64)
    return series * whole_power if x > -1022 else 0.0


@kernel()
def fill_ratios(values_db: np.ndarray, ratios: np.ndarray) -> None:
    for k in range(len(values_db)):
        ratios[k] = exp2(values_db[k] * OCTAVES_PER_DB)
