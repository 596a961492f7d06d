"""Moved to ``present``."""

from kepcore.present.report import report as report
