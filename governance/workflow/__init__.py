"""The steps that every change takes: draft, vote, decision, announcement, notice and ruling."""
