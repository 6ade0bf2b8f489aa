"""Clients: their organisations, contacts, licences, API keys and downloads."""
