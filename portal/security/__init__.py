"""Signing in safely, and what the browser is allowed to load."""
