"""The load forecaster, on the regressor's core. A reading goes through these folders in order:

    inputs → model → distribution

`loop.py` takes it that way, and `engine.py` is how all callers run that loop. `priors` makes what a
new series starts from, `storage.py` stores what it has learned, and `state` opens older formats.
`year` takes over from the model weeks ahead.
"""
