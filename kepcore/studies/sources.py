"""Where a study's pools come from: a generator, which a worker runs itself, or the user."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from kepcore.generate import generate_pool
from kepcore.model import Pool

SYNTHETIC = "Synthetic pools: they describe no real person."


@dataclass(frozen=True)
class Generated:
    """The arguments of ``generate_pool``: far less to send to a worker than the pool."""

    model: str
    pairs: int
    altruists: int
    seed: int


PoolSource: TypeAlias = Generated | Pool


def pool_of(source: PoolSource) -> Pool:
    if isinstance(source, Pool):
        return source
    return generate_pool(source.model, source.pairs, source.altruists, source.seed)


def stream(seed: int, purpose: str, *numbers: int) -> np.random.Generator:
    """Random numbers that depend on these arguments alone, not on what was drawn before."""
    entropy = [int.from_bytes(purpose.encode()), *numbers, seed]
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(entropy)))


def next_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))
