"""The trading day: recording trades, values during the day, and ending it."""
