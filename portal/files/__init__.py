"""The rows of the tables that clients download: see docs/daily-files.md."""
