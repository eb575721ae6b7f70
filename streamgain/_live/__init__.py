"""Following a feed of readings and requests for forecasts."""
