"""What each part of the model earns for a new series.

    python -m benchmarks.ablation [TIDY.csv] [--country US] [--fahrenheit] [--days] [--cases 24]

The cases are those of `benchmarks.lone`, from the pretrained sources. A figure is the % by which
the pinball loss at midnight rises without a part, in the first month / later.
"""

import numpy as np

from benchmarks.lone import cases, engine_for, losses
from benchmarks.tables import arguments, tidy_table
from streamgain._core.layout import take_view
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import history
from streamgain._forecaster.model.descriptions import PAIR
from streamgain._forecaster.model.network import ATTENTION_WIDTH, Network
from streamgain._forecaster.options import Options

# Without the network, recent days of the same kind count most, and the quantiles are Student's.
FIXED_SCORES = {"typical": -3.0, "age": -1.2, "day_off": 3.0, "weekday": 0.7}


def without_network(engine):
    plain = engine.of_site(1.0)  # A copy, whose expected load the first reading replaces.
    plain._network = np.zeros_like(engine._network)
    scores = take_view(Network, plain._network, None)[0].pair[:, ATTENTION_WIDTH:]
    for name, score in FIXED_SCORES.items():
        scores[getattr(PAIR, name)] = score
    return plain


def scores_of(engine, case):
    fixed_k = Engine.of(engine.sources, Options(k=0))
    found = {
        "nothing": losses(engine, *case),
        "the network": losses(without_network(engine), *case),
        "borrowing": losses(engine.control, *case),
        "the switch": losses(engine, *case, switching=False),
        "fine-tuning: k is 0": losses(fixed_k, *case),
        "both of those": losses(fixed_k, *case, switching=False),
    }
    return {name: values[2:4] / found["nothing"][2:4] for name, values in found.items()}


def main():
    args = arguments(__doc__, cases=24)
    data = history.split(tidy_table(args.data, args.days)[0], args.country)
    found = [scores_of(engine_for(data, args), case) for case in cases(data, args.cases)]
    for name in list(found[0])[1:]:
        first, later = 100 * np.expm1(np.log([each[name] for each in found]).mean(axis=0))
        print(f"without {name:22}{first:+6.1f} / {later:+.1f}")


if __name__ == "__main__":
    main()
