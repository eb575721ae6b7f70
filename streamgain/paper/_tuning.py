"""The paper's choice of k and ρ from the two training sets: its section 3.2 and appendix B.1."""

import dataclasses
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import signal

from .._core.jit import Array
from .._regressor import inputs
from .._regressor.regressor import TransferRegressor
from .._regressor.source import Source
from ._theory import Problem, fine_tuning_matrix, same_columns, u_term

# A recall is good if it is at least this share of the recall at the smallest ρ. The paper gives no
# figure.
GOOD_RECALL = 0.9


@dataclasses.dataclass(frozen=True, eq=False)
class Tuning:
    """What `tune` chose, and why.

    Attributes
    ----------
    arguments
        The keywords for `TransferRegressor(**arguments)`, the source included. They turn whitening
        and rescaling off, since k and ρ would mean something else with either.
    k_rule
        The rule that gave k̂.
    k_curve
        Ū_k, indexed by k.
    rho_curve
        The test's precision and recall on both training sets, indexed by ρ.
    """

    arguments: dict[str, Any]
    k_rule: Literal["local maximum", "elbow"]
    k_curve: "pd.Series[float]"
    rho_curve: pd.DataFrame


def tune(
    X_source: Any,
    y_source: Any,
    X_target: Any,
    y_target: Any,
    *,
    intercept: bool = True,
    step: float = 0.1,
    significance: float = 0.05,
) -> Tuning:
    """Choose k and ρ as the paper does.

    k̂ is at the highest local maximum of Ū_k. If there is none it is at the elbow: the point of Ū_k
    against log k that lies furthest below its chord. ρ̂ has the best precision among the ρ from
    1e-5 to 1 that keep a good recall, and is the largest such.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(330, 3))
    >>> y = X.sum(axis=1) + rng.normal(size=330)
    >>> model = TransferRegressor(**tune(X[30:], y[30:], X[:30], y[:30]).arguments)
    >>> model.learn_many(X[:30], y[:30])
    >>> model.explain_one({0: 1.0, 1: 0.0, 2: 2.0}).model
    'fine_tuned'
    """
    inputs.check_options(step=step, significance=significance)
    tables = same_columns(X_source, X_target)
    source = Source.fit(tables[0], y_source, intercept=intercept)
    designs = [
        np.column_stack([np.ones(len(X))] * source.intercept + list(inputs.columns(X).values()))
        for X in tables
    ]
    problem = Problem.estimate(designs[0], y_source, designs[1], y_target)
    k_curve = _mean_u(problem, np.vstack(designs), step)
    k, rule = _choose_k(k_curve)
    arguments = {"source": source, "k": k, "step": step, "significance": significance}
    arguments |= {"whiten": False, "rescale": False}

    rows = pd.concat(tables).to_dict("records")
    y = np.concatenate([y_source, y_target]).astype(float)
    scores = {}
    for rho in np.geomspace(1e-5, 1, 41):
        model = TransferRegressor(rho=rho, **arguments)  # type: ignore[arg-type]
        model.learn_many(tables[1], y_target)
        scores[rho] = _precision_and_recall(model, rows, y)
    rho_curve = pd.DataFrame(scores, index=["precision", "recall"]).T.rename_axis("rho")
    return Tuning(arguments | {"rho": _choose_rho(rho_curve)}, rule, k_curve, rho_curve)


def _mean_u(problem: Problem, X: Array, step: float) -> "pd.Series[float]":
    """Ū_k, for k about 2% apart, up to where the slowest direction has all but converged."""
    values = np.linalg.eigvalsh(problem.target_gram)
    last = min(5 * (values[-1] + values[0]) / (2 * step * abs(values[0])), 1e15)
    ks = np.unique(np.append(0, np.geomspace(1, last, int(50 * np.log(last)) + 2)).astype(np.int64))
    means = [u_term(problem, fine_tuning_matrix(problem, k, step=step), X).mean() for k in ks]
    return pd.Series(means, pd.Index(ks, name="k"), name="mean_u")


def _choose_k(curve: "pd.Series[float]") -> tuple[int, Literal["local maximum", "elbow"]]:
    ks, values = curve.index.to_numpy(), curve.to_numpy()
    peaks = signal.find_peaks(values, prominence=1e-9 * np.abs(values).max())[0]
    if len(peaks):
        return int(ks[peaks[np.argmax(values[peaks])]]), "local maximum"
    place = np.log1p(ks) / np.log1p(ks[-1])
    return int(ks[np.argmax(values[0] + place * (values[-1] - values[0]) - values)]), "elbow"


def _precision_and_recall(model: TransferRegressor, rows: list[Any], y: Array) -> Array:
    decisions = [model.explain_one(x) for x in rows]
    errors = np.abs([(d.target, d.fine_tuned) for d in decisions] - y[:, None])
    helps, chosen = errors[:, 0] > errors[:, 1], np.array([d.model != "target" for d in decisions])
    with np.errstate(invalid="ignore"):
        return np.sum(helps & chosen) / np.array([chosen.sum(), helps.sum()])


def _choose_rho(curve: pd.DataFrame) -> float:
    scores = curve.fillna(0)
    good = scores[scores["recall"] >= GOOD_RECALL * scores["recall"].iloc[0]]
    return float(good["precision"].iloc[::-1].idxmax())
