"""Files that a release wrote open, and go on to the forecasts that it made from them."""

import io
import pickle
import time
from pathlib import Path

import pandas as pd
import pytest

import streamgain
from streamgain import Feed, restore
from tests.feeds import as_released, close_to
from tests.released import STORED, assert_as_good, by_forecaster, by_messages, sequel, unpack
from tests.streams import run

# These have weather forecasts, and those on hours were stored in the middle of a day.
FORECASTERS = [
    f"{kind}{step}-2d380f5" for kind in ("", "pretrained-") for step in ("days", "hours")
]


def unpickle(path):
    return pickle.loads(path.with_suffix(".pickle").read_bytes())


@pytest.mark.parametrize("opened", [restore, unpickle])
@pytest.mark.parametrize(
    "name",
    [
        "regressor-1",
        "forecaster-1",
        "regressor-2",
        "forecaster-2",
        "hourly-forecaster-2",
        *FORECASTERS,
    ],
)
def test_a_saved_model(name, opened):
    model, then = opened(STORED / f"{name}.npz"), sequel(name)
    assert run(model, then["x"], then["y"]) == pytest.approx(then["forecasts"], rel=1e-7)


@pytest.mark.parametrize("opened", [restore, unpickle])
@pytest.mark.parametrize("name", FORECASTERS)
def test_a_saved_forecasters_intervals_and_total(name, opened):
    model, then = opened(STORED / f"{name}.npz"), sequel(name)
    for found, wanted in zip(model.forecast(then["asked"]), then["ahead"], strict=True):
        assert {key: found[key] for key in wanted} == close_to(wanted)
    # The release took a sum to have one step's heavy tails. Today's bounds are those of its paths.
    total, released = model.forecast_total(then["asked"]), then["total"]
    assert total["forecast"] == pytest.approx(released["forecast"])
    assert total == pytest.approx(released, abs=0.05 * (released["high"] - released["low"]))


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
    like = as_released if name == "feed-1" else close_to
    unpack(name, tmp_path / "feed.db")
    then = sequel(name)
    with Feed(tmp_path / "feed.db") as feed:
        assert feed.status()["series"].tolist() == then["series"]
        for found, wanted in zip(feed.answer_many(then["messages"]), then["answers"], strict=True):
            assert found == like(wanted)


@pytest.mark.parametrize("opened", [restore, unpickle])
@pytest.mark.parametrize("name", ["regressor-6f55e88", "pooled-regressor-6f55e88"])
def test_a_regressor_goes_on_bit_for_bit(name, opened):
    model, then = opened(STORED / f"{name}.npz"), sequel(name)
    assert {key: getattr(model, key) for key in then["settings"]} == then["settings"]
    assert run(model, then["x"], then["y"]).tolist() == then["forecasts"]


@pytest.mark.parametrize("opened", [restore, unpickle])
@pytest.mark.parametrize("kind", ["days", "hours", "pretrained-days", "pretrained-hours"])
def test_a_forecaster_keeps_its_settings_and_what_it_learned(kind, opened):
    """That on days has a further input and days off, and that on hours a zone and the sun."""
    model, then = opened(STORED / f"{kind}-6f55e88.npz"), sequel(f"{kind}-6f55e88")
    settings = {key: getattr(model, key) for key in then["settings"]}
    settings["days_off"] = list(map(str, model.days_off)) if model.days_off else None
    assert settings == then["settings"]
    load = then["last"].pop("load")
    with pytest.raises(ValueError, match="already learned"):
        model.learn_one(then["last"], load)
    found = by_forecaster(model, then["follows"])
    assert_as_good(found, then["forecasts"], then["follows"]["load"])


@pytest.fixture
def state(request, cli, monkeypatch):
    """It unpacks feed.db, and sets the clock back, since a record is kept for only 60 days."""
    name, now = f"{request.param}-6f55e88", time.time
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


@pytest.mark.parametrize(
    "state", ["feed-days", "feed-hours", "daily-days", "daily-hours"], indirect=True
)
def test_the_readings_and_the_record_are_whole_before_and_after_a_feed_opens_them(cli, state):
    for _ in range(2):
        assert_exports(cli, state["readings"])
        assert_exports(cli, state["record"], "--forecasts")
        Feed("feed.db").close()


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


@pytest.mark.parametrize("state", ["daily-days", "daily-hours"], indirect=True)
def test_a_daily_job_goes_on_by_its_remembered_flags_and_sites(cli, state):
    """That on days reads running counts, and one of its meters ends. On hours the clocks change."""
    found, wanted = pd.concat(morning(cli, f) for f in state["mornings"]), table(state["rows"])
    keys = list(wanted.columns[:2])
    assert found[keys].values.tolist() == wanted[keys].values.tolist()  # The groups' totals too.
    for _, rows in wanted.assign(found=found["forecast"].to_numpy()).dropna().groupby("series"):
        assert_as_good(rows["found"], rows["forecast"].tolist(), rows["load"])
    lines = set((state["readings"] + state["added"]).splitlines())
    assert set(cli("export", "--state", "feed.db").out.splitlines()) == lines


@pytest.mark.parametrize("state", ["daily-days", "daily-hours"], indirect=True)
def test_a_daily_job_takes_its_first_flags_again_and_keeps_a_sites_closures(cli, state):
    rows = morning(cli, state["mornings"][0], *state["first_flags"])
    assert rows["series"].tolist() == table(state["rows"])["series"][: len(rows)].tolist()
    closures = table(state["sites"]).set_index("series")["days_off"]["Mill"].split()
    with Feed("feed.db") as feed:
        assert feed.answer({"series": "Mill", "expected_load": None})["days_off"] == closures
