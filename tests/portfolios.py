"""A simulated portfolio, whose meters' errors have a known correlation."""

import numpy as np
import pandas as pd

START = "2020-03-01"


def meters(count=8, days=120, shared=0.3, every="1d", seed=0):
    """They are m0, m1 and so on. The odd ones are ten times as large."""
    rng, slots = np.random.default_rng(seed), 1 if every == "1d" else 24
    stamps = pd.date_range("2020-01-01", periods=days * slots, freq=every.replace("d", "D"))
    common, parts = rng.normal(size=len(stamps)), []
    shape = 1 + 0.2 * (stamps.day_of_week < 5) + 0.5 * np.exp(-((stamps.hour - 18) ** 2) / 8)
    for i in range(count):
        errors = shared**0.5 * common + (1 - shared) ** 0.5 * rng.normal(size=len(stamps))
        load = 10 ** (1 + i % 2) * (shape.to_numpy() + 0.05 * errors)
        columns = {"date" if slots == 1 else "time": stamps, "series": f"m{i}", "load": load}
        parts.append(pd.DataFrame(columns).assign(temperature=12.0 + np.sin(stamps.day)))
    return pd.concat(parts, ignore_index=True)


def sites(count=8, **cells):
    """Small and large meters are a group each. A keyword is a column, as a dict by series."""
    names = pd.Series([f"m{i}" for i in range(count)])
    table = pd.DataFrame({"series": names, "group": ["small", "large"] * (count // 2)})
    return table.assign(**{name: names.map(values) for name, values in cells.items()})


def stamps(table):
    return table["date" if "date" in table else "time"]


def unread(table, name, first="2000", last="2100"):
    """The table without a series' loads between two moments."""
    blank = (table["series"] == name) & stamps(table).between(first, last)
    return table.assign(load=table["load"].mask(blank))


def with_tomorrow(table):
    """The last day has only its weather."""
    return table.assign(load=table["load"].mask(stamps(table) >= stamps(table).max().normalize()))


def of(rows, name):
    return rows[rows["series"] == name].set_index(stamps(rows).name)
