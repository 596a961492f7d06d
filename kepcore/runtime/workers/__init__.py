"""A pool of worker processes, shared by the dashboard and by parallel maps."""
