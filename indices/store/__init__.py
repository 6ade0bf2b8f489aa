"""Market data in the database: batches, their blocks, and what a new one would change."""
