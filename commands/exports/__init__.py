"""Files for others, and copies of a ledger."""
