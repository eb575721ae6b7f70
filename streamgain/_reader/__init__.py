"""From exports to a tidy table: files → tables → a layout → intervals → series."""
