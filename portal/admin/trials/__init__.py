"""Trials: where a rulebook is designed, backtested and run in parallel before anything counts."""
