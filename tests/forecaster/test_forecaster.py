import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from river import evaluate, metrics

from streamgain import LoadForecaster, datasets
from tests.streams import days_of, forecasts_for, rmse, run, zone

HISTORY = pd.concat([zone(name, seed, size=10.0**seed) for seed, name in enumerate("abc")])
NEW = zone("new", 9, start="2021-01-01", size=50)


def trained(days=60, history=HISTORY):
    model = LoadForecaster.from_history(history, country="US")
    run(model, days_of(NEW[:days]), NEW["load"][:days])
    return model


def test_it_is_near_the_noise_from_the_second_day():
    assert rmse(forecasts_for(HISTORY, NEW)[1:30], NEW["load"][1:30]) < 1.5


def test_units_do_not_matter(gefcom):
    history = gefcom.query("series in ['zone1', 'zone5', 'zone13'] and date < '2005-01-01'")
    new = gefcom.query("series == 'zone2' and date.dt.year == 2005").dropna().copy()
    new.iloc[20:25, 3] = np.nan

    def metric(table, unit):
        return table.assign(
            temperature=(table["temperature"] - 32) / 1.8, load=table["load"] * unit
        )

    other = forecasts_for(metric(history, 7), metric(new, 1e-3), country="US")
    assert 1000 * other[1:] == pytest.approx(
        forecasts_for(history, new, country="US")[1:], rel=1e-7
    )


def test_holidays_follow_the_country_and_subdivision():
    history = zone("a", days=1095)
    in_bavaria = (
        history["date"].dt.strftime("%m-%d").isin(["01-01", "01-06", "05-01", "10-03", "11-01"])
    )
    history.loc[in_bavaria, "load"] *= 0.7
    epiphany = {"date": datetime.date(2023, 1, 6), "temperature": 2.0}
    bavaria = LoadForecaster.from_history(history, "DE", subdivision="BY").predict_one(epiphany)
    assert bavaria < 0.95 * LoadForecaster.from_history(history, "DE").predict_one(epiphany)
    assert bavaria == LoadForecaster.from_history(history, "de-by").predict_one(epiphany)
    with pytest.raises(ValueError, match="No holidays are known for 'XX'"):
        LoadForecaster.from_history(history, "XX")


def test_further_inputs_are_used():
    def windy(table, seed):
        wind = np.random.default_rng(seed).gamma(4, size=len(table))
        return table.assign(wind=wind, load=table["load"] * (1 + 0.05 * wind))

    history, new = windy(HISTORY, 1), windy(NEW, 2)
    blind = forecasts_for(history.drop(columns="wind"), new.drop(columns="wind"))
    assert rmse(forecasts_for(history, new)[1:], new["load"][1:]) < 0.4 * rmse(
        blind[1:], new["load"][1:]
    )


def test_useless_and_broken_sources_do_no_harm():
    rng = np.random.default_rng(0)
    junk = [
        zone("noise", 4).assign(load=rng.normal(size=365)),
        zone("dead", 5).assign(load=0.0),
        zone("empty", 5).assign(load=np.nan),
        zone("short", 6, days=9),
        zone("spiky", 7).assign(load=lambda t: t["load"] * np.where(np.arange(365) == 50, 1e4, 1)),
        zone("codes", 7).assign(
            temperature=lambda t: t["temperature"].mask(t.index % 30 == 0, -999)
        ),
        zone("fahrenheit", 8).assign(temperature=lambda t: t["temperature"] * 1.8 + 32),
    ]
    clean, spoiled = (forecasts_for(h, NEW)[1:60] for h in (HISTORY, pd.concat([HISTORY, *junk])))
    assert rmse(spoiled, NEW["load"][1:60]) < 1.03 * rmse(clean, NEW["load"][1:60])


def test_the_forecast_is_the_switchs_choice_in_the_loads_units():
    model = trained(200)
    x = days_of(NEW)[200]
    decision = model.explain_one(x)
    assert decision.prediction == getattr(decision, decision.model) == model.predict_one(x)
    assert [decision.target, decision.fine_tuned] == pytest.approx([NEW["load"][200]] * 2, rel=0.1)
    assert 0 <= decision.p_value <= 1


@pytest.mark.parametrize("coverage", [0.5, 0.9, 0.99])
def test_intervals_cover_from_the_first_week_and_after_errors_grow(coverage):
    fresh, held = trained(0), []
    for seed in range(30):
        model = fresh.clone()
        table = zone("new", seed + 20, days=200, noise=np.where(np.arange(200) < 100, 0.02, 0.08))
        for x, load in zip(days_of(table), table["load"], strict=True):
            low, high = model.predict_interval_one(x, coverage=coverage)
            held.append(low <= load <= high)
            model.learn_one(x, load)
    held = np.reshape(held, (30, 200))
    for span in (slice(1, 8), slice(8, 100), slice(125, 200)):
        assert held[:, span].mean() == pytest.approx(
            coverage, abs=0.12 if coverage == 0.5 else 0.07
        )


def test_days_ahead_feed_each_others_lags_and_widen():
    model, days = trained(), days_of(NEW[60:70])
    before = pickle.dumps(model)
    rows = model.forecast(days)
    assert list(rows[0]) == ["date", "forecast", "low", "high", "model", "p_value"]
    assert rows[0]["forecast"] == model.predict_one(days[0])
    assert (rows[0]["low"], rows[0]["high"]) == model.predict_interval_one(days[0])
    widths = np.array([row["high"] - row["low"] for row in rows])
    assert (widths[7:] > widths[:-7]).all()  # A weekday's own noise may differ from the next's.
    assert (
        model.forecast([days[0] | {"temperature": -5}, days[1]])[1]["forecast"]
        != rows[1]["forecast"]
    )
    assert pickle.dumps(model) == before
    assert model.forecast([]) == []
    with pytest.raises(ValueError, match="date order"):
        model.forecast(days[::-1])


@pytest.mark.parametrize(
    ("x", "load", "message"),
    [
        ({"date": "2021-03-01", "temperature": 5.0}, 50.0, "already learned up to 2021-03-01"),
        ({"date": "2021-02-01", "temperature": 5.0}, 50.0, "already learned"),
        ({"date": "03/04/2021", "temperature": 5.0}, 50.0, "YYYY-MM-DD"),
        ({"date": pd.NaT, "temperature": 5.0}, 50.0, "date must be"),
        ({"temperature": 5.0}, 50.0, '"date"'),
        ({"date": "2021-04-01", "temp": 5.0}, 50.0, 'no "temperature"'),
        ({"date": "2021-04-01", "temperature": "5"}, 50.0, "temperature must be a number"),
        ({"date": "2021-04-01", "temperature": -999}, 50.0, "impossible"),
        ({"date": "2021-04-01", "temperature": 5.0}, np.nan, "load must be a finite"),
        ({"date": "2021-04-01", "temperature": 5.0}, None, "load must be a number"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(x, load, message):
    model = trained()
    before = pickle.dumps(model)
    with pytest.raises((ValueError, TypeError), match=message):
        model.learn_one(x, load)
    if load == 50.0:
        with pytest.raises((ValueError, TypeError), match=message):
            model.predict_one(x)
    assert pickle.dumps(model) == before


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (HISTORY.drop(columns="load"), "needs the columns"),
        (
            HISTORY.drop(columns="temperature").assign(Temp=3.0).rename(columns=str.title),
            "needs the columns",
        ),
        (HISTORY[:0], "no rows"),
        (HISTORY[:3].assign(wind=[1, 2, 3]), "at least 7 days"),
        (HISTORY.assign(load=5.0), "not constant"),
        (pd.concat([HISTORY, HISTORY[:1]]), "'a' has more than one row for 2020-01-01"),
        (HISTORY.assign(load="1,234"), "holds text"),
    ],
)
def test_a_bad_history_is_refused(history, message):
    with pytest.raises((ValueError, TypeError), match=message):
        LoadForecaster.from_history(history)


@pytest.mark.parametrize("month", [1, 4, 7])
@pytest.mark.parametrize("fahrenheit_source", [True, False])
def test_the_other_temperature_unit_gets_one_warning(month, fahrenheit_source):
    tables = [HISTORY, zone("new", 9, start=f"2021-0{month}-01", days=14)]
    changed = 0 if fahrenheit_source else 1
    tables[changed] = tables[changed].assign(temperature=lambda t: t["temperature"] * 1.8 + 32)
    with pytest.warns(UserWarning, match="look like °" + "FC"[fahrenheit_source]) as caught:
        forecasts_for(*tables)
    assert len(caught) == 1


def test_it_runs_in_rivers_evaluation_with_a_delay(gefcom):
    model = LoadForecaster.from_history(gefcom.query("series == 'zone13' and date < '2005'"), "US")
    stream = datasets.GEFCom2012("zone11", start="2005-01-01").take(365)
    score = evaluate.progressive_val_score(
        stream, model.clone(), metrics.MAPE(), moment="date", delay=datetime.timedelta(days=2)
    )
    assert score.get() < 12


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, pa.Table.from_pandas, lambda t: pl.from_pandas(t).lazy()]
)
def test_polars_arrow_and_nixtlas_names(table, convert):
    expected = LoadForecaster.from_history(table).sources
    renamed = table.rename(columns={table.columns[0]: "ds", "series": "unique_id", "load": "y"})
    for given in (table, renamed):
        assert LoadForecaster.from_history(convert(given)).sources == expected


def test_the_key_that_could_be_a_misspelt_temperature_is_named():
    with pytest.raises(ValueError, match="leave out 'site'"):
        LoadForecaster.pretrained().predict_one({"date": "2021-04-01", "site": "a"})
