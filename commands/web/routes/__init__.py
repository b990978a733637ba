"""The addresses of `serve`. A route calls a query, and hands the result to a page."""
