"""The standard formats in which a ledger is signed. Nothing here knows of events, or holds a private key."""
