"""One model for every step and lead: a screen, the paper's regressor, like days and a network."""
