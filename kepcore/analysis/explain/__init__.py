"""Why one pair has its chance, and what would change it."""
