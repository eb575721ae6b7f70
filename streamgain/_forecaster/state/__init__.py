"""Opening what earlier format versions stored, by replaying made-up readings of their models."""
