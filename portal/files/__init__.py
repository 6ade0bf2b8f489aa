"""The tables that clients take away, as rows: see docs/daily-files.md."""
