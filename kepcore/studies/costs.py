"""Rough running times, in seconds of one core. docs/performance.md says how far to trust them."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from kepcore.analysis.compare.baselines import BASELINES, solver_of
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Pool, Rules
from kepcore.studies.sources import PoolSource

_DENSITY = {"uk": 0.068, "nkr": 0.23, "saidman": 0.27, "calibrated": 0.061}
_UNIT_ARCS = 200**2 * _DENSITY["uk"]
_OVERHEAD = 0.004
_KINDS = ("highs", "scip", "lottery", "priority")
# Measured for each kind: (seconds on a pool of _UNIT_ARCS, power of its arcs).
_COSTS = {
    "swaps": ((0.002, 1.0), (0.004, 1.0), (0.02, 0.5), (0.01, 1.0)),
    "cycles": ((0.02, 2.3), (0.05, 2.3), (0.2, 1.0), (0.05, 1.5)),
    "slack": ((0.02, 2.3), (0.03, 2.3), (2.0, 1.0), (0.5, 1.0)),
    "chains": ((0.02, 1.2), (0.8, 1.6), (0.8, 0.8), (0.2, 1.0)),
    "short cap": ((0.1, 2.3), (0.8, 2.3), (0.8, 0.8), (0.3, 1.0)),
    "middle cap": ((1.0, 2.0), (6.0, 2.0), (20.0, 2.0), (5.0, 2.0)),
    "long cap": ((15.0, 2.0), (100.0, 2.5), (100.0, 2.5), (100.0, 2.5)),
}


class Size(NamedTuple):
    """What a running time mostly depends on."""

    pairs: float
    density: float
    has_altruists: bool

    @classmethod
    def of(cls, source: PoolSource) -> Self:
        if isinstance(source, Pool):
            density = len(source.arcs) / max(1, len(source.pairs) * len(source.donors))
            return cls(len(source.pairs), density, bool(source.altruists))
        return cls(source.pairs, _DENSITY[source.model], source.altruists > 0)


def run_seconds(rules: Rules, algorithm: str, size: Size, solver: str) -> float:
    """One lottery, or one run of a baseline."""
    family = _family(rules, size)
    kind = solver_of(algorithm, solver) or ("lottery" if algorithm in OBJECTIVES else "priority")
    seconds, power = _COSTS[family][_KINDS.index(kind)]
    scale = size.pairs**2 * size.density / _UNIT_ARCS
    if family == "long cap":  # hard where the cap binds, which more arcs make less likely
        scale = (size.pairs / 200) ** 2
    longer_cycles = (1 + size.pairs * size.density) ** min(max(rules.max_cycle - 3, 0), 3)
    return float(_OVERHEAD + seconds * scale**power * longer_cycles)


def comparison_seconds(
    pool: Pool, rules: Rules, names: Sequence[str], runs: int, solver: str, cores: int
) -> float:
    """A comparison, whose runs are shared between the cores."""

    def times(name: str) -> float:
        once = name in OBJECTIVES or (name in BASELINES and BASELINES[name].is_fixed(pool))
        return 1 if once else max(1, runs / cores)

    return sum(times(name) * run_seconds(rules, name, Size.of(pool), solver) for name in names)


def history_seconds(rules: Rules, algorithm: str, size: Size, batches: int, solver: str) -> float:
    """A match run costs about as much as a static pool of a batch or two, whatever is left over."""
    worth = 1 + min(batches, 25) / 25 * (1.5 if _family(rules, size) == "chains" else 0.3)
    pairs = min(size.pairs, worth * size.pairs / batches)
    return batches * run_seconds(rules, algorithm, size._replace(pairs=pairs), solver)


def _family(rules: Rules, size: Size) -> str:
    cap = rules.max_chain if size.has_altruists else 0
    if cap is None:
        return "chains"
    if cap > 6:
        return "long cap"
    if cap > 4:
        return "middle cap"
    if cap > 1:
        return "short cap"
    if rules.slack or rules.weight_tolerance or not rules.criteria:
        return "slack"
    return "swaps" if rules.max_cycle == 2 else "cycles"
