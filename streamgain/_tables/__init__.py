"""Whole tables: backtests and forecasts of many series, and their scores, plots and report."""
