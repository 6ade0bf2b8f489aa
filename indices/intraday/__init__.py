"""Levels during the day, from a feed of quotes. Nothing here is read by the official close."""
