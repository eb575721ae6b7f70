"""Paths of the load over several steps, and the total and the peak that follow from them."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from streamgain import LoadForecaster
from tests.hours import learn, steps


def site(kept, days=80, seed=0):
    """Hours whose errors keep this share from one to the next, and start afresh each day."""
    shocks = np.random.default_rng(seed).normal(size=(days, 124))
    errors = signal.lfilter([(1 - kept**2) ** 0.5], [1, -kept], shocks)[:, 100:].ravel()
    times = pd.date_range("2024-01-01", periods=24 * days, freq="h")
    load = 100 + 30 * np.exp(-((times.hour - 18) ** 2) / 8) + 5 * errors
    return pd.DataFrame({"time": times, "series": "a", "load": load, "temperature": 15.0})


@pytest.fixture
def model_and_week(new_series):
    sources, new, slots = new_series
    return learn(LoadForecaster(sources), new[: 60 * slots]), new[60 * slots :][: 7 * slots]


def test_each_step_of_the_paths_has_its_own_quantiles(model_and_week):
    model, week = model_and_week
    levels, paths = [0.01, 0.05, 0.3, 0.5, 0.9, 0.99], model.sample(week, n=20_000, seed=1)
    own = np.array([[*row["quantiles"].values()] for row in model.forecast(week, quantiles=levels)])
    assert paths.shape == (20_000, len(week))
    below = (paths[..., None] < own).mean(axis=0)
    np.testing.assert_allclose(below, np.tile(levels, (len(week), 1)), atol=0.015)


def test_a_seed_gives_the_same_paths_and_drawing_changes_nothing(model_and_week):
    model, week = model_and_week
    before, first = model.forecast(week), model.sample(week, n=50, seed=3)
    assert np.array_equal(first, model.sample(week, n=50, seed=3))
    assert not np.array_equal(first, model.sample(week, n=50, seed=4))
    model.sample(week, n=50)[:] = 0
    assert model.sample(week, n=50).any() and repr(model.forecast(week)) == repr(before)


def test_the_total_and_the_peak_are_those_of_the_paths(model_and_week, monkeypatch):
    """That is but for the error that a peak's days share, which the next test covers."""
    model, week = model_and_week
    for name in ("LASTING_SHAPE", "SHARED_TAIL"):
        monkeypatch.setattr(f"streamgain._forecaster.distribution.paths.{name}", 0.0)
    rows, paths = pd.DataFrame(model.forecast(week)), model.sample(week, n=20_000, seed=7)
    limit = np.quantile(paths.max(axis=1), 0.7)
    total, peak = (
        model.forecast_total(week, 0.8),
        model.forecast_peak(week, limit=limit, coverage=0.8),
    )
    for found, values in ((total, paths.sum(axis=1)), (peak, paths.max(axis=1))):
        assert np.mean(values[:, None] < [found["low"], found["high"]], axis=0) == pytest.approx(
            [0.1, 0.9], abs=0.02
        )
        assert found["forecast"] == pytest.approx(values.mean(), rel=0.015)
    assert total["forecast"] == pytest.approx(rows["forecast"].sum())
    assert peak["exceeds"] == pytest.approx(0.3, abs=0.025)
    chances = np.bincount(paths.argmax(axis=1), minlength=len(week)) / len(paths)
    assert chances[rows.iloc[:, 0].tolist().index(peak["time"])] > chances.max() - 0.02


def test_the_error_that_days_share_lowers_a_weeks_peak_a_little(model_and_week):
    model, week = model_and_week
    first = model.forecast_peak(week[: len(week) // 7])["forecast"]
    apart = model.sample(week, n=20_000, seed=7).max(axis=1).mean()
    assert first < model.forecast_peak(week)["forecast"] < apart


def test_one_step_is_its_own_total_and_peak(model_and_week):
    model, week = model_and_week
    own = {name: model.forecast(week[:1])[0][name] for name in ("forecast", "low", "high")}
    peak = model.forecast_peak(week[:1])
    assert model.forecast_total(week[:1]) == own == {name: peak[name] for name in own}
    assert peak["exceeds"] is None


@pytest.mark.parametrize("kept", [0.0, 0.9])
def test_the_correlation_within_a_day_is_the_series_own(kept):
    table = site(kept)
    model = learn(LoadForecaster.pretrained(every="1h"), table[:-24])
    found = stats.spearmanr(model.sample(steps(table[-24:]), n=4000)).statistic
    for lag in (1, 6):
        assert np.diagonal(found, lag).mean() == pytest.approx(kept**lag, abs=0.13)


@pytest.mark.parametrize("kept", [0.0, 0.9])
def test_the_peaks_and_totals_of_a_simulated_site_fall_within_their_intervals(kept):
    table, model, found = site(kept, days=130), LoadForecaster.pretrained(every="1h"), []
    for _, day in table.groupby(table["time"].dt.date):
        peak, total = model.forecast_peak(day, limit=136), model.forecast_total(day)
        highest, whole = day["load"].max(), day["load"].sum()
        held = peak["low"] < highest < peak["high"], total["low"] < whole < total["high"]
        found.append((*held, peak["exceeds"] - (highest > 136), peak["time"].hour))
        learn(model, day)
    peaks, totals, surplus, hour = np.mean(found[20:], axis=0)
    assert 0.83 < peaks < 0.98 and 0.83 < totals < 0.995
    assert abs(surplus) < 0.1 and 17.5 < hour < 18.5


def test_days_whose_errors_last_are_correlated_more_than_those_whose_errors_do_not():
    def correlation(table):
        model = learn(LoadForecaster.pretrained(every="1h"), table[:-48])
        days = model.sample(steps(table[-48:]), n=2000).reshape(-1, 2, 24).sum(axis=2)
        return np.corrcoef(days.T)[0, 1]

    fresh = site(0.5)
    drift = np.repeat(np.cumsum(np.random.default_rng(1).normal(0, 4, 80)), 24)
    assert correlation(fresh.assign(load=fresh["load"] + drift)) > correlation(fresh) + 0.15


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"n": 10**12}, "n is too large"),
        ({"n": np.int64(2**62)}, "n is too large"),
        ({"n": 0}, "n must be at least 1"),
        ({"n": 2.5}, "n must be a whole number"),
        ({"seed": -1}, "seed must be at least 0"),
    ],
)
def test_a_bad_sample_is_refused(keywords, cause):
    days = [{"date": f"2024-01-0{day}", "temperature": 5.0} for day in range(1, 5)]
    with pytest.raises((ValueError, TypeError), match=cause):
        LoadForecaster.pretrained().sample(days, **keywords)


def test_no_steps_and_a_limit_that_is_no_number_are_refused():
    model, day = LoadForecaster.pretrained(), {"date": "2024-01-01", "temperature": 5.0}
    for method in (model.sample, model.forecast_total, model.forecast_peak):
        with pytest.raises(ValueError, match="at least one step"):
            method([])
    with pytest.raises(ValueError, match="limit must be a finite number"):
        model.forecast_peak([day], limit=np.nan)
