"""What the engine is given, whatever the rulebook."""
