"""What the fixture `filled_feed` was sent, and how to compare it with another feed."""

from streamgain import Feed
from tests.feeds import asking, readings

SENT = readings("a", 30)
ASKED = [asking(readings(name, 31)[-1]) for name in ("a", "north")]


def fresh(tmp_path, history, messages, country=None):
    with Feed(tmp_path / "fresh.db", history, country=country) as other:
        other.answer_many(messages)
        return other.answer_many(ASKED), other.status().query("series == 'a'").values.tolist()


def now(feed):
    return feed.answer_many(ASKED), feed.status().query("series == 'a'").values.tolist()
