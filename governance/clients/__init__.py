"""Who the clients are, what they are licensed to see, and what they have taken."""
