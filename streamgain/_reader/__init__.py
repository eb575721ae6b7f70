"""From exports to a tidy table, in stages: files → tables → intervals → series."""
