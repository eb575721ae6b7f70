"""A forecast's distribution: its width, its quantiles, and totals over steps."""
