"""A forecast's distribution. No other folder knows its shape.

The models give a mean and the standard deviation of its error. `calibration` makes a distribution
of those, and `quantiles` and `paths` answer users' questions from it.
"""
