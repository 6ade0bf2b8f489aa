"""What the portal does by itself: the close, and all that falls due between two closes."""
