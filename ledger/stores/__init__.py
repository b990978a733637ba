"""Where a ledger's events are kept: SQLite or PostgreSQL."""
