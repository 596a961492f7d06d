"""Moved to ``kepcore.storage.source``."""

from kepcore.storage.source import Source as Source
