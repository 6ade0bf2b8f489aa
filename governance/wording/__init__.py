"""Figures, actions, rules and corrections in words, for announcements and for those who vote."""
