"""Stage 3: from tables, or records with a specification, to typed intervals."""
