"""The former home of these names."""

from kepcore.model.comparison import Comparison, Outcome

__all__ = ["Comparison", "Outcome"]
