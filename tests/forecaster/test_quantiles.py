"""A step's quantiles, and the interval of a total over several steps."""

import numpy as np
import pandas as pd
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


def test_a_totals_interval_lies_between_independent_and_identical_errors(new_series):
    sources, new, slots = new_series
    model, week = learn(LoadForecaster(sources), new[: 60 * slots]), new[60 * slots :][: 7 * slots]
    rows, total = pd.DataFrame(model.forecast(week)), model.forecast_total(week)
    reach = rows["high"] - rows["forecast"]
    assert total["forecast"] == pytest.approx(rows["forecast"].sum())
    assert (
        1.3 * np.hypot.reduce(reach.to_numpy())
        < total["high"] - total["forecast"]
        < 0.9 * reach.sum()
    )
    assert model.forecast_total(week[:1]) == pytest.approx(rows.iloc[0][list(total)].to_dict())
