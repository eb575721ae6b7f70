"""The network: two hidden layers, from a step's inputs to its offsets.

Its outputs are the move of the mean, the move of the median, and the logarithm of a factor on each
gap between two neighbouring knots. With weights of zero it changes nothing.
"""

from typing import Annotated, NamedTuple

from ..._core.jit import Array, compiled_for, kernel
from ..._core.lanes import WIDTH, if_below, load, store
from ..distribution.quantiles import KNOT_COUNT
from . import inputs

MEAN, MEDIAN, GAPS = range(3)
OUTPUTS = GAPS + KNOT_COUNT - 1


class Network(NamedTuple):
    """Each layer has a row for each of its inputs, and then one of biases."""

    first: Annotated[Array, inputs.COUNT + 1, "first_layer"]
    second: Annotated[Array, "first_layer + 1", "second_layer"]
    last: Annotated[Array, "second_layer + 1", OUTPUTS]


class NetworkWorkspace(NamedTuple):
    inputs: Annotated[Array, inputs.COUNT]
    first: Annotated[Array, "first_layer"]
    second: Annotated[Array, "second_layer"]
    outputs: Annotated[Array, OUTPUTS]


@kernel
def run(network: Network, workspace: NetworkWorkspace) -> None:
    _layer(workspace.first, workspace.inputs, network.first)
    _rectify(workspace.first)
    _layer(workspace.second, workspace.first, network.second)
    _rectify(workspace.second)
    _layer(workspace.outputs, workspace.second, network.last)


def _layer(out: Array, x: Array, weights: Array) -> None:
    out[:] = x @ weights[:-1] + weights[-1]


@compiled_for(_layer)
def _layer_in_lanes(out: Array, x: Array, weights: Array) -> None:
    """Four sums run at once, as each must wait for its own last step."""
    biases, whole = weights[len(x)], len(out) - len(out) % (4 * WIDTH)
    for a in range(0, whole, 4 * WIDTH):
        b, c, d = a + WIDTH, a + 2 * WIDTH, a + 3 * WIDTH
        sum_a, sum_b, sum_c, sum_d = (
            load(biases, a),
            load(biases, b),
            load(biases, c),
            load(biases, d),
        )
        for i in range(len(x)):
            row = weights[i]
            sum_a, sum_b = sum_a + x[i] * load(row, a), sum_b + x[i] * load(row, b)
            sum_c, sum_d = sum_c + x[i] * load(row, c), sum_d + x[i] * load(row, d)
        store(out, a, sum_a)
        store(out, b, sum_b)
        store(out, c, sum_c)
        store(out, d, sum_d)
    for a in range(whole, len(out), WIDTH):
        sum_a = load(biases, a)
        for i in range(len(x)):
            sum_a += x[i] * load(weights[i], a)
        store(out, a, sum_a)


def _rectify(values: Array) -> None:
    values[values < 0] = 0


@compiled_for(_rectify)
def _rectify_in_lanes(values: Array) -> None:
    for i in range(0, len(values), WIDTH):
        store(values, i, if_below(load(values, i), 0.0, 0.0, load(values, i)))
