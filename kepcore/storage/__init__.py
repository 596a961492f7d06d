"""Every saved file of kepcore's own, with its format version."""
