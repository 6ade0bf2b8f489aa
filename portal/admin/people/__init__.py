"""Accounts, committees and clients."""
