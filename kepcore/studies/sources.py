"""Where a study's pools and its random numbers come from: a generator, or the user's files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from kepcore.formats import Source, read, read_sources
from kepcore.formats.archives import is_clutter
from kepcore.formats.import_log import AmbiguousError
from kepcore.generate import generate_pool
from kepcore.model import InputError, Pool
from kepcore.model.words import natural_order

SYNTHETIC = "Synthetic pools: they describe no real person."
_COMPANION = re.compile(r"(?i)(\.dat|\.ndds|-type-information\.input)(\.gz|\.xz)?$")
_PROSE = re.compile(r"(?i)^(readme|licen[cs]e)|\.(md|log)$")


@dataclass(frozen=True)
class Generated:
    """The arguments of ``generate_pool``: far less to send to a worker than the pool."""

    model: str
    pairs: int
    altruists: int
    seed: int
    details: bool = False


PoolSource: TypeAlias = Generated | Pool


def pool_of(source: PoolSource) -> Pool:
    if isinstance(source, Pool):
        return source
    return generate_pool(
        source.model, source.pairs, source.altruists, source.seed, details=source.details
    )


def stream(seed: int, purpose: str, *numbers: int) -> np.random.Generator:
    """Random numbers that depend on these arguments alone, not on what was drawn before."""
    entropy = [int.from_bytes(purpose.encode()), *numbers, seed]
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(entropy)))


def next_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


def read_pools(path: str | Path) -> list[Pool]:
    """
    Each file or subfolder of a folder as one pool, named after it; or the one pool of a file.

    Raises ``InputError`` at the first that cannot be read, so that none is left out unnoticed.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: there is no such folder or file. Check the name.")
    entries = {entry.name: entry for entry in (path.iterdir() if path.is_dir() else [path])}
    return [_named(read(entries[name]), name) for name in _pool_names(list(entries), str(path))]


def read_uploads(sources: Sequence[Source]) -> list[Pool]:
    """The same for files that are in memory."""
    by_name = {source.name: source for source in sources}
    pools = []
    if len(by_name) < len(sources):
        raise InputError("Two files have the same name. Remove or rename one.")
    for name in _pool_names(list(by_name), "The upload"):
        stem = Path(name.removesuffix(".gz").removesuffix(".xz")).stem
        beside = [s for s in sources if s.name != stem == _COMPANION.sub("", s.name)]
        try:
            pools.append(_named(read_sources([by_name[name], *beside]), name))
        except AmbiguousError:
            raise InputError(
                f"{name} raises questions. Open it on the Pool page, answer them, and upload the "
                "pool that you download there."
            ) from None
    return pools


def _pool_names(names: list[str], place: str) -> list[str]:
    pools = [n for n in names if not (is_clutter(n) or _COMPANION.search(n) or _PROSE.search(n))]
    if not pools:
        raise InputError(f"{place} holds no pools. Give one file for each pool.")
    return sorted(pools, key=natural_order)


def _named(pool: Pool, name: str) -> Pool:
    if not pool.pairs:
        raise InputError(f"{name} has no pairs. Take it out of the study.")
    return replace(pool, name=name)
