"""The one model, for days, hours and quarter hours. A forecast takes five steps:

    screen → regression → like_days → network → calibration

`window` keeps the last eight weeks, and `screen` says which of their readings are believed.
`regression` learns what the calendar, the weather and the sun add, and `adjusting` takes that off
the past days. `like_days` and `terms` describe those days and a coming step to the `network`.
`learning` and `forecasting` put the steps together.
"""
