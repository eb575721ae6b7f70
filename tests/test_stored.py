"""Files that a release wrote open, and go on to the forecasts that it made from them."""

import gzip
import json
import pickle
from pathlib import Path

import pytest

from streamgain import Feed, restore
from tests.feeds import as_released
from tests.streams import run

STORED = Path(__file__).with_name("stored")


def sequel(name):
    return json.loads((STORED / f"{name}.json").read_text())


def unpickle(path):
    return pickle.loads(path.with_suffix(".pickle").read_bytes())


@pytest.mark.parametrize("opened", [restore, unpickle])
@pytest.mark.parametrize("name", ["regressor-1", "forecaster-1"])
def test_a_saved_model(name, opened):
    model, then = opened(STORED / f"{name}.npz"), sequel(name)
    assert run(model, then["x"], then["y"]) == pytest.approx(then["forecasts"], rel=1e-7)


def test_a_feeds_state(tmp_path):
    (tmp_path / "feed.db").write_bytes(gzip.decompress((STORED / "feed-1.db.gz").read_bytes()))
    then = sequel("feed-1")
    with Feed(tmp_path / "feed.db") as feed:
        assert feed.status()["series"].tolist() == then["series"]
        for found, wanted in zip(feed.answer_many(then["messages"]), then["answers"], strict=True):
            assert found == as_released(wanted)
