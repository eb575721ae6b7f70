"""What a feed says of a field that has the wrong name."""

import pytest

from streamgain import Feed
from tests.live.filled import ASKED


def test_a_load_under_another_name_is_pointed_out(filled_feed):
    assert filled_feed.answer(ASKED[0] | {"site": 3})["ignored"] == ["site"]


def test_a_load_under_another_name_gets_one_warning(filled_feed):
    with pytest.warns(UserWarning, match="'kWh' is ignored, and nothing is learned") as said:
        answers = filled_feed.answer_many([ASKED[0] | {"kWh": 3}] * 2 + [ASKED[0] | {"site": 3}])
    assert len(said) == 1
    assert [answer["ignored"] for answer in answers] == [["kWh"], ["kWh"], ["site"]]


def test_a_stamp_under_another_name_or_as_a_number_is_refused_in_jsons_words(filled_feed, tmp_path):
    misnamed, wanted = {"series": "a", "timestamp": "2025-01-01"}, "written as YYYY-MM-DD"
    assert filled_feed.answer(misnamed)["error"].endswith(f"{wanted}. The message has none.")
    with Feed(tmp_path / "hours.db", every="1h") as hours:
        assert hours.answer(misnamed)["error"].endswith(f"{wanted}THH:MM. The message has none.")
        assert hours.answer({"series": "a", "time": 5})["error"].endswith(f"{wanted}THH:MM.")
