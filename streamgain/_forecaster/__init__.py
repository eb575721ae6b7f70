"""Daily load forecasts from dates and temperatures, on the regressor's core."""
