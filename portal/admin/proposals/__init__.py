"""Proposals: their forms, their page and their steps."""
