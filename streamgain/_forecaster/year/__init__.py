"""Forecasts that are weeks to a year ahead, where the network has nothing left to go by.

They start from the mean of like days, with the regressor's effects in the normal weather. `spans`
describes what a series has shown beside that, and `process` says by what factor its coming days
will differ from it, and how surely. `far` puts that into the forecasts.
"""
