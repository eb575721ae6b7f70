"""Files that a release wrote open, and go on to the forecasts that it made from them."""

import gzip
import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import streamgain
from streamgain import Feed, restore
from tests.feeds import as_released, close_to
from tests.streams import run

STORED = Path(__file__).with_name("stored")
# These have weather forecasts, and those on hours were stored in the middle of a day.
FORECASTERS = [
    f"{kind}{step}-2d380f5" for kind in ("", "pretrained-") for step in ("days", "hours")
]


def sequel(name):
    return json.loads((STORED / f"{name}.json").read_text())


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
    (tmp_path / "feed.db").write_bytes(gzip.decompress((STORED / f"{name}.db.gz").read_bytes()))
    then = sequel(name)
    with Feed(tmp_path / "feed.db") as feed:
        assert feed.status()["series"].tolist() == then["series"]
        for found, wanted in zip(feed.answer_many(then["messages"]), then["answers"], strict=True):
            assert found == like(wanted)
