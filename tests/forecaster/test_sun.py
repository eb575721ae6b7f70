"""The sun, on a simulated home whose panels' output is known."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest

import streamgain
from streamgain import Feed, LoadForecaster
from streamgain._forecaster.model.tuning import USUAL_RATE
from tests import hours

DAYS, PANEL = 70, 0.004  # kW for each W/m².


@functools.cache
def home():
    """The sky, and the load before any panels."""
    rng, times = np.random.default_rng(0), pd.date_range("2024-04-01", periods=24 * DAYS, freq="h")
    hour = times.hour.to_numpy() + 0.5
    cloud = (rng.uniform(0, 100, DAYS).repeat(24) + rng.normal(0, 10, len(times))).clip(0, 100)
    sun = 850 * np.cos((hour - 13) / 14 * np.pi).clip(0) * (1 - 0.75 * (cloud / 100) ** 3)
    load = 0.6 + 0.8 * np.exp(-((hour - 19) ** 2) / 5) + rng.normal(0, 0.15, len(times))
    columns = {"series": "home", "load": load, "temperature": 14.0}
    return pd.DataFrame({"time": times, **columns, "irradiance": sun, "cloud_cover": cloud})


def site(*inputs, fitted_on=0):
    table = home()
    net = table["load"] - PANEL * table["irradiance"] * (table.index >= 24 * fitted_on)
    return table[["time", "series", "temperature", *inputs]].assign(load=net)


def new():
    return LoadForecaster.pretrained(every="1h")


def replay(table):
    return hours.day_ahead(new(), table)


def width(rows):
    return (rows["high"] - rows["low"]).mean()


def test_irradiance_takes_most_of_the_error_away_within_days_in_any_unit():
    table = site("irradiance")
    rows = replay(table)
    assert hours.rmse(rows[24 * 5 : 24 * 15]) < 0.6 * hours.rmse(replay(site())[24 * 5 : 24 * 15])
    assert hours.rmse(rows[24 * 30 :]) < 1.3 * 0.15
    in_kw = replay(table.assign(irradiance=table["irradiance"] / 1000))
    assert hours.rmse(in_kw[24 * 5 :]) == pytest.approx(hours.rmse(rows[24 * 5 :]), rel=0.05)


def test_the_cloud_alone_helps():
    assert hours.rmse(replay(site("cloud_cover"))[240:]) < 0.65 * hours.rmse(replay(site())[240:])


def test_panels_that_are_fitted_later_are_picked_up_in_two_weeks():
    given, blind = (replay(site(*c, fitted_on=35))[24 * 49 :] for c in (["irradiance"], []))
    assert hours.rmse(given) < 0.75 * hours.rmse(blind)


def test_a_site_with_no_panels_loses_nothing():
    given, blind = (replay(site(*c, fitted_on=DAYS))[24:] for c in (["irradiance"], []))
    assert hours.rmse(given) < 1.02 * hours.rmse(blind)


def test_intervals_allow_for_the_suns_forecast_by_day_and_not_by_night():
    table = site("irradiance")
    errors = np.random.default_rng(1).normal(0.8, 0.2, len(table))
    table["irradiance_forecast"] = table["irradiance"] * errors
    exact = streamgain.backtest(table.drop(columns="irradiance_forecast"), warm_up=20)
    rows = streamgain.backtest(table, warm_up=20)
    assert "the sun's forecast" in str(rows.attrs["backtest"])
    noon, night = rows["time"].dt.hour.between(11, 14), rows["time"].dt.hour < 4
    assert 0.8 < rows["load"].between(rows["low"], rows["high"])[noon].mean() < 0.96
    assert abs((rows["forecast"] - rows["load"])[noon].mean()) < 0.4  # At face value, 0.5.
    assert width(rows[noon]) > 1.8 * width(exact[noon])
    assert width(rows[night]) < 1.25 * width(exact[night])


@pytest.mark.parametrize("unknown", [None, -999.0, 99_999.0])
def test_a_step_without_its_sun_gets_the_usual_one_and_a_wider_interval(unknown):
    table = site("irradiance")
    model, noon = hours.learn(new(), table[:-24]), hours.steps(table)[-11]
    known, blind = (model.forecast([x])[0] for x in (noon, noon | {"irradiance": unknown}))
    assert width(pd.DataFrame([blind])) > 1.5 * width(pd.DataFrame([known]))
    assert blind["forecast"] == pytest.approx(table["load"][13::24][-30:].mean(), abs=0.4)


def test_debug_one_shows_the_suns_share_and_a_pickle_keeps_it():
    table = site("irradiance")
    model, x = hours.learn(new(), table[:-24]), hours.steps(table)[-11] | {"irradiance": 100.0}
    rows = {name: numbers for name, *numbers in map(str.split, model.debug_one(x, 6).splitlines())}
    shortfall = table["irradiance"][13:-24:24].ewm(alpha=USUAL_RATE).mean().iloc[-1] - 100
    assert float(rows["sun"][2]) == pytest.approx(PANEL * shortfall, rel=0.1)
    added = [float(numbers[2]) for name, numbers in rows.items() if name != "Name"]
    assert sum(added) == pytest.approx(model.predict_one(x), abs=1e-4)
    assert pickle.loads(pickle.dumps(model)).predict_one(x) == model.predict_one(x)


def test_days_use_the_sun_too():
    def error(table):
        days = table.groupby(["series", table["time"].dt.floor("D").rename("date")])
        return hours.rmse(streamgain.backtest(days.mean(numeric_only=True).reset_index())[14:])

    assert error(site("irradiance")) < 0.4 * error(site())


def test_the_feed_keeps_the_sun_and_forecasts_as_a_loop_does(tmp_path):
    table = site("irradiance", "cloud_cover")[: 24 * 12]
    *readings, last = table.astype({"time": str}).to_dict("records")[:-11]
    asked = {key: value for key, value in last.items() if key != "load"}
    with Feed(tmp_path / "feed.db", every="1h") as feed:
        assert not any("ignored" in answer for answer in feed.answer_many(readings))
    with Feed(tmp_path / "feed.db") as feed:
        assert feed.readings()["irradiance"].tolist() == [r["irradiance"] for r in readings]
        forecast = feed.answer(asked)["forecast"]
    assert forecast == pytest.approx(hours.learn(new(), table[:-12]).predict_one(asked))


def test_an_input_that_the_model_cannot_use_gets_one_warning():
    model, (first, second) = new(), hours.steps(site()[:2].assign(wind=3.0))
    with pytest.warns(UserWarning, match="cannot use 'wind'"):
        model.learn_one(first, 1.0)
    model.learn_one(second, 1.0)


@pytest.mark.parametrize("start", ["a stuck sensor", "a code", "only the cloud"])
def test_a_bad_start_leaves_no_mark(start):
    table = site("irradiance", "cloud_cover")
    given = {
        "a stuck sensor": table["irradiance"].mask(table.index < 24 * 15, 1.0),
        "a code": table["irradiance"].mask(table.index.isin([12, 60, 61]), 9999.0),
        "only the cloud": table["irradiance"].mask(table.index < 24 * 15) / 1000,
    }[start]
    rows = replay(table.assign(irradiance=given))
    assert rows["forecast"][24:].abs().max() < 3 * table["load"].abs().max()
    assert hours.rmse(rows[24 * 50 :]) < 1.5 * 0.15
