import numpy as np
import pytest
from scipy import integrate, stats

from streamgain import paper
from tests import literal
from tests.simulations import at_the_boundary
from tests.streams import problem

X_S, y_S, X_T, y_T = problem(D=5, N_S=80, N_T=15)
RNG = np.random.default_rng(1)
TRUTH = paper.Problem(
    source_weights=0.2 * RNG.normal(size=5),
    target_weights=np.zeros(5),
    source_gram=X_S.T @ X_S,
    target_gram=X_T.T @ X_T,
    source_noise=4.0,
    target_noise=1.5,
)
x, LOPSIDED = RNG.normal(size=5), 0.3 * RNG.normal(size=(5, 5))


def simulate(truth=TRUTH, draws=100_000):
    """β̂_S and β̂_T, one column a draw, and the target's y."""
    rng = np.random.default_rng(2)
    Y_S = (X_S @ truth.source_weights)[:, None] + rng.normal(
        0, truth.source_noise**0.5, (80, draws)
    )
    Y_T = rng.normal(0, truth.target_noise**0.5, (15, draws))
    return np.linalg.pinv(X_S) @ Y_S, np.linalg.pinv(X_T) @ Y_T, Y_T


def descended(k):
    weights, target, Y_T = simulate()
    values = np.linalg.eigvalsh(X_T.T @ X_T)
    for _ in range(k):
        weights = weights - 0.2 / (values[0] + values[-1]) * X_T.T @ (X_T @ weights - Y_T)
    return x @ target, x @ weights


def assert_mean(samples, expected):
    assert samples.mean() == pytest.approx(expected, abs=4 * stats.sem(samples))


@pytest.mark.parametrize("k", [0, 3, 20])
def test_simulation_confirms_the_gain_and_the_identity(k):
    target, tuned = descended(k)
    W = paper.fine_tuning_matrix(TRUTH, k)
    assert_mean(target**2 - tuned**2, paper.gain(TRUTH, W, x))

    N_T, N_k = stats.norm(target.mean(), target.std()), stats.norm(tuned.mean(), tuned.std())
    kl = integrate.quad(lambda y: N_k.pdf(y) * (N_k.logpdf(y) - N_T.logpdf(y)), -20, 20)[0]
    assert paper.kl_divergence(TRUTH, W, x) == pytest.approx(kl, abs=0.005, rel=0.03)
    simulated = target.var() * np.log(target.var() / tuned.var())
    # A sample variance has a relative error of √(2/n), and the logarithm holds two of them.
    error = np.hypot(target.var() * 2, simulated * np.sqrt(2)) / np.sqrt(len(target))
    assert paper.u_term(TRUTH, W, x) == pytest.approx(simulated, abs=4 * error)
    variance = 1.5 * x @ np.linalg.solve(TRUTH.target_gram, x)
    identity = paper.u_term(TRUTH, W, x) - 2 * variance * paper.kl_divergence(TRUTH, W, x)
    assert identity == pytest.approx(paper.gain(TRUTH, W, x))


def test_the_gain_and_its_bounds_hold_for_a_matrix_that_is_not_symmetric():
    source, target, _ = simulate()
    assert_mean(
        (x @ target) ** 2 - (x @ (target + LOPSIDED @ (source - target))) ** 2,
        paper.gain(TRUTH, LOPSIDED, x),
    )
    points = np.random.default_rng(3).normal(size=(50_000, 5))
    (low, high), gains = (
        paper.gain_bounds(TRUTH, LOPSIDED, points),
        paper.gain(TRUTH, LOPSIDED, points),
    )
    place = (gains - low) / (high - low)
    assert 0 <= place.min() < 0.02
    assert 0.98 < place.max() <= 1


def test_estimated_weights_are_gradient_descents():
    estimate = paper.Problem.estimate(X_S, y_S, X_T, y_T)
    theirs = literal.paper(X_S, y_S, X_T, y_T, x, k=17, rho=0)
    assert paper.combined_weights(
        estimate, paper.fine_tuning_matrix(estimate, 17)
    ) == pytest.approx(theirs.beta_k)
    assert estimate.target_noise == pytest.approx(theirs.sigma2_T)


def test_the_level_is_5_percent_where_the_gain_is_0_and_there_is_power_beyond():
    assert at_the_boundary(2000) == pytest.approx(0.05, abs=0.015)
    assert at_the_boundary(200, share=0.7) > 0.9


@pytest.mark.parametrize("penalty", [0.01, 1.0, 1e6])
def test_pooling_solves_the_penalised_regression(penalty):
    stacked = np.block([[X_T, 0 * X_T], [X_S, X_S], [0 * X_T, penalty**0.5 * X_T]])
    solution = np.linalg.lstsq(stacked, np.r_[y_T, y_S, 0 * y_T])[0][:5]
    estimate = paper.Problem.estimate(X_S, y_S, X_T, y_T)
    assert paper.combined_weights(
        estimate, paper.pooling_matrix(estimate, penalty)
    ) == pytest.approx(solution)


def test_the_oracle_weight_and_penalty_minimise_simulated_error():
    source, target, _ = simulate()

    def risk(W):
        return np.mean((X_T @ (target + np.dot(W, source - target))) ** 2)

    weight, penalty = paper.convex_weight(TRUTH), paper.pooling_penalty(TRUTH)
    assert risk(weight) < min(risk(weight - 0.02), risk(weight + 0.02))
    risks = [risk(paper.pooling_matrix(TRUTH, penalty * factor)) for factor in (1, 0.8, 1.25)]
    assert risks[0] == min(risks)


@pytest.mark.parametrize("bias", [0, 0.3, 1, 5])
def test_the_plug_in_weight_beats_least_squares_whatever_the_bias(bias):
    """Chen et al.'s result, at the edge of its range: 5 weights and 10 degrees of freedom."""
    rng, falls = np.random.default_rng(4), []
    for _ in range(200):
        noise = rng.normal(size=15)
        estimate = paper.Problem.estimate(
            X_S, X_S @ np.full(5, bias) + rng.normal(size=80), X_T, noise
        )
        risks = [
            np.sum((X_T @ paper.combined_weights(estimate, w)) ** 2)
            for w in (0, paper.convex_weight(estimate))
        ]
        falls.append(risks[0] - risks[1])
    assert np.mean(falls) > (0 if bias < 1 else -2 * stats.sem(falls))


def test_a_singular_problem_is_refused():
    with pytest.raises(ValueError, match="target's Gram matrix is singular"):
        paper.Problem.estimate(X_S, y_S, X_T * [1, 1, 1, 1, 0], y_T)
    with pytest.raises(ValueError, match="target has too few rows"):
        paper.Problem.estimate(X_S, y_S, X_T[:5], y_T[:5])
