"""The Learn page's lessons, sandbox and tour. Their text is in ``assets/lessons``."""
