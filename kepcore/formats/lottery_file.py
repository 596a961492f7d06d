"""Moved to ``kepcore.storage.lottery``."""

from kepcore.storage.lottery import *  # noqa: F403
from kepcore.verification.saved import read_lottery as read_lottery
