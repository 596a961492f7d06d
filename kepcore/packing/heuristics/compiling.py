"""The heuristics' inner loops, compiled by numba once for each installation."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

from kepcore.runtime.context import RunContext

MODULUS = 2**31 - 1  # of the random numbers that the loops draw (Park and Miller)
Loop = TypeVar("Loop", bound=Callable[..., Any])
_SIGNATURES: dict[Callable[..., Any], str] = {}


def compilable(signature: str) -> Callable[[Loop], Loop]:
    """Mark a loop for compiling, with its types as numba writes them. It stays plain Python."""

    def mark(loop: Loop) -> Loop:
        _SIGNATURES[loop] = signature
        return loop

    return mark


def compiled(loop: Callable[..., Any], context: RunContext) -> Callable[..., Any]:
    """The fast form of a loop. A time limit or Cancel need not wait for the compiler."""
    while not _compiling(loop).done():
        context.check()
        wait([_compiling(loop)], timeout=0.05)
    return _compiling(loop).result()


def compile_ahead() -> None:
    """Start on every loop in the background, so that the first solve finds them ready."""
    for loop in _SIGNATURES:
        _compiling(loop)


def compile_now() -> None:
    """Compile every loop, or load it if that has been done."""
    for loop in _SIGNATURES:
        _compiling(loop).result()


@cache
def _compiling(loop: Callable[..., Any]) -> Future[Callable[..., Any]]:
    return ThreadPoolExecutor(1).submit(_compile, loop)


def _compile(loop: Callable[..., Any]) -> Callable[..., Any]:
    import numba

    fast: Callable[..., Any]
    try:
        fast = numba.njit(_SIGNATURES[loop], cache=True, nogil=True)(loop)
    except RuntimeError:  # there is no folder in which it may keep the result
        fast = numba.njit(_SIGNATURES[loop], nogil=True)(loop)
    return fast
