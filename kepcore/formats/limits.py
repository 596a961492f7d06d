"""Moved to ``kepcore.storage.limits``."""

from kepcore.storage.limits import *  # noqa: F403
