"""Stage 1: from paths to the bytes of each file."""
