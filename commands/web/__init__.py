"""`serve`, and all that a browser sees: routes, pages, templates and static files."""
