"""The fixed point of the load coupling, by a guarded Newton method."""

import math
from dataclasses import dataclass

import numpy as np

from simhet.model import linear
from simhet.model.compiled import in_parts
from simhet.model.kernels import UNLIMITED_W, first_guess, group, linearise
from simhet.model.snapshot import Snapshot

MAX_STEPS = 100
EXACT = 2e-11  # the estimated relative error at which a solve ends, well within the promised 1e-9
FIXED_POWER = 0.0  # the target load that no power reaches, which holds every cell at its limit


@dataclass(slots=True)
class Balance:
    """A solved network, with the last tangent, from which its sensitivities follow."""

    sent_w: np.ndarray  # load × power
    need: np.ndarray  # the load that a cell held at its limit needs; 0 for the others
    at_limit: bool  # False only if every `need` is 0
    uncovered_bps: float  # the demand of UEs that have no cell
    slope_w: np.ndarray  # ∂sent_i / ∂f_i
    coupling: np.ndarray  # ∂f_i / ∂sent_k
    heard_w: np.ndarray  # noise and interference, at the UEs that have demand and a cell

    @property
    def feasible(self) -> bool:
        limited = self.at_limit and (self.need.any() or self.sent_w.max() > UNLIMITED_W / 1e3)
        return not (limited or self.uncovered_bps)

    def marginal_cost(self, direct: np.ndarray) -> np.ndarray:
        """λ = (I − J)⁻ᵀ direct: what one more watt from each cell costs once all others have answered it."""
        transposed = np.ascontiguousarray(self.coupling.T)
        base = self.slope_w * direct
        per_load = base.copy()  # slope ∘ λ solves a system of the same form as Newton's step
        if not linear.solve(transposed, self.slope_w, base, per_load, True):
            return direct  # exactly at capacity, where λ is unbounded
        return direct + np.einsum("ik,k->i", transposed, per_load)


def balance(
    snapshot: Snapshot,
    serving: np.ndarray,
    limit_w: np.ndarray,
    target: float,
    start_w: np.ndarray | None = None,
    tolerance: float = EXACT,
) -> Balance:
    """Solve q = F(q), where F_i is what cell i sends at the target load, or else at its limit.

    F is monotone and concave, so every tangent lies above it, and a tangent's fixed point bounds the solution
    from above. From there Newton's steps fall to it, until the estimated error is below `tolerance`.
    A tangent taken too low may have no positive fixed point. The guard then starts again from the limits,
    where that cannot happen.
    """
    gain = snapshot.gain
    ues, cells = gain.shape
    first, members, uncovered_bps = group(serving, snapshot.demand_bps, cells)
    tangent, coupling, heard_w = np.empty((4, cells)), np.empty((cells, cells)), np.zeros(ues)
    problem = (
        gain,
        snapshot.demand_bps,
        snapshot.noise_w,
        snapshot.bandwidth_hz,
        first,
        members,
        limit_w,
        target,
    )
    sent_w = first_guess(*problem) if start_w is None else start_w.copy()
    restarted, was_close, last = False, False, 0.0
    for _ in range(MAX_STEPS):
        in_parts(linearise, ues * cells, *problem, sent_w, tangent, coupling, heard_w)
        change, at_limit = linear.newton_step(coupling, tangent, limit_w, target, sent_w, restarted)
        if change == math.inf and not restarted:
            sent_w, restarted = np.minimum(limit_w, UNLIMITED_W) * (sent_w > 0), True
        # Each step is about a constant times the square of the last, and the next step is the present error.
        curvature = max(change / last**2, 0.05) if 1e-9 < last < 0.5 else 100.0
        close = curvature * change**2 < tolerance
        # F has a kink at a limit, so a small step there counts only when the next one confirms it.
        if close and (was_close or not at_limit):
            break
        was_close, last = close, change
    return Balance(sent_w, tangent[3], at_limit, uncovered_bps, tangent[1], coupling, heard_w)
