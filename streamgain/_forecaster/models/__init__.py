"""The model of days and the model of hours, and the parts that they share.

`interface.py` says what a model must provide for the loop to drive it.
"""
