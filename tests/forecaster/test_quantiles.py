"""A step's quantiles."""

import pytest

from streamgain import LoadForecaster
from tests.hours import learn


def test_quantiles_never_cross_and_match_the_interval(new_series):
    sources, new, slots = new_series
    model = learn(LoadForecaster(sources), new[: 20 * slots])
    for row in model.forecast(new[20 * slots :][:30], quantiles=[0.001, 0.05, 0.5, 0.7, 0.95]):
        values = list(row["quantiles"].values())
        assert values == sorted(values) and values[0] >= 0
        assert [values[i] for i in (1, 4)] == [row["low"], row["high"]]
        assert row["low"] <= row["forecast"] <= row["high"]
    with pytest.raises(ValueError, match="quantile"):
        model.forecast([], quantiles=[50])
