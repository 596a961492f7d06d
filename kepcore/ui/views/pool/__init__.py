"""The panels of the Pool page."""
