"""The test when no bound ρ is given: it estimates the gap at x.

The fine-tuned forecast less the target model's is d = wᵀ(β̂_S − β̂_T). It is Gaussian, of variance v,
around the fine-tuned model's bias b. Fine-tuning saves the variance S, and so gains exactly where
b² < S (Toro-Vizcarrondo and Wallace's criterion, for one x). At that boundary d/√v̂ has a
noncentral t distribution, of noncentrality √(S/v). docs/p-values.md derives w, v and S.
"""

import math
from typing import NamedTuple

from ..fine_tune import Position, expose, source_variance
from ..jit import kernel
from ..state import SCALE_EVIDENCE, Prior, State, Work

# A saving under this share of the target model's variance is not reported as a gain. A k that is
# chosen online is large just when the source is poor, and the sliver that it then saves would be
# found again and again. Tuned: at 0.2, every level in `benchmarks.level` is under 10%.
NEGLIGIBLE = 0.2
ROUNDING = 1e-10  # Of the forecast. A smaller d is no loss, even where the target has no noise.


class Evidence(NamedTuple):
    gap: float  # d
    p_gain: float  # Against "fine-tuning gains nothing at x".
    p_loss: float  # Against "fine-tuning loses nothing at x".


@kernel
def evidence_of(prior: Prior, state: State, work: Work, position: Position) -> Evidence:
    """For the located row, and the A^k in `work`."""
    totals, w, values = state.totals, work.spare, state.eigenvalues
    expose(state, work)
    gap = forecast = squares = 0.0
    seen = range(len(w) - totals.rank, len(w))
    for i in seen:
        gap += w[i] * (state.source[i] - state.target[i])
        forecast += w[i] * state.source[i]
        squares += values[i] * state.source[i] ** 2
    # Rescaling fits β̂_S's length to the target's rows, which takes that direction out of A^k x.
    information = max(squares, SCALE_EVIDENCE * prior.settings.source_noise * totals.scale**2)
    refitted = forecast / information if prior.settings.rescale and information > 0 else 0.0
    alone = shared = 0.0
    for i in seen:
        w[i] -= refitted * values[i] * state.source[i]
        alone += w[i] ** 2 / values[i]
        shared += w[i] * work.inverse[i]

    # Under forgetting, Var β̂_T is about κσ²Σ_T⁺, with κ = Σγ²ⁱ / Σγⁱ.
    kappa = totals.count_squares / totals.count
    noise = kappa * totals.residual_sum / totals.residual_weight
    of_target, of_source = noise * alone, source_variance(prior, state, work)
    saved = noise * (2 * shared - alone) - of_source
    variance = of_target + of_source + (ROUNDING * position.target) ** 2
    if not 0 < variance < math.inf:
        return Evidence(gap, 1.0, 1.0)
    # Satterthwaite's degrees of freedom, inverted.
    spread = (of_target / variance) ** 2 * kappa / totals.residual_weight
    spread += (of_source / variance) ** 2 / prior.settings.source_dof
    t, boundary = abs(gap) / math.sqrt(variance), math.sqrt(max(saved, 0.0) / variance)
    within = _noncentral_t(t, boundary, spread) - _noncentral_t(-t, boundary, spread)
    possible = saved > NEGLIGIBLE * noise * position.leverage
    return Evidence(gap, within if possible else 1.0, 1 - within)


@kernel
def _noncentral_t(t: float, noncentrality: float, inverse_dof: float) -> float:
    """P(T ≤ t), by the normal approximation of Abramowitz and Stegun, 26.7.10."""
    inverse_dof = min(inverse_dof, 2.0)
    z = (t * (1 - inverse_dof / 4) - noncentrality) / math.sqrt(1 + t * t * inverse_dof / 2)
    return math.erfc(-z / math.sqrt(2)) / 2
