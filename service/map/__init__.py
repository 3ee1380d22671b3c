"""The map page: its routes and its static files."""
