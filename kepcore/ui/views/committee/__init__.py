"""The four questions that a committee asks, on the Compare page."""
