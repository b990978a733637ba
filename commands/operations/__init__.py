"""The commands that write to a ledger. Each module has its command's name."""
