"""What the portal does by itself: the daily close, and the duties that fall due between two closes."""
