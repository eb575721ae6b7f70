"""Layouts: all that is decided about a table, as a value that can be saved and edited."""
