"""The one road of a change: draft, vote, decision, announcement, notice, ruling."""
