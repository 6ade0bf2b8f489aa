"""The audit trail, and the checks and the evidence that rest on it."""
