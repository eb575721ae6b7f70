"""Forecasts of hours that are asked for before their midnight, or with a weather forecast."""

import numpy as np
import pandas as pd
import pytest

from streamgain import backtest
from tests import hours

NAMES = ["zone1", "zone12", "zone20"]


@pytest.fixture(scope="module")
def table():
    return pd.concat(hours.zone(name, "2004", "2005-10") for name in NAMES)


def error(table, **options):
    rows = backtest(table, country="US", warm_up=7, **options)
    return np.mean([hours.rmse(own) / own["load"].mean() for _, own in rows.groupby("series")])


def test_more_of_the_days_readings_make_tomorrow_better(table):
    none, *later = [error(table, issued=f"{hour}:00") for hour in (0, 1, 5, 10, 17)]
    assert later == sorted(later, reverse=True)
    assert later[0] < 1.002 * none
    assert later[2] < 0.98 * none


def test_one_odd_hour_barely_moves_tomorrow_and_a_morning_does():
    rows = hours.zone("zone2", "2005-03-01", "2005-04-08")
    past, today, tomorrow = rows[:-48], rows[-48:-24], hours.steps(rows[-24:])

    def mean_after(count, factor):
        read = today[:count].assign(load=factor * today["load"])
        model = hours.learn(hours.learn(hours.model().clone(), past), read)
        return np.mean([row["forecast"] for row in model.forecast(tomorrow)])

    assert 1 < mean_after(1, 1.1) / mean_after(1, 1.0) < 1.015
    assert 1.015 < mean_after(12, 1.1) / mean_after(12, 1.0) < 1.1


def test_a_noisy_flat_and_early_weather_forecast_is_no_worse_than_none():
    rows = hours.zone("zone12", "2005-01", "2005-10")
    degrees, days = rows["temperature"], rows["time"].dt.date
    mean = degrees.groupby(days).transform("mean")
    noise = np.random.default_rng(0).normal(0, 6, len(rows)).reshape(-1, 24)[:, 0].repeat(24)
    poor = mean + 0.4 * (degrees - mean).shift(-4).fillna(0) + noise

    def error_with(weather_forecast):
        model, found = hours.model().clone(), []
        for _, day in rows.assign(temperature_forecast=weather_forecast).groupby(days):
            found += model.forecast(hours.steps(day.assign(temperature=None)))
            hours.learn(model, day)
        return hours.rmse(pd.DataFrame(found).assign(load=rows["load"])[24:])

    assert error_with(degrees) < error_with(poor) < error_with(np.nan)


def test_intervals_hold_a_month_ahead(table):
    rows = backtest(table, country="US", horizon=30, warm_up=50)
    assert 0.86 < rows["load"].between(rows["low"], rows["high"]).mean() < 0.96


def test_what_one_weekday_alone_does_is_learned():
    rows = hours.zone("zone2", "2005-01", "2005-08")
    late = (rows["time"].dt.day_name() == "Wednesday") & rows["time"].dt.hour.between(13, 16)
    extra = 0.1 * rows["load"].mean()
    plain, moved = (
        hours.day_ahead(hours.model().clone(), rows.assign(load=rows["load"] + added * late))
        for added in (0.0, extra)
    )
    learned = (moved["forecast"] - plain["forecast"])[late & (rows["time"] > "2005-06")]
    assert learned.mean() > 0.18 * extra
