"""The rulebook file: its tables, and a family's versions through time."""
