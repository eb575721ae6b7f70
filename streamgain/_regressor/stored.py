"""Turning sources, feature names and the core's buffers into an archive's contents, and back."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .. import _archive
from .._core.fit import Fit
from .._core.jit import Array
from .._core.state import K_COUNT, empty_prior, prior_view, state_size, state_view


def encode_name(name: Any) -> Any:
    """Encode a feature's name as JSON, where a list stands for a tuple."""
    if isinstance(name, np.generic):
        name = name.item()
    if isinstance(name, tuple):
        return [encode_name(part) for part in name]
    if name is None or isinstance(name, str | int | float):
        return name
    raise TypeError(
        f"Cannot save the feature name {name!r}: use text, numbers or tuples of them as names."
    )


def decode_name(name: Any) -> Hashable:
    return tuple(map(decode_name, name)) if isinstance(name, list) else name


def encode_options(options: Mapping[str, Any]) -> dict[str, Any]:
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in options.items()}
    return {k: v if v is None or isinstance(v, int) else float(v) for k, v in plain.items()}


def decode_fit(prefix: str, arrays: Mapping[str, Any]) -> Fit:
    parts = (arrays[f"{prefix}.{name}"] for name in Fit._fields)
    return Fit(*(part if part.ndim else part.item() for part in parts))


def encode_prior(prior: Array, name: str = "prior") -> dict[str, Any]:
    """Return the prior's arrays by name.

    The prior is stored and not derived again, since another LAPACK could derive other, equally
    valid coordinates.
    """
    return _archive.fields(name, prior_view(prior))


def encode_state(prior: Array, state: Array, name: str = "state") -> dict[str, Any]:
    return _archive.fields(name, state_view(state, prior_view(prior).settings))


# Compiled code checks no bounds, so every size and index is checked as it is decoded.


def decode_prior(arrays: Mapping[str, Any], dimension: int, name: str = "prior") -> Array:
    members = len(arrays[f"{name}.members"])
    buffer = empty_prior(dimension, members)
    prior = prior_view(buffer)
    _archive.fill(name, prior, arrays)
    if (prior.settings.dimension, prior.settings.member_count) != (dimension, members):
        raise ValueError("a size is out of range")
    return buffer


def decode_state(prior: Array, arrays: Mapping[str, Any], name: str = "state") -> Array:
    settings = prior_view(prior).settings
    buffer = np.zeros(state_size(settings))
    state = state_view(buffer, settings)
    _archive.fill(name, state, arrays)
    totals = state.totals
    if not (0 <= totals.rank <= settings.dimension and 0 <= totals.best_k < K_COUNT):
        raise ValueError("an index is out of range")
    return buffer
