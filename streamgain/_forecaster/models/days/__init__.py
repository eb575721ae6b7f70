"""The model of days."""
