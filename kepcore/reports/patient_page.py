"""Moved to ``present``."""

from kepcore.present.patient_page import patient_page as patient_page
