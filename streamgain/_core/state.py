"""What a model holds. Each part is one flat buffer, read through named views.

A flat buffer crosses from Python to compiled code in a fraction of the time of separate arrays.
All vectors are in working coordinates, z = transform · x.
"""

from typing import Any, NamedTuple

import numpy as np

from .eigen import scratch_size
from .jit import Array, inline_kernel, kernel, record_type, take, take_matrix

# The candidates for an online choice. k is set through αk, how far gradient descent may travel:
# α shrinks as rows arrive, so a fixed k would lean on the source as much at row 1,000 as at row 10.
K_COUNT = 9
FIRST_TRAVEL = 0.025 / 64
USUAL_K = 3
# The lead, in rows' worth of squared error, that past errors must give a rival to the usual choice:
# the target model, or a k for each place that it is from USUAL_K. Else a few lucky rows decide.
HANDICAP = 4.0
SCALE_EVIDENCE = 16.0  # In units of σ̂_S²: enough to fix the source's scale to within a quarter.

SETTINGS = record_type(
    dimension=np.int64,
    member_count=np.int64,
    k=np.float64,  # Negative: chosen online.
    rho=np.float64,  # Negative: the gap is estimated at each x.
    step=np.float64,
    significance=np.float64,
    forgetting=np.float64,  # Negative where the caller chooses it for each row.
    rescale=np.int64,
    max_leverage=np.float64,
    tolerance=np.float64,  # The smallest √(λ/λ_max) that counts as a direction.
    source_noise=np.float64,  # σ̂_S²
    source_dof=np.float64,
    source_size=np.float64,  # The root mean square of the source's y.
    isotropic=np.int64,  # Whether all the source's variances are equal.
)

TOTALS = record_type(
    rows=np.int64,
    rank=np.int64,
    count=np.float64,  # N_T, after forgetting.
    count_squares=np.float64,  # The sum of the rows' squared weights.
    dof=np.float64,  # N_T − rank, after forgetting.
    residual_sum=np.float64,
    residual_weight=np.float64,  # Its expectation over σ_T². Without forgetting, dof.
    square_sum=np.float64,  # Y_TᵀY_T
    alpha=np.float64,
    scale=np.float64,  # What β̂_S and σ̂_S are multiplied by.
    best_k=np.int64,
    advantage=np.float64,  # The target model's past squared errors, less the fine-tuned one's.
    loss_count=np.float64,
    # The critical value lies in [critical_low, critical_high] for dof in [dof_low, dof_high].
    dof_low=np.float64,
    dof_high=np.float64,
    critical_low=np.float64,
    critical_high=np.float64,
)
SETTINGS_SIZE, TOTALS_SIZE = SETTINGS.itemsize // 8, TOTALS.itemsize // 8


class Prior(NamedTuple):
    """What never changes, and may be shared between models."""

    settings: Any
    transform: Array
    variances: Array  # σ̂_S²Σ_S⁻¹, which the transform makes diagonal.
    members: Array  # Rows whose mixture is β̂_S. A single source has one.
    member_shares: Array


class State(NamedTuple):
    """What the target's rows have taught."""

    totals: Any
    gram: Array  # Σ_T's lower triangle, row by row.
    moment: Array  # X_TᵀY_T
    eigenvalues: Array  # Ascending; exactly 0 along unseen directions.
    basis: Array  # Row i: an eigenvector of Σ_T, then X_TᵀY_T's coordinate along it.
    target: Array  # β̂_T in the eigenbasis.
    source: Array  # β̂_S in the eigenbasis, after rescaling.
    losses: Array  # Past squared errors for each candidate k.
    member_moments: Array  # Σ ŷy for each member's forecast ŷ.
    member_squares: Array  # Σ ŷ²


class Work(NamedTuple):
    """Room for one step."""

    z: Array  # The row in working coordinates.
    coordinates: Array  # The row in the eigenbasis.
    inverse: Array  # Σ_T⁺x in the eigenbasis.
    kept: Array  # The diagonal of A^k.
    moved: Array  # The diagonal of I − A^k, apart because either can be tiny.
    vector: Array
    spare: Array
    shares: Array
    eigen: Array


def empty_prior(dimension: int, members: int) -> Array:
    buffer = np.zeros(SETTINGS_SIZE + (dimension + 1) * (dimension + members))
    settings = buffer[:SETTINGS_SIZE].view(SETTINGS)[0]
    settings.dimension, settings.member_count = dimension, members
    return buffer


@inline_kernel
def prior_view(buffer: Array) -> Prior:
    head, rest = take(buffer, SETTINGS_SIZE)
    settings = head.view(SETTINGS)[0]
    transform, rest = take_matrix(rest, settings.dimension, settings.dimension)
    variances, rest = take(rest, settings.dimension)
    members, rest = take_matrix(rest, settings.member_count, settings.dimension)
    return Prior(settings, transform, variances, members, rest[: settings.member_count])


@kernel
def state_size(settings: Any) -> int:
    d = settings.dimension
    matrices = d * (d + 1) // 2 + d * (d + 1)
    return int(TOTALS_SIZE + matrices + K_COUNT + 4 * d + 2 * settings.member_count)


@inline_kernel
def state_view(buffer: Array, settings: Any) -> State:
    d, m = settings.dimension, settings.member_count
    head, rest = take(buffer, TOTALS_SIZE)
    gram, rest = take(rest, d * (d + 1) // 2)
    moment, rest = take(rest, d)
    eigenvalues, rest = take(rest, d)
    basis, rest = take_matrix(rest, d, d + 1)
    target, rest = take(rest, d)
    source, rest = take(rest, d)
    losses, rest = take(rest, K_COUNT)
    totals = head.view(TOTALS)[0]
    return State(
        totals, gram, moment, eigenvalues, basis, target, source, losses, rest[:m], rest[m : 2 * m]
    )


@kernel
def work_size(prior: Array) -> int:
    settings = prior[:SETTINGS_SIZE].view(SETTINGS)[0]
    return int(7 * settings.dimension + settings.member_count + scratch_size(settings.dimension))


@kernel
def work_view(buffer: Array, settings: Any) -> Work:
    vectors, rest = take_matrix(buffer, 7, settings.dimension)
    shares, rest = take(rest, settings.member_count)
    return Work(
        vectors[0],
        vectors[1],
        vectors[2],
        vectors[3],
        vectors[4],
        vectors[5],
        vectors[6],
        shares,
        rest,
    )


@inline_kernel
def views(prior_buffer: Array, state: Array, work: Array) -> tuple[Prior, State, Work]:
    prior = prior_view(prior_buffer)
    return prior, state_view(state, prior.settings), work_view(work, prior.settings)
