"""The F distribution. SciPy promises no way to call its own from cached machine code."""

import math

from ..jit import kernel

_TOLERANCE, _MOST_TERMS = 1e-14, 100_000  # It takes about the root of the degrees of freedom.
_LOG_RANGE, _HALVINGS = 700.0, 32  # A quantile is found to a part in a million.


@kernel
def upper_tail(dof: float, other_dof: float, value: float) -> float:
    """P(F > value), for a positive value."""
    odds = dof * value / other_dof
    a, b, x = other_dof / 2, dof / 2, 1 / (1 + odds)
    logarithm = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    front = math.exp(logarithm - a * math.log1p(odds) - b * math.log1p(1 / odds))
    if x < (a + 1) / (a + b + 2):  # Each fraction converges fast on its own side of the mode.
        return front / (a * _fraction(a, b, x))
    return 1 - front / (b * _fraction(b, a, odds * x))


@kernel
def _fraction(a: float, b: float, x: float) -> float:
    """The incomplete beta function's 1 + d₁/(1 + d₂/(1 + …)), DLMF 8.17.22, by Lentz's method."""
    value, upper, lower = 1.0, 1.0, 0.0
    for n in range(1, _MOST_TERMS):
        m = n // 2
        d = x * (-(a + m) * (a + b + m) if n % 2 else m * (b - m)) / ((a + n - 1) * (a + n))
        upper, lower = 1 + d / upper, 1 / (1 + d * lower)
        value *= upper * lower
        if n % 2 and not abs(upper * lower - 1) > _TOLERANCE:
            break
    return value


@kernel
def critical_value(dof: float, other_dof: float, significance: float) -> float:
    """Where `upper_tail` is `significance`, by bisection on its logarithm."""
    middle, reach = 0.0, _LOG_RANGE
    for _ in range(_HALVINGS):
        reach /= 2
        middle += reach if upper_tail(dof, other_dof, math.exp(middle)) > significance else -reach
    return math.exp(middle)
