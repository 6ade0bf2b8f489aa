"""Market data, and the market as one family sees it: its days, its events, and a price for every security."""
