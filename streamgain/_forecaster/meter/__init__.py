"""The meter's check, which decides once a day whether that day's readings are believed.

`verdict.judge` asks each named check in turn, and its one verdict gates all learning.
"""
