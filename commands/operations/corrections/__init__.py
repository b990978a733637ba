"""Correcting facts, and restating what they move."""
