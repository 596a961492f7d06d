"""Moved to ``kepcore.storage.json_text``."""

from kepcore.storage.json_text import load_json as load_json
