"""What a load forecaster might run instead, on 16 conventional features."""

import numpy as np
from river import linear_model
from scipy import signal

from streamgain._forecaster.inputs.schema import DAY, DAY_OFF, HOLIDAY, TEMPERATURE


def peer_features(rows, climate_rows):
    """Weekend, holiday and season terms, and degree days of today, yesterday and a moving mean."""
    climate, degrees = climate_rows[:, TEMPERATURE], rows[:, TEMPERATURE]
    cold, mild, warm = np.quantile(climate, [0.2, 0.55, 0.7])
    yesterday = np.append(degrees[0], degrees[:-1])
    smooth = degrees[0] + signal.lfilter([0.5], [1, -0.5], yesterday - degrees[0])
    temperatures = np.column_stack([degrees, yesterday, smooth])
    hinges = np.column_stack([cold - degrees, mild - temperatures, temperatures - warm])
    angles = np.outer(rows[:, DAY], [1, 2]) * 2 * np.pi / 365.25
    weekend = (rows[:, [DAY]] - 1) % 7 == [5, 6]
    after_day_off = np.append(rows[0, DAY_OFF], rows[:-1, DAY_OFF])
    calendar = [weekend, rows[:, HOLIDAY], after_day_off, np.sin(angles), np.cos(angles)]
    return np.column_stack([np.ones(len(rows)), *calendar, hinges.clip(0) / climate.std()])


def river_alone(X, loads):
    """river's BayesianLinearRegression, on the load relative to its first value."""
    model, relative = linear_model.BayesianLinearRegression(), []
    for features, load in zip(X.tolist(), loads / loads[0], strict=True):
        relative.append(1 + model.predict_one(dict(enumerate(features))))
        model.learn_one(dict(enumerate(features)), load - 1)
    return loads[0] * np.array(relative)


def kalman(X_past, past, X, loads, own):
    """Drifting weights from a fit to `past`, plus an AR(1) correction by the last residual.

    Returns the forecasts, and Gaussian 90% half-widths from the filter's own variance.
    """
    weights = np.linalg.lstsq(X_past, past)[0]
    metric = len(past) * np.linalg.pinv(X_past.T @ X_past)
    size = np.outer(weights, weights) / past.mean() ** 2
    covariance = metric / len(past) if own else metric / 10 + 100 * size
    scale = 1 if own else loads[0] / (X[0] @ weights)
    noise, days = 5 * np.var(past - X_past @ weights) * scale**2, 5
    weights = weights * scale
    squares = (X[0] @ weights / 10) ** 2
    cross, residual, results = 0.3 * squares, 0.0, []
    for x, load in zip(X, loads, strict=True):
        error, variance = load - x @ weights, 1 + x @ covariance @ x
        forecast = x @ weights + cross / squares * residual
        results.append((forecast, 1.645 * np.sqrt(variance * noise / days)))
        noise, days = noise + (load - forecast) ** 2 / variance, days + 1
        cross, squares = cross + residual * error, squares + residual**2
        gain = covariance @ x / variance
        weights = weights + gain * error
        covariance = covariance - variance * np.outer(gain, gain) + metric / 1e4 + size / 100
        residual = load - x @ weights
    return np.transpose(results)
