"""The errors that kepcore raises on purpose. Their messages are written for end users."""


class KepcoreError(Exception):
    """Base class of every error that kepcore raises on purpose."""


class InputError(KepcoreError, ValueError):
    """A file, pool, rule or option is wrong. The message names the place and the fix."""


class SolverError(KepcoreError, RuntimeError):
    """A solver failed on valid input, on the safe path too."""
