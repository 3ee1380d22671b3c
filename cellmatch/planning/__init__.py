"""Pilots, powers, turns and the usual practice: rounds of predicting and solving."""
