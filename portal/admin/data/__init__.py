"""Market data, runs, levels and corrections."""
