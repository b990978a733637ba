"""A generated, fictional market, and the demo that is built on it."""
