"""Moved to ``present``."""

from kepcore.present.going_ahead import totals_figure as totals_figure
