"""Training the prior that ships with streamgain. `python -m training --help` says how."""

import os

os.environ["STREAMGAIN_COMPILE"] = "1"  # As Python, a step's last digits differ.
