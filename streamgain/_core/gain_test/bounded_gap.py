"""The paper's test, Theorem 1, for a given bound ρ on the gap between source and target."""

import math
from typing import Any, NamedTuple

from ..fine_tune import expose, noise_variance, source_variance
from ..jit import kernel
from ..lanes import WIDTH, load, spread, total
from ..state import Prior, State, Work
from ..vectors import dot
from . import fisher


class Terms(NamedTuple):
    """The parts of ψ_k(x)."""

    saved_variance: float  # xᵀ(Σ_T⁻¹ − α²Ω_kΣ_TΩ_k)x
    exposure: float  # ‖A^k x‖²
    source_variance: float  # σ̂_S² xᵀA^kΣ_S⁻¹A^k x


@kernel
def terms_of(prior: Prior, state: State, work: Work) -> Terms:
    """For the located row, and the A^k in `work`."""
    expose(state, work)
    saved = spread(0.0)
    for i in range(0, len(work.kept), WIDTH):
        # Σ⁻¹ − α²ΩΣΩ = Σ⁻¹(I − (I − A^k)²), factored so that nothing cancels.
        saved += load(work.inverse, i) * load(work.spare, i) * (1.0 + load(work.moved, i))
    exposure = dot(work.spare, work.spare)
    return Terms(total(saved), exposure, source_variance(prior, state, work) if exposure else 0.0)


@kernel
def statistic(totals: Any, terms: Terms, rho: float) -> float:
    """ψ_k(x) of Theorem 1."""
    if terms.exposure == 0:  # A^k has underflowed. This is the limit as k grows.
        return math.inf
    gain = noise_variance(totals) * (terms.saved_variance - rho**2 * terms.exposure)
    return gain / terms.source_variance if gain != 0 else 0.0


@kernel
def p_value(settings: Any, totals: Any, psi: float) -> float:
    if math.isnan(psi):
        return math.nan
    if not 1e-290 < psi < 1e290:
        return 1.0 if psi < 1 else 0.0
    return float(fisher.upper_tail(totals.dof, settings.source_dof, psi))


@kernel
def bracket_critical_value(settings: Any, totals: Any) -> None:
    """Bound the F quantile for the coming rows, so that few of them need a p-value."""
    if totals.dof <= 0 or totals.dof_low <= totals.dof <= totals.dof_high:
        return
    totals.dof_low, totals.dof_high = totals.dof / 1.05, totals.dof * 1.5
    first = fisher.critical_value(totals.dof_low, settings.source_dof, settings.significance)
    last = fisher.critical_value(totals.dof_high, settings.source_dof, settings.significance)
    # The quantile is not always monotonic in dof. The margin covers a turn between the ends.
    totals.critical_low, totals.critical_high = 0.98 * min(first, last), 1.02 * max(first, last)


@kernel
def finds_gain(settings: Any, totals: Any, psi: float) -> bool:
    return bool(
        psi > totals.critical_high
        or (
            not psi < totals.critical_low and p_value(settings, totals, psi) < settings.significance
        )
    )
