"""Looking back and ahead: reviews, their calendar, expirations, and what is announced."""
