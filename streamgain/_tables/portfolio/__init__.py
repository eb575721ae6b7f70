"""Many meters as one portfolio: who counts on which day, their totals, and each day's peak."""
