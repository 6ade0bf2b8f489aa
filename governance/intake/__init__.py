"""The doors through which market data comes in."""
