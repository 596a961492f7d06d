"""The heuristics' inner loops, compiled by numba once for each installation."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import Any

from kepcore.packing.heuristics import annealing, arranging, ejection, sweeps, tabu
from kepcore.runtime.context import RunContext

_SIGNATURES: dict[Callable[..., Any], str] = {
    sweeps.sweep: sweeps.SIGNATURE,
    annealing.anneal: annealing.SIGNATURE,
    ejection.eject: ejection.SIGNATURE,
    tabu.tabu_search: tabu.SIGNATURE,
    arranging.rearrange: arranging.SIGNATURE,
}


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


if __name__ == "__main__":  # run once at installation
    compile_now()
