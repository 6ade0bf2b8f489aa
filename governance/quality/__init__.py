"""Handling wrong data: holds before publication, and corrections after it."""
