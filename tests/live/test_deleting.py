import pytest

from tests.feeds import HISTORY
from tests.live.filled import SENT, fresh, now


def deletion(reading, **more):
    return {"series": reading["series"], "date": reading["date"], "delete": True, **more}


@pytest.mark.parametrize("place", [0, 12, 29])
def test_a_deleted_reading_never_came(filled_feed, tmp_path, place):
    answer = filled_feed.answer(deletion(SENT[place]))
    assert answer == {"series": "a", "date": SENT[place]["date"], "deleted": True}
    assert now(filled_feed) == fresh(tmp_path, HISTORY, SENT[:place] + SENT[place + 1 :])


def test_deleting_from_the_history_and_by_revision(filled_feed):
    count, old = (
        len(filled_feed.readings()),
        {"series": "north", "date": str(HISTORY["date"].iloc[5].date())},
    )
    filled_feed.answer_many(
        [deletion(old), deletion(SENT[3], revision=2), SENT[3] | {"revision": 1}]
    )
    assert len(filled_feed.readings()) == count - 2
    filled_feed.answer(SENT[3] | {"revision": 3})
    assert not filled_feed.answer(deletion(SENT[3], revision=2))["deleted"]
    assert len(filled_feed.readings()) == count - 1


def test_erasing_a_series(filled_feed, tmp_path):
    filled_feed.answer(SENT[0] | {"series": "a private name"})
    assert "error" in filled_feed.answer({"series": "a", "delete": True})
    for name in ("a", "a private name"):
        assert filled_feed.answer({"series": name, "delete": "all"}) == {
            "series": name,
            "deleted": True,
        }
    assert now(filled_feed) == fresh(tmp_path, HISTORY, [])
    filled_feed.close()
    assert b"a private name" not in (tmp_path / "feed.db").read_bytes()
