"""The learned correction: its file, its inputs, its network, and the quantiles that it gives."""

import dataclasses
import zipfile

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster
from streamgain._core.layout import take_view
from streamgain._forecaster.correction import adaptation
from streamgain._forecaster.correction.inputs import Inputs
from streamgain._forecaster.distribution.quantiles import symmetric
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.schema import DAY, DAY_OFF, LOAD, SLOT
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors import hours as hourly_sources
from streamgain._forecaster.priors import pretrained, shipped
from tests import hours

LEVELS = [0.05, 0.2, 0.5, 0.8, 0.95]


def home(days, every="1h", seed=0):
    """A load with an evening peak, whose noise is lognormal, and so has a mean above its median."""
    times = pd.date_range(
        "2021-03-01", periods=days * (pd.Timedelta("1D") // pd.Timedelta(every)), freq=every
    )
    shape = 1 + 1.5 * np.exp(-((times.hour.to_numpy() - 19) ** 2) / 8)
    noise = np.random.default_rng(seed).lognormal(-0.32, 0.8, len(times))
    return pd.DataFrame(
        {"time": times, "series": "home", "load": shape * noise, "temperature": None}
    )


def day_ahead(model, table):
    found = []
    for _, day in table.groupby(table["time"].dt.date):
        rows = model.forecast(hours.steps(day), quantiles=LEVELS)
        found += [[row["forecast"], *row["quantiles"].values()] for row in rows]
        hours.learn(model, day)
    return np.array(found)


def engine_and_rows(days):
    table = hours.zone("zone2", "2005-02-01", "2005-05-01")[: 24 * days]
    engine = LoadForecaster.pretrained("US", fahrenheit=True, every="1h")._engine
    return engine, history.split(table, "US").series["zone2"]


def test_the_file_is_small_and_holds_only_plain_arrays():
    assert shipped.PATH.stat().st_size < 2_000_000
    with np.load(shipped.PATH, allow_pickle=False) as arrays, zipfile.ZipFile(shipped.PATH) as file:
        assert {arrays[name].dtype.kind for name in arrays} == {"u", "f"}
        assert all(name.endswith(".npy") for name in file.namelist())


def test_nothing_is_fitted_to_make_a_pretrained_forecaster(monkeypatch):
    monkeypatch.delattr(hourly_sources, "regress")
    pretrained.panel.cache_clear()
    assert LoadForecaster.pretrained("NZ", every="30min").sources.grid.minutes == 30


def test_the_inputs_are_the_past_loads_measured_from_the_forecast():
    engine, rows = engine_and_rows(40)
    lessons, inputs = engine.lessons(engine.new_state(), rows)
    size = np.abs(inputs[-10])  # This undoes x / sqrt(1 + |x| / 2).
    x = take_view(
        Inputs, np.sign(inputs[-10]) * (size**2 / 4 + np.sqrt(size**4 / 16 + size**2)), None
    )[0]
    step, forecast = rows[-10], lessons["forecast"][-10]
    past = rows[(rows[:, SLOT] == step[SLOT]) & (rows[:, DAY] < step[DAY])][::-1][:28]
    like = past[past[:, DAY_OFF] == step[DAY_OFF], LOAD]
    noise = (past[0, LOAD] - forecast) / x.loads.latest[0]
    for found, loads in (
        (x.loads.latest, past[:3, LOAD]),
        (x.loads.like, like[:4]),
        (x.loads.weekly, past[6::7, LOAD]),
        (x.loads.few, np.quantile(like[:5], [0, 0.5, 1])),
        (x.loads.many, np.quantile(like[:20], [0, 0.1, 0.25, 0.5, 0.75, 0.9, 1])),
    ):
        np.testing.assert_allclose(forecast + noise * found, loads, rtol=1e-9)


def test_the_compiled_network_is_the_plain_one():
    engine, rows = engine_and_rows(2)
    state = engine.new_state()
    engine.run_array(state, rows[:24])
    rows[:, LOAD] = np.nan
    lessons, x = engine.lessons(state, rows[24:])
    first, second, last = shipped.network(engine.grid)
    for layer in (first, second):
        x = np.maximum(x @ layer[:-1] + layer[-1], 0)
    outputs, found = x @ last[:-1] + last[-1], engine.run_array(state, rows[24:]).distribution
    moves = lessons["forecast"][:, None] + lessons["unit"][:, None] * outputs[:, :2]
    np.testing.assert_allclose([found.mean, found.quantile(0.5)], moves.T, rtol=1e-9)
    plain = np.diff(symmetric(0.0, lessons["half_width"], 0.0).knots, axis=0)
    np.testing.assert_allclose(
        np.diff(found.knots, axis=0), plain * np.exp(outputs[:, 2:].T), rtol=1e-9
    )
    assert np.abs(outputs).max() > 0.1


@pytest.mark.parametrize(("every", "pool"), [("1h", False), ("1h", True), ("15min", False)])
def test_a_skewed_load_gets_true_quantiles_and_keeps_its_mean(every, pool):
    table = home(100 if every == "1h" else 50, every)
    model = LoadForecaster.pretrained(every=every)
    if pool:
        model = LoadForecaster.from_history(home(200, seed=1))
    kept = (table["time"] >= "2021-03-08").to_numpy()
    found, load = day_ahead(model, table)[kept], table["load"].to_numpy()[kept]
    assert (load[:, None] < found[:, 1:]).mean(axis=0) == pytest.approx(LEVELS, abs=0.03)
    assert found[:, 0].mean() == pytest.approx(load.mean(), rel=0.05)
    assert (found[:, 3] < found[:, 0]).mean() > 0.95 and (np.diff(found[:, 1:]) >= 0).all()


def test_it_beats_the_linear_model_alone_on_a_site_unlike_any_real_one():
    table = home(60)
    table["load"] = 3 - table["load"].clip(upper=2.9)  # It is skewed to the left.
    model = LoadForecaster.pretrained(every="1h")
    bare = dataclasses.replace(model.sources._structure, corrected=False)
    linear = LoadForecaster(dataclasses.replace(model.sources, _structure=bare))
    errors = [
        table[["load"]].to_numpy()[24:] - day_ahead(m, table)[24:, 1:] for m in (model, linear)
    ]
    ours, theirs = (np.maximum(e * LEVELS, e * (np.array(LEVELS) - 1)).mean() for e in errors)
    assert ours < theirs


def test_moves_that_prove_wrong_lose_their_trust_and_quantiles_follow_their_misses():
    state = np.zeros(1, adaptation.ADAPTATION)[0]
    steps = np.rec.fromrecords(
        [(-1.0, 0.0, 1.0, 1.0, 3.0)], names="load,forecast,noise,move,passed"
    )
    assert adaptation.trust(state) == 1
    for _ in range(10):
        adaptation.learn_day(state, steps)
    assert adaptation.trust(state) == 0
    assert state.shift > 0 and state.upper > 0 > state.lower


def test_the_control_of_the_pretrained_sources_keeps_nothing_that_was_learned(tmp_path):
    def forecasts():
        engine, rows = engine_and_rows(10)
        return [
            each.run_array(each.new_state(), rows).records["prediction"][24:]
            for each in (engine, engine.control)
        ]

    before, shipped_path, rng = forecasts(), shipped.PATH, np.random.default_rng(0)
    with np.load(shipped_path) as stored:
        arrays = dict(stored)
    for name in arrays:
        if name.endswith(("members", "whitener", "typical", "first", "second", "last")):
            arrays[name] = arrays[name] * rng.uniform(0.7, 1.3, arrays[name].shape)
    np.savez(tmp_path / "other.npz", **arrays)
    try:
        pretrained.use(tmp_path / "other.npz")
        after = forecasts()
    finally:
        pretrained.use(shipped_path)
    assert not np.allclose(after[0], before[0], rtol=0.01)
    np.testing.assert_allclose(after[1], before[1], rtol=1e-9)


def test_the_control_of_a_pool_keeps_the_correction():
    control = Engine.of(hours.model().sources, Options()).control
    rows = history.split(home(20).assign(temperature=50.0), "US").series["home"]
    found = control.run_array(control.new_state(), rows).distribution
    assert (found.quantile(0.5) < found.mean)[-100:].mean() > 0.9
