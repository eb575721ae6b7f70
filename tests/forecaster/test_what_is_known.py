"""Weather forecasts, quantiles, totals, the owner's knowledge, and no sources of one's own."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from river import evaluate, metrics

import streamgain
from streamgain import LoadForecaster, Source, TransferRegressor, datasets
from tests import hours
from tests.hours import learn, steps


@pytest.fixture(scope="module", params=["1d", "1h"])
def case(request):
    """Sources, a new series' year, and its number of steps in a day."""
    table = datasets.gefcom2012(every=request.param).dropna()
    stamps, own = table.iloc[:, 0], table["series"] == "zone2"
    others = table["series"].isin(["zone5", "zone11", "zone13"])
    sources = LoadForecaster.from_history(table[others & (stamps < "2005")], "US").sources
    return sources, table[own & (stamps.dt.year == 2005)], 1 if request.param == "1d" else 24


def day_ahead(model, table, asked):
    rows = []
    for day in np.split(np.arange(len(table)), np.flatnonzero(table.iloc[:, 0].dt.day.diff())[1:]):
        rows += model.forecast(steps(asked.iloc[day]))
        learn(model, table.iloc[day])
    return pd.DataFrame(rows).assign(load=table["load"].to_numpy())


def test_a_weather_forecasts_bias_and_spread_are_learned(case):
    sources, new, slots = case
    misses = np.random.default_rng(0).normal(4, 5, len(new) // slots + 1).repeat(slots)[: len(new)]
    new = new.assign(temperature_forecast=new["temperature"] + misses)
    naive = new.assign(temperature=new["temperature_forecast"], temperature_forecast=None)
    told, untold = (
        day_ahead(LoadForecaster(sources), new, asked)[30 * slots :]
        for asked in (new.assign(temperature=None), naive)
    )
    covered = [rows["load"].between(rows["low"], rows["high"]).mean() for rows in (told, untold)]
    assert covered[1] < 0.8 < 0.85 < covered[0] < 0.96
    assert hours.rmse(told) < 0.95 * hours.rmse(untold)


def test_quantiles_never_cross_and_match_the_interval(case):
    sources, new, slots = case
    model = learn(LoadForecaster(sources), new[: 20 * slots])
    for row in model.forecast(new[20 * slots :][:30], quantiles=[0.001, 0.05, 0.5, 0.7, 0.95]):
        values = list(row["quantiles"].values())
        assert values == sorted(values) and values[0] >= 0
        assert [values[i] for i in (1, 2, 4)] == pytest.approx(
            [row[k] for k in ("low", "forecast", "high")]
        )
    with pytest.raises(ValueError, match="quantile"):
        model.forecast([], quantiles=[50])


def test_a_totals_interval_lies_between_independent_and_identical_errors(case):
    sources, new, slots = case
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


def test_an_expected_load_holds_until_the_first_readings(case):
    sources, new, slots = case
    told, untold = LoadForecaster(sources, expected_load=7.0), LoadForecaster(sources)
    rows = pd.DataFrame(told.forecast(new[: 7 * slots]))
    assert 5 < rows["forecast"].mean() < 9 and rows["low"].min() > 0
    later = [
        learn(own, new[: 2 * slots]).predict_one(steps(new)[2 * slots]) for own in (told, untold)
    ]
    assert later[0] == pytest.approx(later[1])


def test_days_off_are_forecast_as_such_and_are_saved(case, tmp_path):
    sources, new, slots = case
    new = new[: 45 * slots]
    dates, closed = new.iloc[:, 0].dt.date, [datetime.date(2005, 2, d) for d in (2, 3, 14)]
    new = new.assign(
        load=new["load"]
        * np.where((new.iloc[:, 0].dt.day_of_week > 4) | dates.isin(closed), 0.6, 1)
    )
    told, untold = (
        learn(LoadForecaster(sources, days_off=days), new[:-slots]) for days in (closed, None)
    )
    told.save(tmp_path / "model")
    models = told, streamgain.restore(tmp_path / "model"), untold
    totals = [model.forecast_total(new[-slots:])["forecast"] for model in models]
    assert totals[0] == totals[1] < 0.8 * totals[2]


def test_debug_one_adds_up_and_names_the_cold(case):
    sources, new, slots = case
    model, x = learn(LoadForecaster(sources), new[: 20 * slots + 5]), steps(new)[21 * slots + 9]
    tables = [model.debug_one(x | {"temperature": degrees}) for degrees in (40.0, 10.0)]
    mild, cold = (
        {
            line.split()[0]: float(line.split()[-1].replace(",", ""))
            for line in table.splitlines()[1:]
        }
        for table in tables
    )
    assert sum(mild.values()) == pytest.approx(model.predict_one(x | {"temperature": 40.0}))
    assert cold["heating"] + cold["deep_cold"] > mild["heating"] + mild["deep_cold"]
    rest = "level" if slots == 1 else "usual_profile"
    assert cold[rest] == pytest.approx(mild[rest], rel=1e-4)


def test_rivers_evaluation_of_several_steps(gefcom):
    model = LoadForecaster.from_history(gefcom.query("series == 'zone13' and date < '2005'"))
    data = list(datasets.GEFCom2012("zone2", start="2005-01-01").take(60))
    found = evaluate.evaluate(data, model.clone(), metrics.MAE(), horizon=3).get()
    assert len(found) == 3 and max(found) < 0.1 * data[0][1]
    xs = [x for x, _ in data[:5]]
    assert model.forecast(3, xs=xs) == [row["forecast"] for row in model.forecast(xs[:3])]


def a_regressor():
    rng = np.random.default_rng(0)
    source = Source.fit(
        pd.DataFrame(rng.normal(size=(50, 2)), columns=["a", "b"]), rng.normal(size=50)
    )
    return TransferRegressor(source), {"a": 1.0, "b": 2.0}


def test_read_only_arrays_and_changed_parameters(case):
    sources, new, _ = case
    for model, x in ((LoadForecaster(sources), steps(new)[0]), a_regressor()):
        buffers = []
        data = pickle.dumps(model, 5, buffer_callback=buffers.append)
        copy = pickle.loads(data, buffers=[bytes(buffer) for buffer in buffers])
        assert copy.clone().predict_one(x) == copy.predict_one(x) == model.predict_one(x)
        copy.learn_one(x, 1.0)
        with pytest.raises(AttributeError, match="clone"):
            model.forgetting = 0.9
        with pytest.raises(ValueError, match="forgetting is built into"):
            model.clone({"forgetting": 0.9}, include_attributes=True)
        assert model.clone({"forgetting": 0.9}).forgetting == 0.9


def test_a_list_is_no_x(case):
    with pytest.raises(ValueError, match=r"must be a dict.*It is a list"):
        LoadForecaster(case[0]).predict_one([1.0])


def test_local_midnights_in_utc(gefcom):
    table = gefcom.query("series == 'zone13' and date < '2005'")
    moved = table.assign(date=table["date"].dt.tz_localize("Europe/Paris").dt.tz_convert("UTC"))
    with pytest.warns(UserWarning, match="give timezone"):
        LoadForecaster.from_history(moved)
    right, x = LoadForecaster.from_history(moved, timezone="Europe/Paris"), {"temperature": 40.0}
    expected = LoadForecaster.from_history(table).predict_one(x | {"date": "2005-01-03"})
    assert right.predict_one(x | {"date": "2005-01-02T23:00Z"}) == expected


@pytest.mark.parametrize("every", ["1d", "1h"])
@pytest.mark.parametrize("country", ["GB-ENG", "AU-NSW", "SA"])
def test_pretrained_knows_weekends_and_cold_in_any_country(every, country):
    model = LoadForecaster.pretrained(country, every=every, expected_load=100.0)
    stamp, weekend = "date" if every == "1d" else "time", "05" if country == "SA" else "07"
    stamps = pd.date_range("2024-07-02", periods=1 if every == "1d" else 24, freq="h")
    for time in stamps:
        model.learn_one({stamp: time, "temperature": 14.0}, 100.0 + 50 * (8 < time.hour < 18))

    def at(day, degrees):
        return model.predict_one({stamp: f"2024-07-{day}T12:00", "temperature": degrees})

    assert at(weekend, 14.0) < 0.97 * at("04", 14.0) and at("03", 0.0) > 1.03 * at("03", 14.0)


def test_pretrained_in_either_unit_and_hemisphere():
    x = {"date": "2024-01-10"}
    celsius, fahrenheit = (LoadForecaster.pretrained("AU", fahrenheit=f) for f in (False, True))
    assert celsius.predict_one(x | {"temperature": 30}) == pytest.approx(
        fahrenheit.predict_one(x | {"temperature": 86})
    )
    guesses = [
        LoadForecaster.pretrained(c).debug_one(x | {"temperature": None}) for c in ("AU", "DE")
    ]
    south, north = (float(text.split(" heating ")[1].split()[0]) for text in guesses)
    assert south < 0.3 < 1 < north
