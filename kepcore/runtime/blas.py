"""Holding numpy's and scipy's linear algebra to one thread."""

from collections.abc import Iterator
from contextlib import contextmanager

import scipy.linalg  # noqa: F401  (the controller sees only the libraries loaded before it)
from threadpoolctl import ThreadpoolController

_LIBRARIES = ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threads slow matrices as small as ours, and make the last digits depend on the machine."""
    with _LIBRARIES.limit(limits=1):
        yield
