"""Oracles: the best acceptable packing at given prices."""
