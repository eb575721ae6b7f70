"""Many meters as one portfolio: who counts on which day, and their totals."""
