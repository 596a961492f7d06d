"""Pools in and out: one module a file format, each recognised by its content."""

from kepcore.formats.options import ReadOptions
from kepcore.formats.reading import read, read_sources
from kepcore.formats.writing import export, write
from kepcore.storage.source import Source

__all__ = ["ReadOptions", "Source", "export", "read", "read_sources", "write"]
