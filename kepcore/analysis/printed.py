"""The released address of :mod:`kepcore.teaching.printed`."""

from kepcore.teaching.printed import *  # noqa: F403
