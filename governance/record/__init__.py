"""The audit trail, its verification, and the evidence exported for auditors."""
