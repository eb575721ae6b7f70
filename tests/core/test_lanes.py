"""Loops over spans give in compiled code what numpy gives."""

import numba
import numpy as np
import pytest

from streamgain._core import tables
from streamgain._core.jit import kernel
from streamgain._core.lanes import clipped, exp, known, log, spans, total


def compiled(function):
    inner = kernel(function)
    return numba.njit(error_model="numpy")(lambda a, b, c: inner(a, b, c))


@compiled
def logs_and_powers(values, out, count):
    sums = 0.0
    for some in spans(1, count):
        out[0, some], out[1, some] = log(values[some]), exp(clipped(log(values[some]), 40.0))
        sums += known(values[some])
    return total(sums)


@compiled
def gaps_of_columns(table, other, out):
    for some in spans(0, table.shape[1]):
        out[0, some], out[1, some] = tables.gaps(table, other, some)


@pytest.mark.parametrize("count", [1, 2, 9, 10, 57])
def test_a_span_reads_and_writes_only_its_range(count):
    values, out = np.geomspace(1e-30, 1e30, 64), np.full((2, 64), -1.0)
    values[5] = np.nan
    found = logs_and_powers(values, out, count)
    logs = np.log(values[1:count])
    np.testing.assert_allclose(out[0, 1:count], logs, rtol=1e-14)
    np.testing.assert_allclose(out[1, 1:count], np.exp(logs.clip(-40, 40)), rtol=1e-13)
    assert (out[:, 0] == -1).all() and (out[:, max(count, 1) :] == -1).all()
    assert found == pytest.approx(np.nansum(values[1:count]), rel=1e-14)


@pytest.mark.filterwarnings("ignore:Mean of empty slice", "ignore:invalid value")
@pytest.mark.parametrize("shape", [(5,), (5, 11)])
def test_gaps_leave_out_what_is_missing(shape):
    rng, out = np.random.default_rng(0), np.empty((2, 11))
    table, other = rng.normal(size=(5, 11)), rng.normal(size=shape)
    table[rng.random(table.shape) < 0.3] = table[:, 3] = np.nan
    gaps_of_columns(table, other, out)
    found = table - other.reshape(5, -1)
    np.testing.assert_allclose(out, [np.nanmean(found, 0), np.nanmean(abs(found), 0)])
