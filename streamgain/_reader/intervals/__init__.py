"""Stage 3: from tables with their layouts, or records with a specification, to intervals."""
