"""Files that a release wrote open, and go on to the forecasts that it made from them."""

import gzip
import json
import pickle
from pathlib import Path

import pytest

from streamgain import Feed, restore
from tests.feeds import as_released, close_to
from tests.streams import run

STORED = Path(__file__).with_name("stored")


def sequel(name):
    return json.loads((STORED / f"{name}.json").read_text())


def unpickle(path):
    return pickle.loads(path.with_suffix(".pickle").read_bytes())


@pytest.mark.parametrize("opened", [restore, unpickle])
@pytest.mark.parametrize(
    "name", ["regressor-1", "forecaster-1", "regressor-2", "forecaster-2", "hourly-forecaster-2"]
)
def test_a_saved_model(name, opened):
    model, then = opened(STORED / f"{name}.npz"), sequel(name)
    assert run(model, then["x"], then["y"]) == pytest.approx(then["forecasts"], rel=1e-7)


@pytest.mark.parametrize(("name", "like"), [("feed-1", as_released), ("feed-2", close_to)])
def test_a_feeds_state(tmp_path, name, like):
    (tmp_path / "feed.db").write_bytes(gzip.decompress((STORED / f"{name}.db.gz").read_bytes()))
    then = sequel(name)
    with Feed(tmp_path / "feed.db") as feed:
        assert feed.status()["series"].tolist() == then["series"]
        for found, wanted in zip(feed.answer_many(then["messages"]), then["answers"], strict=True):
            assert found == like(wanted)
