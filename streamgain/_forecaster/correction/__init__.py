"""The learned correction: from the linear model's forecast to a mean and skewed quantiles.

`recent` remembers a series' last weeks, and `inputs` describes a step by them. `network` turns that
description into offsets, with weights that were learned from many series. `adaptation` then keeps
those offsets honest on the series at hand. No input depends on the network's own output, so one
replay of a series gives all that training needs.
"""
