"""The pool's forecaster with one part taken out at a time, for `benchmarks.accuracy`."""

from dataclasses import replace

import numpy as np

from streamgain import Source, TransferRegressor
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import scales
from streamgain._forecaster.models.days.tuning import STRUCTURE
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors.days import design
from streamgain._forecaster.priors.fitting import fit_series
from streamgain._forecaster.priors.pool import Panel


def tuned(**changes):
    return replace(STRUCTURE, tuning=STRUCTURE.tuning._replace(**changes))


VARIANTS = {
    "one filter": replace(STRUCTURE, filters=(STRUCTURE.filters[0]._replace(share=1.0),)),
    "no week of its own": replace(
        STRUCTURE, filters=tuple(f._replace(components=f.components[:2]) for f in STRUCTURE.filters)
    ),
    "filters' shares not borrowed": tuned(source_days=0.0),
    "level not loosened": tuned(loosening=0.0),
    "not slowed by noise": tuned(calm_noise=1e100),
    "no year-end working days": replace(
        STRUCTURE, features=tuple(name for name in STRUCTURE.features if name != "year_end_workday")
    ),
}


def pool_of(pasts, country, structure=STRUCTURE):
    fits = (fit_series(name, past, structure=structure) for name, past in pasts.items())
    return Panel(fits, country, (), structure=structure).sources()


def without_filter(pool, pasts, rows):
    """The regressor on the same features and pool, as they are."""
    plain = [design(STRUCTURE, scales.measure(past), past)[0][:, 1:] for past in pasts.values()]
    model = TransferRegressor(Source.pool([Source.fit(p[:, :-1], p[:, -1]) for p in plain]))
    found = []
    for *features, load in design(STRUCTURE, pool._scales, rows)[0][:, 1:].tolist():
        found.append(model.predict_one(dict(enumerate(features))))
        model.learn_one(dict(enumerate(features)), load)
    return np.array(found)


def forecasts(pasts, rows, country):
    def replay(sources, **options):
        return Engine.of(sources, Options(**options)).replay(rows).records

    pool = pool_of(pasts, country)
    usual, fixed_k, fit = replay(pool), replay(pool, k=0), pool._fits[0]
    one_member = fit._replace(members=(fit.shares @ fit.members)[None], shares=np.ones(1))
    return {
        "target model only": usual["target"],
        "fine-tuned only": usual["fine_tuned"],
        "k = 0, fine-tuned only": fixed_k["fine_tuned"],
        "k = 0, switch": fixed_k["prediction"],
        "fixed source weights": replay(replace(pool, _fits=(one_member,)))["prediction"],
        "no forgetting": replay(pool, forgetting=1.0)["prediction"],
        "no filter": without_filter(pool, pasts, rows),
        **{
            name: replay(pool_of(pasts, country, structure))["prediction"]
            for name, structure in VARIANTS.items()
        },
    }
