"""Telling people: alerts and mail."""
