"""From rows of input to events: what is new, what repeats, and what contradicts the ledger."""
