"""Files that a release wrote open, and go on as well as it did from them."""

import contextlib
import io
import os
import pickle
import sqlite3
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import streamgain
from streamgain import Feed, LoadForecaster, restore
from streamgain._live import notes, stored
from streamgain._live.store import Store, panel_of
from tests.feeds import close_to
from tests.released import STORED, assert_as_good, by_forecaster, by_messages, near, sequel, unpack
from tests.streams import rmse, run

# These have weather forecasts, and those on hours were stored in the middle of a day.
FORECASTERS = [
    f"{kind}{step}-2d380f5" for kind in ("", "pretrained-") for step in ("days", "hours")
]
EARLIER = ["forecaster-1", "forecaster-2", "hourly-forecaster-2", *FORECASTERS]
LATEST = [name.replace("2d380f5", "6f55e88") for name in FORECASTERS]
# The files of versions 3 and 4 end so, and have the same kinds of sequel.
with_each_version = pytest.mark.parametrize("version", ["6f55e88", "4"])


def unpickle(path):
    return pickle.loads(path.with_suffix(".pickle").read_bytes())


@pytest.mark.parametrize("opened", [restore, unpickle])
@pytest.mark.parametrize("name", ["regressor-1", "regressor-2"])
def test_a_saved_regressor(name, opened):
    model, then = opened(STORED / f"{name}.npz"), sequel(name)
    assert run(model, then["x"], then["y"]) == pytest.approx(then["forecasts"], rel=1e-7)


@pytest.mark.parametrize("name", EARLIER)
def test_a_saved_forecaster(name):
    model, then = restore(STORED / f"{name}.npz"), sequel(name)
    found = run(model, then["x"], then["y"])
    assert_as_good(found, then["forecasts"], then["y"])


@pytest.mark.parametrize("name", FORECASTERS)
def test_a_saved_forecasters_intervals_and_total(name):
    model, then = restore(STORED / f"{name}.npz"), sequel(name)
    for found, wanted in zip(model.forecast(then["asked"]), then["ahead"], strict=True):
        assert {key: found[key] for key in wanted} == near(wanted)
    assert model.forecast_total(then["asked"]) == near(then["total"])


def held(model):
    return model._get_params(), model._engine.options, model._last_tick, model._state.tobytes()


@pytest.mark.parametrize("name", [*EARLIER, *LATEST])
def test_a_migrated_forecaster_is_the_same_however_it_is_opened_and_kept(name, tmp_path):
    model = restore(STORED / f"{name}.npz")
    model.save(tmp_path / "again")
    others = [unpickle(STORED / name), restore(tmp_path / "again")]
    others += [restore(STORED / f"{name}.npz"), pickle.loads(pickle.dumps(model))]
    for other in others:
        assert held(other) == held(model)
        assert held(other.clone()) == held(model.clone())
    assert model.clone()._last_tick == 0


def test_a_migrated_forecaster_keeps_its_evidence():
    with np.load(STORED / "days-6f55e88.npz") as arrays:
        ours, control = arrays["common.evidence.ours"], arrays["common.evidence.control"]
    saving = restore(STORED / "days-6f55e88.npz").evidence()["saving"]
    assert saving == pytest.approx(1 - np.sqrt(ours / control))


def test_the_pretrained_sources_become_todays():
    sources = restore(STORED / "pretrained-days-6f55e88.npz").sources
    assert sources == LoadForecaster.pretrained("US", fahrenheit=True).sources


@pytest.mark.parametrize("change", ["gone", "short", "nan"])
@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("forecaster-1", "memory.filters.level"),
        ("forecaster-1", "scales"),
        ("forecaster-2", "source.weights"),
        ("forecaster-2", "state.basis"),
        ("hourly-forecaster-2", "memory.profiles.means"),
        ("hourly-forecaster-2", "typical"),
        ("hours-6f55e88", "memory.weights"),
        ("hours-6f55e88", "common.weather.local.cycle"),
    ],
)
def test_a_damaged_forecaster_is_refused(name, array, change, tmp_path):
    with np.load(STORED / f"{name}.npz") as file:
        arrays = dict(file)
    whole = arrays.pop(array)
    changed = {"gone": {}, "short": {array: whole[..., :-1]}, "nan": {array: whole * np.nan}}
    np.savez(tmp_path / "model.npz", **arrays, **changed[change])
    with pytest.raises(ValueError, match="damaged"):
        restore(tmp_path / "model.npz")


def test_a_backtests_pickled_rows_can_still_be_scored():
    then = sequel("rows-2d380f5")
    if int(pd.__version__.split(".")[0]) < int(then["pandas"].split(".")[0]):
        pytest.skip("pandas does not open the pickles of a later pandas")
    rows = pd.read_pickle(STORED / "rows-2d380f5.pickle")
    scores = streamgain.scores(rows)
    for span, errors in then["scores"].items():
        assert scores[span].to_dict() == close_to(errors)
    assert {name: scores.attrs[name] for name in then["attrs"]} == close_to(then["attrs"])
    assert streamgain.verdict(rows) == then["verdict"]


@pytest.mark.parametrize("name", ["feed-1", "feed-2", "feed-days-2d380f5", "feed-hours-2d380f5"])
def test_a_feeds_state(tmp_path, name):
    unpack(name, tmp_path / "feed.db")
    then = sequel(name)
    with Feed(tmp_path / "feed.db") as feed:
        assert feed.status()["series"].tolist() == then["series"]
        for found, wanted in zip(feed.answer_many(then["messages"]), then["answers"], strict=True):
            assert found == near(wanted)


@pytest.mark.parametrize("erased", [False, True])
@pytest.mark.parametrize("name", ["feed-1", "feed-2"])
def test_a_feeds_sources_are_migrated_once_with_or_without_their_history(tmp_path, name, erased):
    unpack(name, path := tmp_path / "feed.db")
    if erased:
        with contextlib.closing(sqlite3.connect(path)) as db, db:
            db.execute("DELETE FROM pasts")
            db.execute("UPDATE series SET past_end = 0")
    before, request = panel_of(path), sequel(name)["messages"][0]
    with Feed(path) as feed:
        assert feed.answer(request) == near(sequel(name)["answers"][0])
    with mock.patch.object(stored, "fit_series"), mock.patch.object(stored, "migration"):
        assert panel_of(path).sources() == before.sources()


@pytest.mark.parametrize("opened", [restore, unpickle])
@pytest.mark.parametrize("name", ["regressor-6f55e88", "pooled-regressor-6f55e88", "regressor-4"])
def test_a_regressor_goes_on_bit_for_bit(name, opened):
    model, then = opened(STORED / f"{name}.npz"), sequel(name)
    assert {key: getattr(model, key) for key in then["settings"]} == then["settings"]
    # The plain code adds in another order than that which made these, and did so in the release.
    slack = 1e-13 if os.environ.get("STREAMGAIN_PLAIN") else 0
    np.testing.assert_allclose(run(model, then["x"], then["y"]), then["forecasts"], rtol=slack)


@pytest.mark.parametrize("opened", [restore, unpickle])
def test_a_regressor_keeps_its_evidence_and_its_intervals(opened):
    model, then = opened(STORED / "regressor-4.npz"), sequel("regressor-4")
    assert model.evidence() == close_to(then["evidence"])
    assert model.predict_interval_one(then["x"][0]) == pytest.approx(then["interval"])


@with_each_version
@pytest.mark.parametrize("opened", [restore, unpickle])
@pytest.mark.parametrize("kind", ["days", "hours", "pretrained-days", "pretrained-hours"])
def test_a_forecaster_keeps_its_settings_and_what_it_learned(kind, opened, version):
    """That on days has a further input and days off, and that on hours a zone and the sun."""
    model, then = opened(STORED / f"{kind}-{version}.npz"), sequel(f"{kind}-{version}")
    settings = {key: getattr(model, key) for key in then["settings"]}
    settings["days_off"] = list(map(str, model.days_off)) if model.days_off else None
    assert settings == then["settings"]
    load = then["last"].pop("load")
    with pytest.raises(ValueError, match="already learned"):
        model.learn_one(then["last"], load)
    assert_as_good(
        by_forecaster(model, then["follows"]), then["forecasts"], then["follows"]["load"]
    )


@pytest.fixture
def state(request, version, cli, monkeypatch):
    """It unpacks feed.db, and sets the clock back, since a record is kept for only 60 days."""
    name, now = f"{request.param}-{version}", time.time
    unpack(name, "feed.db")
    then = sequel(name)
    since = now() - then["written"]
    monkeypatch.setattr(time, "time", lambda: now() - since)
    return then


def table(text):
    return pd.read_csv(io.StringIO(text))


def assert_exports(cli, text, *flags):
    """An export may have gained columns."""
    found, wanted = table(cli("export", "--state", "feed.db", *flags).out), table(text)
    pd.testing.assert_frame_equal(found[wanted.columns], wanted, check_exact=True)


@with_each_version
@pytest.mark.parametrize(
    "state", ["feed-days", "feed-hours", "daily-days", "daily-hours"], indirect=True
)
def test_the_readings_and_the_record_are_whole_before_and_after_a_feed_opens_them(cli, state):
    for _ in range(2):
        assert_exports(cli, state["readings"])
        assert_exports(cli, state["record"], "--forecasts")
        Feed("feed.db").close()


@with_each_version
@pytest.mark.parametrize("state", ["feed-days", "feed-hours"], indirect=True)
def test_a_feed_keeps_its_settings_sites_and_revisions_and_what_it_learned(cli, state):
    with Feed("feed.db", **state["settings"]) as feed:  # It would refuse other settings.
        assert feed.answer_many(state["messages"]) == state["answers"]
        assert_exports(cli, state["readings"])  # Those messages had lower revisions.
        found = by_messages(feed.answer, "new", state["follows"])
    assert_as_good(found, state["forecasts"], state["follows"]["load"])


def morning(cli, files, *flags):
    for name, text in files.items():
        Path(name).write_text(text, encoding="utf-8")
    weather = ["--temperature", "weather.csv"] if "weather.csv" in files else []
    result = cli("forecast", "load.csv", *weather, "--totals", "--state", "feed.db", *flags)
    assert result.code == 0, result.err
    return table(result.out)


@with_each_version
@pytest.mark.parametrize("state", ["daily-days", "daily-hours"], indirect=True)
def test_a_daily_job_goes_on_by_its_remembered_flags_and_sites(cli, state):
    """That on days reads running counts, and on hours the clocks change."""
    found, wanted = pd.concat(morning(cli, f) for f in state["mornings"]), table(state["rows"])
    keys = list(wanted.columns[:2])
    assert found[keys].values.tolist() == wanted[keys].values.tolist()  # The groups' totals too.
    lines = set((state["readings"] + state["added"]).splitlines())
    assert set(cli("export", "--state", "feed.db").out.splitlines()) == lines
    meters = wanted.assign(found=found["forecast"].to_numpy()).dropna().groupby("series")
    ratios = pd.DataFrame(
        (len(rows), rmse(rows["found"], rows["load"]) / rmse(rows["forecast"], rows["load"]))
        for _, rows in meters
    )
    # At version 3 one meter ends after seven days, and a single day moves its ratio by a third.
    counts, ratios = ratios[0], ratios[1]
    assert (ratios[counts > 7] <= 1.1).all() and ratios.max() <= 1.25 and ratios.mean() <= 1.1


@with_each_version
@pytest.mark.parametrize("state", ["daily-days", "daily-hours"], indirect=True)
def test_a_daily_job_takes_its_first_flags_again_and_keeps_a_sites_closures(cli, state):
    rows = morning(cli, state["mornings"][0], *state["first_flags"])
    assert rows["series"].tolist() == table(state["rows"])["series"][: len(rows)].tolist()
    closures = table(state["sites"]).set_index("series")["days_off"]["Mill"].split()
    with Feed("feed.db") as feed:
        assert feed.answer({"series": "Mill", "expected_load": None})["days_off"] == closures


@pytest.mark.parametrize(("state", "version"), [("daily-days", "4")], indirect=["state"])
def test_a_daily_job_keeps_its_sites_limits_and_bills(cli, state):
    with contextlib.closing(Store("feed.db")) as store:
        store.load()
        north, mill = (notes.site_of(store.log(name)) for name in ("North", "Mill"))
    assert (north.rating, north.floor) == (600, 100)
    assert [bill.energy for bill in mill.bills] == [300_000, 370_000]
