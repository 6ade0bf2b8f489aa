"""Alerts for staff, and outgoing mail."""
