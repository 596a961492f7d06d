"""Every saved file of kepcore's own, as a pydantic model with its format version.

A model checks a file's shape. The class that is built from it checks the meaning.
"""
