"""Audits, which run in processes of their own."""
