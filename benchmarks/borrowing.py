"""What the backtest's verdict says of GEFCom2012's zones, and of a source that is pure noise.

python -m benchmarks.borrowing
"""

import collections

from streamgain import datasets
from streamgain._tables import verdict
from tests.borrowing import savings, with_noise

STARTS = ("2005-01-01", "2005-07-01", "2006-04-01", "2006-10-01")


if __name__ == "__main__":
    zones = datasets.gefcom2012()
    cases = [(target, start) for target in zones["series"].unique() for start in STARTS]
    for name in ("The other zones", "Noise"):
        headlines = collections.Counter()
        for seed, (target, start) in enumerate(cases):
            table = with_noise(zones, target, seed) if name == "Noise" else zones
            headlines[verdict.headline(savings(table, target, start))] += 1
        print(name, *(f"{count:4} {line}" for line, count in headlines.most_common()), sep="\n")
    print("All zones from", STARTS[0], *verdict.figures(savings(zones, None, STARTS[0])), sep="\n")
