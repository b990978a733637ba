"""One module to a kind of page: each turns what the commands return into tables and charts."""
