"""Users and stations from files as people have them, and answers back to files (docs/files.md)."""
