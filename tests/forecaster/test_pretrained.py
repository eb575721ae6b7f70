"""What ships with the package: its file, the quantiles that it gives, and what a control keeps."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import history
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors import fitting, pretrained, shipped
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


def test_the_file_is_small_and_holds_only_plain_arrays():
    assert shipped.PATH.stat().st_size < 2_000_000
    with np.load(shipped.PATH, allow_pickle=False) as arrays, zipfile.ZipFile(shipped.PATH) as file:
        assert {arrays[name].dtype.kind for name in arrays} == {"u", "f"}
        assert all(name.endswith(".npy") for name in file.namelist())


def test_nothing_is_fitted_to_make_a_pretrained_forecaster(monkeypatch):
    monkeypatch.delattr(fitting, "_rows_entry")
    pretrained.panel.cache_clear()
    assert LoadForecaster.pretrained("NZ", every="30min").sources.grid.minutes == 30


@pytest.mark.parametrize(("every", "pool"), [("1h", False), ("1h", True), ("15min", False)])
def test_a_skewed_load_gets_true_quantiles_and_keeps_its_mean(every, pool):
    table = home(100 if every == "1h" else 50, every)
    model = LoadForecaster.pretrained(every=every)
    if pool:
        model = LoadForecaster.from_history(home(200, seed=1))
    kept = (table["time"] >= "2021-03-08").to_numpy()
    found, load = day_ahead(model, table)[kept], table["load"].to_numpy()[kept]
    assert (load[:, None] < found[:, 1:]).mean(axis=0) == pytest.approx(LEVELS, abs=0.07)
    assert found[:, 0].mean() == pytest.approx(load.mean(), rel=0.08)
    assert (found[:, 3] < found[:, 0]).mean() > 0.95 and (np.diff(found[:, 1:]) >= 0).all()


def test_the_control_of_the_pretrained_sources_keeps_none_of_their_weights(tmp_path):
    rows = history.split(hours.zone("zone2", "2005-02-01", "2005-02-11"), "US").series["zone2"]

    def forecasts():
        engine = LoadForecaster.pretrained("US", fahrenheit=True, every="1h")._engine
        return [each.replay(rows).distribution.mean[24:] for each in (engine, engine.control)]

    before, shipped_path, rng = forecasts(), shipped.PATH, np.random.default_rng(0)
    with np.load(shipped_path) as stored:
        arrays = dict(stored)
    for name in arrays:
        if name.endswith(("weights", "members", "whitener")):
            arrays[name] = arrays[name] * rng.uniform(0.5, 1.5, arrays[name].shape)
    np.savez(tmp_path / "other.npz", **arrays)
    try:
        pretrained.use(tmp_path / "other.npz")
        after = forecasts()
    finally:
        pretrained.use(shipped_path)
    assert not np.allclose(after[0], before[0], rtol=0.01)
    np.testing.assert_allclose(after[1], before[1], rtol=1e-9)


def test_the_control_of_a_pool_keeps_the_network():
    control = Engine.of(hours.model().sources, Options()).control
    rows = history.split(home(20).assign(temperature=50.0), "US").series["home"]
    found = control.replay(rows).distribution
    assert (found.quantile(0.5) < found.mean)[-100:].mean() > 0.9
