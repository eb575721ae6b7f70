"""The daily job: read a morning's files into a feed's state file, and forecast from all of it."""
