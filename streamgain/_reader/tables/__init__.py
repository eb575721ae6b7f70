"""Stage 2: from bytes to columns under a header."""
