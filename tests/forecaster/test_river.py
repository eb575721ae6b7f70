"""The forecaster keeps to river's conventions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from river import evaluate, metrics

from streamgain import LoadForecaster, Source, TransferRegressor, datasets
from tests.hours import learn, steps
from tests.streams import zone


def contributions(model, x):
    lines = model.debug_one(x, decimals=6).splitlines()[1:]
    return {line.split()[0]: float(line.split()[-1].replace(",", "")) for line in lines}


def test_debug_one_adds_up_and_names_the_cold(new_series):
    """The table is worked out in Python, term by term, and the forecast by the compiled loop."""
    sources, new, slots = new_series
    model, x = learn(LoadForecaster(sources), new[: 20 * slots + 5]), steps(new)[21 * slots + 9]
    asked = [x | {"temperature": degrees} for degrees in (40.0, 10.0)]
    mild, cold = tables = [contributions(model, step) for step in asked]
    for table, step in zip(tables, asked, strict=True):
        assert sum(table.values()) == pytest.approx(model.predict_one(step))
    assert cold["heating"] + cold["deep_cold"] > mild["heating"] + mild["deep_cold"]
    rest = "level" if slots == 1 else "usual_profile"
    assert cold[rest] == pytest.approx(mild[rest], rel=1e-4)


def test_debug_one_recovers_a_simulated_weekend():
    new = zone("new", 1, days=300, weekend=-0.3, noise=0.002)
    model = learn(LoadForecaster.from_history(zone("a")), new[:-3])
    sunday, monday = steps(new)[-2:]
    assert sunday["date"].day_name() == "Sunday"
    on_sunday, on_monday = (contributions(model, day)["weekday_7"] for day in (sunday, monday))
    assert on_sunday - on_monday == pytest.approx(-30, abs=1.5)


def test_debug_one_adds_up_where_the_floor_holds_the_forecast_up():
    history = zone("a").assign(wind=np.arange(365.0) % 5).eval("load = load + 40 - 30 * wind")
    model = learn(LoadForecaster.from_history(history), history[:100])
    gale = steps(history)[100] | {"wind": 30.0}
    table = contributions(model, gale)
    assert 0 <= model.predict_one(gale) < 3 < table["learned_correction"]
    assert sum(table.values()) == pytest.approx(model.predict_one(gale), abs=1e-4)


def test_rivers_evaluation_of_several_steps(gefcom):
    model = LoadForecaster.from_history(gefcom.query("series == 'zone13' and date < '2005'"))
    data = list(datasets.GEFCom2012("zone2", start="2005-01-01").take(60))
    found = evaluate.evaluate(data, model.clone(), metrics.MAE(), horizon=3).get()
    assert len(found) == 3 and max(found) < 0.1 * data[0][1]
    xs = [x for x, _ in data[:5]]
    wanted = [row["forecast"] for row in model.forecast(xs[:3])]
    assert model.forecast(3, xs=xs) == model.forecast(horizon=3, xs=xs) == wanted
    assert model.forecast(3, xs) == model.forecast(3, pd.DataFrame(xs)) == wanted
    calls = model.forecast(days=xs, coverage=0.8), model.forecast(xs, 0.8), model.forecast(xs)
    by_name, by_place, wider = (rows[0]["high"] for rows in calls)
    assert by_name == by_place < wider
    with pytest.raises(ValueError, match="that many x in xs"):
        model.forecast(horizon=3)
    with pytest.raises(TypeError, match="either a list of days, or a horizon"):
        model.forecast(xs, horizon=3)


def a_regressor():
    rng = np.random.default_rng(0)
    source = Source.fit(
        pd.DataFrame(rng.normal(size=(50, 2)), columns=["a", "b"]), rng.normal(size=50)
    )
    return TransferRegressor(source), {"a": 1.0, "b": 2.0}


def test_read_only_arrays_and_changed_parameters(new_series):
    sources, new, _ = new_series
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


def test_a_list_is_no_x(new_series):
    with pytest.raises(ValueError, match=r"must be a dict.*It is a list"):
        LoadForecaster(new_series[0]).predict_one([1.0])
