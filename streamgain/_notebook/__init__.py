"""Whole tables: what the commands do, as functions."""
