"""From one close to the next: valuation, rebalances, divisors, and indices on other indices."""
