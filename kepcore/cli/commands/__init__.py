"""One module a command, each with a function ``command``.

Every module is imported for ``--help``, so each imports its heavy machinery inside the function.
"""
