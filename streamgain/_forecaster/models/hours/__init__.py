"""Steps shorter than a day: a regression that is issued at midnight, and a filter within the day.

The regression's inputs are the weather, the calendar and the series' own recent profiles. Each
part of the day has a regressor, which learns one row a day, so that its errors are about as
independent as the test assumes. The meter is judged by whole days, as it is on a daily grid.
"""
