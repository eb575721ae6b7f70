"""The load forecaster, on the regressor's core. A reading goes through these folders in order:

    inputs → meter → models (of days, or of hours) → distribution

`loop.py` takes it that way, and `engine.py` is how all callers run that loop. `priors` makes what a
new series starts from, and `state` stores what it has learned.
"""
