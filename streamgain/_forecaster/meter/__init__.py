"""The meter's check, which decides whether a day's readings are believed."""
