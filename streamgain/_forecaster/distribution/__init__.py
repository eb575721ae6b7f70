"""A forecast's distribution. No other folder knows its shape.

The network gives a mean and some quantiles. `calibration` makes a distribution of those, and
`quantiles` and `paths` answer users' questions from it.
"""
