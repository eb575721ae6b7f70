"""Whether the loan from the sources pays, as the control's errors beside the forecaster's tell.

`control` fits the control's weights from the regressors' own sums. `guard` moves the forecast
toward the control's where the sources mislead, and `evidence` says how much the loan has saved.
"""
