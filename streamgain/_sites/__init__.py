"""What a user says of each meter beside its readings: the lists of sites and of bills."""
