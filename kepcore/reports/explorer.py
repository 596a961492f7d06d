"""Moved to ``present``."""

from kepcore.present.explorer import explorer as explorer
