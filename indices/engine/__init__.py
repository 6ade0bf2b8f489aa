"""The calculation: pure functions of a rulebook and market data. No Django, no clock, no I/O."""
