"""Reviews: which securities a basket holds, at what weights, and why."""
