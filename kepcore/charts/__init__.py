"""Figures, graphs and the report, as pure functions."""
