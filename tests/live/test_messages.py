"""Quantiles, a site's own settings, codes and marks."""

import json

import pytest

from streamgain import Feed, LoadForecaster
from tests.feeds import HISTORY, asking, live, readings


def forecaster(days, **options):
    model = LoadForecaster.from_history(HISTORY, "FR", **options)
    for reading in days:
        model.learn_one(reading, reading["load"])
    return model


def test_each_forecast_gets_the_quantiles_that_were_asked_for(feed):
    *days, one, two = readings("a", 12)
    feed.answer_many(days)
    several = feed.answer(
        {"series": "a", "days": [asking(one), asking(two)], "quantiles": [0.1, 0.9]}
    )
    for found, row in zip(
        several["forecasts"],
        forecaster(days).forecast([one, two], quantiles=[0.1, 0.9]),
        strict=True,
    ):
        assert found["quantiles"] == {str(level): load for level, load in row["quantiles"].items()}
    single = feed.answer(asking(one) | {"quantiles": [0.1, 0.9]})
    assert single == several["forecasts"][0] and "quantiles" not in feed.answer(asking(one))


def test_a_sites_size_and_closures_are_kept_and_apply_to_its_past(path):
    *days, last = readings("a", 30)
    closed = [days[3]["date"], last["date"]]
    with Feed(path, HISTORY, country="FR") as feed:
        guess = feed.answer(asking(days[0]) | {"expected_load": 7})
        assert guess["forecast"] == forecaster([], expected_load=7).predict_one(days[0])
        feed.answer_many([*days, *(day | {"series": "b"} for day in days), asking(last)])
        answer = feed.answer({"series": "a", "days_off": closed})
        assert answer == {"series": "a", "expected_load": 7, "days_off": closed}
    with Feed(path) as feed:
        own, other = (feed.answer(asking(last) | {"series": name})["forecast"] for name in "ab")
        assert own == pytest.approx(forecaster(days, days_off=closed).predict_one(last))
        assert other == pytest.approx(forecaster(days).predict_one(last)) != own
        assert feed.answer(asking(last) | {"days_off": None})["forecast"] == pytest.approx(other)


def test_a_refused_message_changes_no_setting(feed):
    (day,) = readings("a", 1)
    for message in (day, asking(day)):
        assert "error" in feed.answer(message | {"temperature": 999, "expected_load": 7})
    assert feed.answer({"series": "a", "days_off": []})["expected_load"] is None


def test_an_answer_about_a_series_with_no_readings_is_marked(feed):
    first, second = readings("a", 2)
    about = [
        asking(second),
        {"series": "a", "days": [asking(second)]},
        {"series": "a", "days_off": []},
    ]
    about.append(asking(second) | {"delete": True})
    assert all(answer["no_readings"] for answer in feed.answer_many(about))
    assert not any("no_readings" in answer for answer in feed.answer_many([first, *about]))


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ("{", "malformed"),
        ("[" * 99 + "]" * 99, "too_large"),
        ({"series": ""}, "bad_series"),
        ({"date": "2020-02-30"}, "bad_time"),
        ({"date": None}, "bad_time"),
        ({"load": "high"}, "bad_field"),
        ({"temperature": 999}, "bad_field"),
        ({"quantiles": [50]}, "bad_field"),
        ({"quantiles": 0.5}, "bad_field"),
        ({"expected_load": -1}, "bad_field"),
        ({"days_off": "2020-01-01"}, "bad_field"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_each_error_has_a_code(feed, change, code):
    message = change if isinstance(change, str) else asking(readings("a", 1)[0]) | change
    assert feed.answer(message)["code"] == code


def test_without_a_zone_the_second_of_a_repeated_hour_is_refused(path):
    summer, winter = (
        {"series": "a", "time": f"2024-11-03T01:00-0{h}:00", "load": h} for h in (4, 5)
    )
    with Feed(path, every="1h") as feed:
        feed.answer(summer)
    with Feed(path) as feed:
        assert feed.answer(winter)["code"] == "repeated_hour"
        assert feed.answer(summer | {"load": 6})["learned"]
        assert feed.readings()["load"].tolist() == [6]
        feed.answer_many([asking(summer) | {"delete": True}, winter])
        assert feed.readings()["load"].tolist() == [5]


def test_refused_lines_are_counted_on_standard_error(tmp_path):
    with live(tmp_path) as process:
        said = process.communicate(f"{{\n{json.dumps(readings('a', 1)[0])}\n[]\n".encode())[1]
    assert b"warning: 2 messages were refused. The last, line 3: A message must" in said
