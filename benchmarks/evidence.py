"""How often `evidence()` ever says that borrowing helps, when it is read every day.

    python -m benchmarks.evidence [--days 90]

Each GEFCom2012 zone's hours are new on four dates. It borrows from the other zones' last year, or
from sources that have their weather and a load of white noise.
"""

import argparse
import collections

import numpy as np
import pandas as pd

from streamgain import LoadForecaster, datasets


def verdicts(history, new):
    """All that were given, and the last saving."""
    model, said = LoadForecaster.from_history(history, "US"), set()
    for time, load, degrees in new[["time", "load", "temperature"]].dropna().to_numpy():
        model.learn_one({"time": time.to_pydatetime(), "temperature": degrees}, load)
        if time.hour == 23:
            said.add(model.evidence()["verdict"])
    return said, model.evidence()["saving"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=90)
    days, table = pd.Timedelta(days=parser.parse_args().days), datasets.gefcom2012(every="1h")
    rng, found = np.random.default_rng(0), collections.defaultdict(list)
    for start in pd.date_range("2005-01-01", periods=4, freq="3MS"):
        past = table[table["time"].between(start - pd.Timedelta(days=365), start, "left")]
        ahead = table[table["time"].between(start, start + days, "left")]
        for name, new in ahead.groupby("series"):
            others = past[past["series"] != name]
            few = others[others["series"].isin(rng.choice(others["series"].unique(), 3))]
            found["the other zones"].append(verdicts(others, new))
            found["noise"].append(verdicts(few.assign(load=rng.normal(100, 10, len(few))), new))
    for source, cases in found.items():
        counts = ", ".join(
            f'"{word}" in {sum(word in said for said, _ in cases)}' for word in ("helps", "hurts")
        )
        saving = np.median([saving for _, saving in cases])
        print(f"From {source}: ever {counts} of {len(cases)}. Median saving: {saving:.1%}.")


if __name__ == "__main__":
    main()
