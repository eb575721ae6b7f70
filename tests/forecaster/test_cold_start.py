"""Starting with no readings or no sources: `expected_load` and `pretrained`."""

import pandas as pd
import pytest

from streamgain import LoadForecaster
from tests.hours import learn, steps


def test_an_expected_load_holds_until_the_first_readings(new_series):
    sources, new, slots = new_series
    told, untold = LoadForecaster(sources, expected_load=7.0), LoadForecaster(sources)
    rows = pd.DataFrame(told.forecast(new[: 7 * slots]))
    assert 5 < rows["forecast"].mean() < 9 and rows["low"].min() > 0
    later = [
        learn(own, new[: 2 * slots]).predict_one(steps(new)[2 * slots]) for own in (told, untold)
    ]
    assert later[0] == pytest.approx(later[1])


@pytest.mark.parametrize("every", ["1d", "1h"])
@pytest.mark.parametrize("country", ["GB-ENG", "AU-NSW", "SA"])
def test_pretrained_knows_weekends_and_cold_in_any_country(every, country):
    model = LoadForecaster.pretrained(country, every=every, expected_load=100.0)
    stamp, weekend = "date" if every == "1d" else "time", "05" if country == "SA" else "07"
    stamps = pd.date_range("2024-07-02", periods=1 if every == "1d" else 24, freq="h")
    for time in stamps:
        model.learn_one({stamp: time, "temperature": 14.0}, 100.0 + 50 * (8 < time.hour < 18))

    def at(day, degrees):
        return model.predict_one({stamp: f"2024-07-{day}T12:00", "temperature": degrees})

    assert at(weekend, 14.0) < 0.97 * at("04", 14.0) and at("03", 0.0) > 1.03 * at("03", 14.0)


def test_pretrained_in_either_unit_and_hemisphere():
    x = {"date": "2024-01-10"}
    celsius, fahrenheit = (LoadForecaster.pretrained("AU", fahrenheit=f) for f in (False, True))
    assert celsius.predict_one(x | {"temperature": 30}) == pytest.approx(
        fahrenheit.predict_one(x | {"temperature": 86})
    )

    def heating_guessed(country):
        """What an unknown temperature adds to a January day, beside a mild one."""
        model = LoadForecaster.pretrained(country)
        unknown, mild = (model.predict_one(x | {"temperature": t}) for t in (None, 14.0))
        cold = model.predict_one(x | {"temperature": 3.0})
        return (unknown - mild) / (cold - mild)

    assert heating_guessed("AU") < 0.7 < heating_guessed("DE")
