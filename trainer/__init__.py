"""The offline half: scenarios, labels, networks, export and evaluation (docs/training.md)."""
