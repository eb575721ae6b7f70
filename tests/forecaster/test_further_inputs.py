"""Inputs besides the temperature, such as wind, a flag or a tariff, on real zones."""

import decimal
import functools
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from streamgain import Feed, LoadForecaster, backtest
from streamgain._forecaster.inputs import history
from tests.streams import days_of, forecasts_for, replay, rmse, zone


def with_flag(table, share, effect):
    flag = np.random.default_rng(0).random(len(table)) < share
    usual = table.groupby("series")["load"].transform("mean")
    return table.assign(flag=flag.astype(float), load=table["load"] + effect * usual * flag)


def test_the_interval_widens_for_an_absent_input(new_zone):
    def windy(table):
        wind = np.random.default_rng(len(table)).normal(size=len(table)).clip(-2.5, 2.5)
        return table.assign(wind=wind, load=table["load"] * (1 + 0.25 * wind))

    model, new, held = (
        LoadForecaster.from_history(windy(new_zone[0]), "US"),
        windy(new_zone[1][:300]),
        [],
    )
    for x, load in zip(days_of(new), new["load"], strict=True):
        low, high = model.predict_interval_one(x | {"wind": None})
        held.append(low <= load <= high)
        model.learn_one(x, load)
    assert 0.75 <= np.mean(held[1:]) <= 0.97


@pytest.mark.parametrize("share", [0.05, 0.15])
def test_a_flag_that_was_constant_in_the_history_is_learned(new_zone, share):
    new = with_flag(new_zone[1][:500], share, -0.35)
    forecasts = replay(new_zone[0].assign(flag=0.0), new)["forecast"]
    closed = (new["flag"] == 1) & (new.index > 300)
    assert forecasts[closed].mean() == pytest.approx(new["load"][closed].mean(), rel=0.15)


@pytest.mark.parametrize(
    "convert",
    [
        lambda flag: flag.astype(object),
        lambda flag: flag.astype(int).astype("category"),
        lambda flag: flag.map(decimal.Decimal),
        lambda flag: flag.astype("boolean"),
        lambda flag: flag.astype(bool).astype(object),
    ],
)
def test_a_flag_of_any_numeric_type_is_used(new_zone, convert):
    past, new = with_flag(new_zone[0], 0.2, -0.35), with_flag(new_zone[1][:20], 0.2, -0.35)
    converted = [table.assign(flag=convert(table["flag"])) for table in (past, new)]
    assert forecasts_for(*converted) == pytest.approx(forecasts_for(past, new), rel=1e-12)


def test_a_column_that_is_left_out_is_named(new_zone):
    with pytest.warns(UserWarning, match="Left out of the history: 'note'") as caught:
        LoadForecaster.from_history(new_zone[0].assign(note="estimated"))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("day", [0, 100])
def test_a_tariff_far_outside_what_was_seen(new_zone, day):
    past, new = new_zone[0], new_zone[1][: day + 40]
    past = past.assign(tariff=np.where(past["date"] < past["date"].median(), 0.199, 0.2))
    new = new.assign(tariff=np.where(new.index <= day, 0.2, 0.26))
    blind = replay(new_zone[0], new.drop(columns="tariff"))
    forecasts = replay(past, new)["forecast"] / blind["forecast"]
    assert forecasts[1:].between(0.7, 1.3).all()


def windy(name, seed):
    table, rng = zone(name, seed), np.random.default_rng(seed + 10)
    wind = rng.normal(0, 1, len(table))
    forecast = wind + rng.normal(0, 0.8, len(table))
    return table.assign(load=table["load"] + 10 * wind, wind=wind, wind_forecast=forecast)


def test_an_inputs_forecast_stands_in_for_it_with_its_errors_in_the_intervals():
    table = pd.concat([windy("a", 0), windy("b", 1)])
    assert LoadForecaster.from_history(table).sources.extras == ("wind",)
    job = {"target": "b", "start": "2020-05-01", "warm_up": 30}
    rows, exact = backtest(table, **job), backtest(table.drop(columns="wind_forecast"), **job)
    assert rmse(exact["forecast"], exact["load"]) < 3
    assert rmse(rows["forecast"], rows["load"]) == pytest.approx(8.3, rel=0.15)
    assert 0.84 < rows["load"].between(rows["low"], rows["high"]).mean() < 0.96


def test_a_feed_that_took_the_sun_for_a_further_input_keeps_it_so_through_a_refit(tmp_path):
    table = windy("a", 0).rename(columns={"wind": "irradiance"})
    older = functools.partial(history.split, kept=["irradiance"])
    with mock.patch("streamgain._live.opening.split", older):
        Feed(tmp_path / "feed.db", table).close()
    asked = {"series": "a", "date": "2021-01-01", "temperature": 5.0}
    with Feed(tmp_path / "feed.db") as feed:
        feed.refit(table)
        low, high = (feed.answer(asked | {"irradiance": sun})["forecast"] for sun in (-1.0, 1.0))
        assert feed.readings()["irradiance"].tolist() == table["irradiance"].tolist()
    assert high - low == pytest.approx(20, rel=0.1)
