"""Guessing a layout from a table. Only this stage asks what a title means."""
