"""Synthetic pools and worked examples."""

from kepcore.generate.synthetic import generate_pool
from kepcore.generate.tables import MODELS

__all__ = ["MODELS", "generate_pool"]
