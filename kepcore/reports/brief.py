"""Moved to ``present``."""

from kepcore.present.brief import brief as brief
