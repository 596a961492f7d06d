"""What an ordinary solver does with ties, on the same file and on shuffled ones."""

import random
from dataclasses import dataclass, replace
from typing import NamedTuple

from kepcore.analysis.compare.algorithms import baseline_plan
from kepcore.fairness import solve
from kepcore.model import Lottery, Packing, Pool, Rules
from kepcore.model.words import natural_order


class Shuffled(NamedTuple):
    """The order of a file's rows, and the plan that the usual solver picks from it."""

    order: tuple[str, ...]
    plan: Packing


def shuffled_plans(pool: Pool, rules: Rules, files: int, seed: int = 0) -> list[Shuffled]:
    """The plan for the file as it is, then for shuffles of it. The solver's settings never vary."""
    rng, patients, found = random.Random(seed), list(pool.patients), []
    for _ in range(files):
        shuffled = replace(pool, patients=tuple(patients))
        found.append(Shuffled(shuffled.pairs, baseline_plan(shuffled, rules)))
        rng.shuffle(patients)
    return found


@dataclass(frozen=True)
class Contrast:
    """The usual solver's plans, from repeated runs on one file, beside the leximin lottery."""

    plans: tuple[Packing, ...]
    lottery: Lottery
    reseeded: tuple[Packing, ...] = ()  # from runs that each have a new seed, as in compare

    @property
    def passed_over(self) -> list[str]:
        """The pairs that are in some acceptable plan, but that no run picked."""
        missed = self.lottery.coverable.difference(*(plan.pairs for plan in self.plans))
        return sorted(missed, key=natural_order)

    @property
    def passed_over_by_any_seed(self) -> list[str]:
        """Those that the ``reseeded`` runs never picked either."""
        picked = {pair for plan in self.reseeded for pair in plan.pairs}
        return [pair for pair in self.passed_over if pair not in picked]

    @property
    def giving_way(self) -> list[str]:
        """The pairs that every run picked, but that the lottery does not make certain."""
        always = frozenset.intersection(*(plan.pairs for plan in self.plans))
        return sorted((p for p in always if self.lottery.probabilities[p] < 1), key=natural_order)


def contrast(pool: Pool, rules: Rules, runs: int, reseeded: int = 0) -> Contrast:
    """Run the usual solver as a programme does, with the same file and settings every time."""
    fixed = tuple(baseline_plan(pool, rules) for _ in range(runs))
    varied = tuple(baseline_plan(pool, rules, run=run) for run in range(reseeded))
    return Contrast(fixed, solve(pool, rules), varied)
