"""Primal heuristics. They find packings, and never prove that there is none."""
