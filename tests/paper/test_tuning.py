import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from examples.support import polynomial
from streamgain import TransferRegressor, paper
from streamgain.paper._tuning import _choose_k, _choose_rho
from tests import literal


def test_tuning_the_polynomial():
    _, (X_S, y_S, X_T, y_T) = polynomial.draw(0)
    tuning = paper.tune(X_S[:, 1:], y_S, X_T[:, 1:], y_T)
    k, rho = tuning.arguments["k"], tuning.arguments["rho"]
    X, y, estimate = (
        np.vstack([X_S, X_T]),
        np.r_[y_S, y_T],
        paper.Problem.estimate(X_S, y_S, X_T, y_T),
    )
    around = [
        paper.u_term(estimate, paper.fine_tuning_matrix(estimate, int(k * f)), X).mean()
        for f in (1, 0.95, 1.05)
    ]
    assert (tuning.k_rule, tuning.k_curve[k]) == ("local maximum", pytest.approx(max(around)))

    model = TransferRegressor(**tuning.arguments)
    model.learn_many(X_T[:, 1:], y_T)
    decisions = [model.explain_one(dict(enumerate(x[1:]))) for x in X]
    assert decisions[0].psi == pytest.approx(
        literal.paper(X_S, y_S, X_T, y_T, X[0], k=k, rho=rho).psi
    )
    helps = [
        (t - d.target) ** 2 > (t - d.fine_tuned) ** 2 for d, t in zip(decisions, y, strict=True)
    ]
    chosen = [d.p_value < 0.05 for d in decisions]
    expected = metrics.precision_score(helps, chosen), metrics.recall_score(helps, chosen)
    assert tuple(tuning.rho_curve.loc[rho]) == pytest.approx(expected)


def test_with_no_local_maximum_k_is_at_the_elbow():
    assert _choose_k(pd.Series([9, 5, 1, 0.9, 0.8, 0.7], [0, 3, 10, 30, 100, 300])) == (10, "elbow")


def test_rho_is_the_most_precise_before_recall_drops():
    curve = pd.DataFrame({"precision": [0.6, 0.7, 0.7, 0.9], "recall": [0.9, 0.9, 0.85, 0.3]})
    assert _choose_rho(curve.set_axis([0.001, 0.01, 0.1, 1])) == 0.1
