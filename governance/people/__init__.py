"""Accounts, two-factor sign-in and committees."""
