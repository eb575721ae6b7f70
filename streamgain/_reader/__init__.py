"""From files as people have them to a tidy daily table.

containers → encoding → delimited or binary → table → timeline and columns → readings → daily
"""
