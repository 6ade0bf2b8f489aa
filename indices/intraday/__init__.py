"""Levels during the day, from a feed of quotes. The official close reads nothing from here."""
