"""One known home with solar panels, for the tests to write in many forms."""

import numpy as np
import pandas as pd


def home(step="1h", days=4, start="2024-05-13", seed=0):
    """The kWh that it `bought` and `sold` in each interval, by the interval's start."""
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step)[:-1]
    rng, hours = np.random.default_rng(seed), pd.Timedelta(step) / pd.Timedelta("1h")
    sunny = (times.hour > 8) & (times.hour < 17)
    bought = (rng.uniform(0.2, 2, len(times)) * hours).round(3)
    sold = (rng.uniform(0, 1.5, len(times)) * sunny * hours).round(3)
    table = pd.DataFrame({"bought": bought, "sold": sold, "night": times.hour < 7}, times)
    return table.assign(start=times, end=times + pd.Timedelta(step), net=bought - sold)


def rows(table, *forms, comma=False):
    """A line for each row and form. A form is a format, with the columns as its names."""
    lines = [form.format(**row) for row in table.to_dict("records") for form in forms]
    return [line.replace(".", ",").replace("·", ".") for line in lines] if comma else lines


def assert_sums(found, values):
    """The one series that was found has the daily sums of `values`."""
    assert found["series"].nunique() == 1
    days = values.resample("D").sum()
    assert found["date"].tolist() == days.index.tolist()
    np.testing.assert_allclose(found["load"], days, rtol=1e-6, atol=1e-6)
