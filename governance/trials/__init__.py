"""Rulebooks that are backtested, and run in parallel, before anything counts."""
