"""Replaying history a day at a time, beside baselines."""
