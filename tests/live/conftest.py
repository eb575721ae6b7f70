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
