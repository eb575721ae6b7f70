"""The gain of transfer: the paper's section 2, and its Kullback-Leibler identity."""

import dataclasses
from typing import Any, Self

import numpy as np

from .._core.jit import Array
from .._regressor import inputs
from .._regressor.source import Source


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A source and a target: their true parameters, or estimates to plug in.

    Attributes
    ----------
    source_weights, target_weights
        β_S and β_T.
    source_gram, target_gram
        Σ_S = X_SᵀX_S and Σ_T = X_TᵀX_T. Both must be invertible.
    source_noise, target_noise
        The variances σ_S² and σ_T².

    Examples
    --------
    With equal weights and ten times the rows, the source alone has a tenth of the variance.

    >>> problem = Problem(
    ...     source_weights=[1.0], target_weights=[1.0], source_gram=[[100.0]], target_gram=[[10.0]]
    ... )
    >>> round(float(gain(problem, fine_tuning_matrix(problem, k=0), [1.0])), 3)
    0.09
    """

    source_weights: Array
    target_weights: Array
    source_gram: Array
    target_gram: Array
    source_noise: float = 1.0
    target_noise: float = 1.0

    def __post_init__(self) -> None:
        size = np.size(self.source_weights)
        for side in ("source", "target"):
            inputs.between(getattr(self, f"{side}_noise"), f"{side}_noise", 0, np.inf)
            for name, shape in ((f"{side}_weights", (size,)), (f"{side}_gram", (size, size))):
                values = np.array(getattr(self, name), float)
                if values.shape != shape or not np.isfinite(values).all():
                    raise ValueError(f"{name} must hold finite numbers, in the shape {shape}.")
                object.__setattr__(self, name, values)
            gram = getattr(self, f"{side}_gram")
            sizes = np.sqrt(np.diag(gram).clip(min=1e-300))
            if np.linalg.eigvalsh(gram / sizes / sizes[:, None])[0] < 1e-13:
                raise ValueError(
                    f"The {side}'s Gram matrix is singular, and the paper's formulas invert it. "
                    "Drop the features that are collinear or always 0."
                )

    @classmethod
    def estimate(cls, X_source: Any, y_source: Any, X_target: Any, y_target: Any) -> Self:
        """Least-squares estimates of all four unknowns. An intercept must be a column of X."""
        parts: dict[str, Any] = {}
        source, target = same_columns(X_source, X_target)
        for side, X, y in (("source", source, y_source), ("target", target, y_target)):
            try:
                fit = Source.fit(X, y, intercept=False)
            except ValueError as error:
                raise ValueError(str(error).replace("source", side)) from None
            parts[f"{side}_weights"] = list(fit.weights.values())
            parts[f"{side}_noise"] = fit.noise_variance
            parts[f"{side}_gram"] = X.to_numpy(float).T @ X.to_numpy(float)
        return cls(**parts)


def same_columns(X_source: Any, X_target: Any) -> tuple[Any, Any]:
    source, target = inputs.frame(X_source), inputs.frame(X_target)
    if set(source) != set(target):
        raise ValueError(f"The features differ: {list(source)} and {list(target)}.")
    return source, target[source.columns]


def fine_tuning_matrix(problem: Problem, k: int, *, step: float = 0.1) -> Array:
    """A^k = (I − αΣ_T)^k, with α = `step` × 2 / (λ_max + λ_min)."""
    inputs.check_options(k=k, step=step)
    values, vectors = np.linalg.eigh(problem.target_gram)
    alpha = step * 2 / (values[-1] + values[0])
    return (vectors * (1 - alpha * values) ** k) @ vectors.T


def _matrix(problem: Problem, W: Any) -> Array:
    shape = problem.target_gram.shape
    if np.shape(W) not in ((), shape):
        raise ValueError(f"W must be a number or a matrix of shape {shape}, not {np.shape(W)}.")
    return np.asarray(W, float) if np.ndim(W) else W * np.eye(shape[0])


def _quadratic(matrix: Array, x: Any) -> Array:
    return np.einsum("...i,ij,...j->...", x, matrix, x)


def combined_weights(problem: Problem, W: Any) -> Array:
    """Wβ_S + (I − W)β_T: Proposition 1. Here and below, a number ω stands for W = ωI."""
    gap = problem.source_weights - problem.target_weights
    return problem.target_weights + _matrix(problem, W) @ gap


def _variance(problem: Problem, W: Any) -> Array:
    """V_k, the covariance of β̂(W)."""
    W = _matrix(problem, W)
    rest = np.eye(len(W)) - W
    source = problem.source_noise * W @ np.linalg.solve(problem.source_gram, W.T)
    return source + problem.target_noise * rest @ np.linalg.solve(problem.target_gram, rest.T)


def gain_matrix(problem: Problem, W: Any) -> Array:
    """H_k of Proposition 2: the target model's variance, less β̂(W)'s variance and squared bias."""
    bias = combined_weights(problem, W) - problem.target_weights
    return _variance(problem, 0) - _variance(problem, W) - np.outer(bias, bias)


def gain(problem: Problem, W: Any, x: Any) -> Array:
    """ΔR_k(x) = xᵀH_k x, the fall in expected squared error. `x` is a row, or an array of rows."""
    return _quadratic(gain_matrix(problem, W), x)


def gain_bounds(problem: Problem, W: Any, x: Any) -> tuple[Array, Array]:
    """λ_min(H_k)‖x‖² and λ_max(H_k)‖x‖², between which the gain lies."""
    values, squares = np.linalg.eigvalsh(gain_matrix(problem, W)), np.sum(np.square(x), axis=-1)
    return values[0] * squares, values[-1] * squares


def kl_divergence(problem: Problem, W: Any, x: Any) -> Array:
    """D_KL(N_k ‖ N_T), between the distributions of the two models' forecasts at x."""
    target, combined = (_quadratic(_variance(problem, weight), x) for weight in (0, W))
    bias = np.dot(x, combined_weights(problem, W) - problem.target_weights)
    return ((combined + bias**2) / target - 1 - np.log(combined / target)) / 2


def u_term(problem: Problem, W: Any, x: Any) -> Array:
    """U_k(x), in the identity ΔR_k(x) = U_k(x) − 2σ_T² xᵀΣ_T⁻¹x D_KL(N_k ‖ N_T)."""
    target, combined = (_quadratic(_variance(problem, weight), x) for weight in (0, W))
    return -target * np.log(np.divide(combined, target, out=np.ones_like(target), where=target > 0))
