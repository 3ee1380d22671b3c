"""The HTTP service (docs/api.md, docs/operations.md). It never imports torch."""
