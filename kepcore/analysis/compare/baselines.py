"""What programmes run today: one plain integer program, whose ties the solver breaks."""

import hashlib
import time
from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from kepcore.model import Column, InputError, Packing, Pool, Rules
from kepcore.model.words import listing
from kepcore.packing.reference_model.model import ReferenceModel, Shuffle
from kepcore.runtime.parallel import in_order


class Baseline(NamedTuple):
    """How a baseline is named and explained to users."""

    title: str
    about: str


BASELINES = {
    "implicit": Baseline(
        "Usual solver (Implicit)",
        "The same model every run, with the pairs in the file's order. Only the solver's seed "
        "changes.",
    ),
    "heuristic": Baseline(
        "Shuffled model (Heuristic)",
        "The usual solver, with its variables and constraints shuffled before each run.",
    ),
    "relabel": Baseline(
        "Shuffled pairs (Relabel)",
        "The usual solver, with the pairs shuffled before each run.",
    ),
}
_SHUFFLES: dict[str, Shuffle] = {"implicit": None, "heuristic": "model", "relabel": "pairs"}
_WORTH_WORKERS = 3.0  # seconds of work, below which starting processes would save nothing


def baseline_plan(pool: Pool, rules: Rules, name: str = "implicit", seed: int = 0) -> Packing:
    """The plan that one seeded run of a baseline picks."""
    return pool.graph.packing(Sampler(pool, rules, [name], seed).run(0)[0])


def solver_rules(rules: Rules) -> Rules:
    """
    The rules as a programme's solver meets them. Its plans are acceptable under ``rules`` too.

    Slack and tolerance permit a lottery to give something up, but a solver maximises, so it uses
    neither. Given no criteria and no exact count, it maximises transplants.
    """
    if rules.maximal_only and len(rules.criteria) <= 1:
        return replace(rules, criteria=("transplants",), slack=0)
    # After other criteria a slack stays, since it also confines those to maximal packings.
    return replace(rules, weight_tolerance=0)


class Sampler:
    """Numbered runs of some baselines. A plan depends on its seed, name and number alone."""

    def __init__(self, pool: Pool, rules: Rules, names: Sequence[str], seed: int = 0) -> None:
        for name in names:
            if name not in BASELINES:
                known = listing(list(BASELINES), last="or")
                raise InputError(f"Unknown baseline {name!r}. Use {known}.")
        graph, rules = pool.graph, solver_rules(rules)
        altruist_node = {name: node for node, name in enumerate(graph.altruists, graph.num_pairs)}
        order = [*map(graph.pair_node.__getitem__, pool.pairs)]
        order += map(altruist_node.__getitem__, pool.altruists)
        optima = {}
        if earlier := rules.criteria[:-1]:
            # These scores are the same in every run; only the last solve picks the plan.
            first = ReferenceModel(graph, rules, order=order)
            optima = {criterion: first.optimum(criterion) for criterion in earlier}
        self._model = partial(ReferenceModel, graph, rules, order=order, optima=optima)
        self._names, self._seed = tuple(names), seed

    def run(self, number: int) -> list[Column]:
        """The plan of each baseline in one run."""
        return [
            self._model(seed=self._seed_of(name, number), shuffle=_SHUFFLES[name]).pick()
            for name in self._names
        ]

    def stream(self, runs: int, jobs: int | None = None) -> Generator[list[Column], None, None]:
        """Runs 0, 1, 2 and so on, in order however many workers there are."""
        started = time.perf_counter()
        first = self.run(0)
        ahead = (time.perf_counter() - started) * (runs - 1)
        yield first
        calls = (partial(self.run, number) for number in range(1, runs))
        yield from in_order(calls, jobs if ahead > _WORTH_WORKERS else 1)

    def _seed_of(self, name: str, number: int) -> int:
        digest = hashlib.sha256(f"{self._seed} {name} {number}".encode()).digest()
        return int.from_bytes(digest[:8])
