"""Pools over time, studies over many pools, and the runner that shares out their tasks."""
