"""The trained models, behind one interface."""
