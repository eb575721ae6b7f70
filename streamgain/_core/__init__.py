"""The numerical core. It knows arrays, and nothing of dicts, dates or files."""
