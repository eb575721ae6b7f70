"""What a model holds. Each part is one flat buffer, read through named views.

A flat buffer crosses from Python to compiled code in a fraction of the time of separate arrays.
All vectors are in working coordinates, z = transform · x.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from . import compiled_layout  # noqa: F401 (it lets kernels take views)
from .eigen import Scratch
from .jit import Array, inline_kernel, kernel, record_type
from .layout import numbers_in, size_of, take_view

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
SETTINGS_SIZE, TOTALS_SIZE = numbers_in(SETTINGS), numbers_in(TOTALS)


Vector = Annotated[Array, "dimension"]
ByMember = Annotated[Array, "member_count"]


class Prior(NamedTuple):
    """What never changes, and may be shared between models. Its settings give all the sizes."""

    settings: Annotated[Any, SETTINGS]
    transform: Annotated[Array, "dimension", "dimension"]
    variances: Vector  # σ̂_S²Σ_S⁻¹, which the transform makes diagonal.
    members: Annotated[Array, "member_count", "dimension"]  # Rows whose mixture is β̂_S.
    member_shares: ByMember


class State(NamedTuple):
    """What the target's rows have taught."""

    totals: Annotated[Any, TOTALS]
    gram: Annotated[Array, "dimension * (dimension + 1) // 2"]  # Σ_T's lower triangle, row by row.
    moment: Vector  # X_TᵀY_T
    eigenvalues: Vector  # Ascending; exactly 0 along unseen directions.
    # Row i holds an eigenvector of Σ_T, and then X_TᵀY_T's coordinate along it.
    basis: Annotated[Array, "dimension", "dimension + 1"]
    target: Vector  # β̂_T in the eigenbasis.
    source: Vector  # β̂_S in the eigenbasis, after rescaling.
    losses: Annotated[Array, K_COUNT]  # Past squared errors for each candidate k.
    member_moments: ByMember  # Σ ŷy for each member's forecast ŷ.
    member_squares: ByMember  # Σ ŷ²


class Work(NamedTuple):
    """The workspace of one step. Nothing in it outlasts the step."""

    z: Vector  # The row in working coordinates.
    coordinates: Vector  # The row in the eigenbasis.
    inverse: Vector  # Σ_T⁺x in the eigenbasis.
    kept: Vector  # The diagonal of A^k.
    moved: Vector  # The diagonal of I − A^k, apart because either can be tiny.
    vector: Vector
    spare: Vector
    shares: ByMember
    eigen: Scratch


def empty_prior(dimension: int, members: int) -> Array:
    settings = np.zeros(SETTINGS_SIZE).view(SETTINGS)[0]
    settings.dimension, settings.member_count = dimension, members
    buffer = np.zeros(size_of(Prior, settings))
    buffer[:SETTINGS_SIZE].view(SETTINGS)[0] = settings
    return buffer


@kernel
def settings_view(prior: Array) -> Any:
    return prior[:SETTINGS_SIZE].view(SETTINGS)[0]


@inline_kernel
def prior_view(buffer: Array) -> Prior:
    return take_view(Prior, buffer, settings_view(buffer))[0]


def state_size(settings: Any) -> int:
    return size_of(State, settings)


def state_view(buffer: Array, settings: Any) -> State:
    return take_view(State, buffer, settings)[0]


@kernel
def work_size(prior: Array) -> int:
    return size_of(Work, settings_view(prior))


@inline_kernel
def views(prior: Array, state: Array, work: Array) -> tuple[Prior, State, Work]:
    settings = settings_view(prior)
    return (
        take_view(Prior, prior, settings)[0],
        take_view(State, state, settings)[0],
        take_view(Work, work, settings)[0],
    )
