"""Whether the loan from the sources pays, as the control's errors beside the forecaster's tell.

`control` fits the control's weights from the regressors' own sums, and `evidence` says how much the
loan has saved.
"""
