import pytest

from streamgain import Feed
from tests.feeds import HISTORY
from tests.live.filled import SENT


@pytest.fixture
def filled_feed(tmp_path):
    """A feed that has learned the readings in SENT."""
    with Feed(tmp_path / "feed.db", HISTORY) as feed:
        feed.answer_many(SENT)
        yield feed


@pytest.fixture
def path(tmp_path):
    return tmp_path / "feed.db"


@pytest.fixture
def feed(path):
    with Feed(path, HISTORY, country="FR") as feed:
        yield feed
