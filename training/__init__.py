"""Training the prior that ships with streamgain. `python -m training --help` says how."""
