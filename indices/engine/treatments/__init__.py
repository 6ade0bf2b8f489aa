"""What each event does to a basket as a day opens."""
