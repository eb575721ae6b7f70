"""Stage 4: from intervals to one net series for each meter, at the step asked for."""
