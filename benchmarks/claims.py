"""The paper's experiments over fresh draws, and over the choices that it leaves open.

python -m benchmarks.claims
"""

import numpy as np
import pandas as pd

from examples.support import gefcom, polynomial
from streamgain import TransferRegressor, paper

CHOICES = {
    "as in the examples": {},
    "temperature in °F / 100": {"temperature": "unit"},
    "temperature in °F": {"temperature": "raw"},
    "cuts at 45 and 60 °F": {"cuts": (45, 60)},
    "cuts at 55 and 65 °F": {"cuts": (55, 65)},
    "load over its mean": {"load": "mean"},
    "linear trend removed": {"detrend": True},
    "season once a year": {"period": 730},
}


def polynomial_draw(seed):
    truth, data = polynomial.draw(seed)
    estimate, tuning = paper.Problem.estimate(*data), paper.tune(*data, intercept=False)
    X, k, rho = (
        polynomial.powers(np.linspace(-3, 3, 121)),
        tuning.arguments["k"],
        tuning.arguments["rho"],
    )
    matrices = polynomial.weight_matrices(truth, estimate, k)
    gains = {name: paper.gain(truth, W, X) for name, W in matrices.items()}
    ours, row = gains.pop("fine-tuned, k̂"), {"k̂": k, "local maximum": tuning.k_rule != "elbow"}
    row["ρ̂ is a valid bound"] = rho >= np.linalg.norm(truth.source_weights - truth.target_weights)
    row |= {"mean gain > 0": ours.mean() > 0, "share of x with gain": np.mean(ours > 0)}
    row |= {f"beats {name}": ours.mean() > gain.mean() for name, gain in gains.items()}
    plugged = paper.gain(estimate, matrices["fine-tuned, k̂"], X)
    row["plug-in H agrees with the gain"] = np.mean((plugged > 0) == (ours > 0))
    for factor in (1, 4):
        model = TransferRegressor(**tuning.arguments | {"rho": factor * rho})
        model.learn_many(*data[2:])
        chosen = np.array([model.explain_one(dict(enumerate(x))).model != "target" for x in X])
        row[f"test at {factor}ρ̂ agrees with the gain"] = np.mean(chosen == (ours > 0))
    return row


def load_scenario(scenario, **choices):
    training, test = gefcom.prepare(scenario, **choices)
    tuning = paper.tune(*training, intercept=False)
    errors = gefcom.rmse(gefcom.decisions(tuning.arguments, training, test, False), test[1])
    k = tuning.arguments["k"]
    earlier = gefcom.decisions(tuning.arguments | {"k": k // 10}, training, test, False)
    errors["switched at k̂/10"] = gefcom.rmse(earlier, test[1])["switched"]
    return {"k̂": k, "rule": tuning.k_rule, **(errors / errors["target"])[1:]}


if __name__ == "__main__":
    draws = pd.DataFrame([polynomial_draw(seed) for seed in range(100)]).astype(float)
    print(draws.describe(percentiles=[0.1, 0.5, 0.9]).T[["mean", "10%", "50%", "90%"]].round(2))
    for name, scenario in (("First", gefcom.FIRST), ("Second", gefcom.SECOND)):
        print(f"\n{name} scenario, frozen: RMSE over the target model's")
        rows = [load_scenario(scenario, **choices) for choices in CHOICES.values()]
        print(pd.DataFrame(rows, CHOICES).round(3).to_string())
