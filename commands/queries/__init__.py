"""The commands that only read. Each module has its command's name."""
