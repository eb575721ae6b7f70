"""Opening the core's buffers as version 1 stored them. This layout is fixed for good.

Its pickles hold flat buffers, which are given here the names that its archives use.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._core.jit import Array

Layout = Iterable[tuple[str, tuple[int, ...]]]

_SETTINGS = """dimension member_count k rho step significance forgetting rescale max_leverage
    tolerance source_noise source_dof source_size isotropic"""
_TOTALS = """rows rank count dof residual_sum square_sum alpha scale best_k best_rho loss_count
    dof_low dof_high critical_low critical_high"""
_INTEGERS = "dimension member_count rescale isotropic rows rank best_k best_rho".split()


def scalars(prefix: str, names: str) -> Layout:
    return [(f"{prefix}.{name}", ()) for name in names.split()]


def cut(buffer: Array, layout: Layout) -> tuple[dict[str, Any], Array]:
    """Return the named arrays at the head of a buffer, and the rest of the buffer."""
    arrays = {}
    for name, shape in layout:
        part, buffer = np.split(buffer, [int(np.prod(shape))])
        whole = name.rpartition(".")[2] in _INTEGERS
        arrays[name] = part.view(np.int64 if whole else float).reshape(shape)
    return arrays, buffer


def named_buffers(prior: Array, state: Array) -> dict[str, Any]:
    d, m = prior[:2].view(np.int64).tolist()
    of_prior = {"transform": (d, d), "variances": (d,), "members": (m, d), "member_shares": (m,)}
    of_state = {
        "gram": (d * (d + 1) // 2,),
        "moment": (d,),
        "eigenvalues": (d,),
        "basis": (d, d + 1),
        "target": (d,),
        "source": (d,),
        "losses": (9, 5),
        "member_moments": (m,),
        "member_squares": (m,),
    }
    layout = [
        *scalars("prior.settings", _SETTINGS),
        *((f"prior.{name}", shape) for name, shape in of_prior.items()),
        *scalars("state.totals", _TOTALS),
        *((f"state.{name}", shape) for name, shape in of_state.items()),
    ]
    return cut(np.concatenate([prior, state]), layout)[0]


def upgraded(arrays: dict[str, Any]) -> dict[str, Any]:
    """Convert version 1's arrays to version 2's.

    Version 2 has no choice of ρ, and has two more sums for the test under forgetting.
    """
    totals, factor = "state.totals.", arrays["prior.settings.forgetting"]
    faded, count = factor ** arrays[f"{totals}rows"], arrays[f"{totals}count"]
    # Errors were kept by k and ρ. The first ρ all but always took the fine-tuned model, and the
    # last took the target model wherever it could.
    losses = arrays["state.losses"]
    first, *_, last = losses[int(arrays[f"{totals}best_k"])]
    return arrays | {
        "state.losses": losses[:, 0],
        f"{totals}advantage": last - first if arrays["prior.settings.rho"] < 0 else 0.0,
        f"{totals}count_squares": count * (1 + faded) / (1 + factor),
        f"{totals}residual_weight": arrays[f"{totals}dof"],
    }
