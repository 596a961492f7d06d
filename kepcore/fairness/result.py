"""From columns and proofs in node numbers to a ``Lottery`` in ids."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from kepcore.fairness.column_generation import Proof
from kepcore.fairness.objectives import objective_of
from kepcore.model import Column, Lottery, Problem, Round
from kepcore.model.frozen import Floats, Ints
from kepcore.model.notes import Note, NoteKind
from kepcore.model.problem import node_priorities
from kepcore.model.tolerances import MIN_PROBABILITY, SAME_LEVEL
from kepcore.model.words import count, percent

INTERRUPTED = "the search was still under way"


def build_lottery(
    problem: Problem,
    method: str,
    columns: Sequence[Column],
    shares: Floats,
    coverable: Ints,
    proofs: Sequence[Proof] = (),
) -> Lottery:
    """A lottery marked optimal. ``proofs`` range over ``coverable``."""
    graph = problem.pool.graph
    objective = objective_of(problem, coverable)
    columns, shares = _few_enough(columns, shares, coverable)
    names = [graph.pairs[node] for node in coverable]
    chances = np.zeros(graph.num_pairs)
    for column, share in zip(columns, shares, strict=True):
        chances[column.covered] += share
    value = None
    # A user's function may need pairs that a stopped run has not yet found to be coverable.
    if names and (proofs or not callable(problem.objective)):
        value = objective.value(chances[coverable], node_priorities(problem)[coverable])
    lottery = Lottery(
        pairs=problem.pool.pairs,
        packings=tuple(graph.packing(column) for column in columns),
        packing_probabilities=tuple((shares / shares.sum()).tolist()),
        rules=problem.rules,
        objective=objective.name,
        method=method,
        status="optimal",
        arranged=False,
        coverable=frozenset(names),
        pool_fingerprint=problem.pool.fingerprint,
        certificate=tuple(_round(proof, names) for proof in proofs),
        priorities=problem.priorities,
        floors=problem.floors,
        columns=problem.pool.groups.own_columns,
        scoring=problem.pool.decisions.scoring,
        unique=objective.unique or not names,
        value=value,
        caveats=problem.pool.caveats_under(problem.rules),
    )
    return lottery.with_secret(problem.pool.secret)


def mark_stopped(lottery: Lottery, reason: str) -> Lottery:
    """The same lottery, with what it does and does not prove. Its last round may be a bound."""
    lottery = replace(lottery, status="stopped")
    last = lottery.certificate[-1] if lottery.certificate else None
    if last and not last.settled and last.level is not None and lottery.value is not None:
        gap = last.level - lottery.value
        lottery = replace(lottery, gap=gap if gap > SAME_LEVEL else 0.0)
    settled = [step for step in lottery.certificate if step.settled]
    if not lottery.coverable:
        lacks = (
            "No plan had yet been proved best. This one keeps the limits on cycles and chains, "
            "but others may be better."
        )
    elif settled and not lottery.priorities:
        pairs = count(sum(len(step.settled) for step in settled), "pair")
        lacks = (
            f"Every plan in it is acceptable, and the chances of {pairs}, up to "
            f"{percent(settled[-1].level or 0)}, are final. The others may change."
        )
    else:
        lacks = "Every plan in it is acceptable, but a fairer lottery may exist."
    if lottery.bound_sentence:
        lacks = f"{lottery.bound_sentence} {lacks}"
    opening = "Not yet proved the fairest."
    if reason != INTERRUPTED:
        opening = f"Stopped before the proof: {reason}."
    caveat = Note(f"{opening} {lacks}", NoteKind.UNFINISHED)
    return replace(lottery, caveats=(*lottery.caveats, caveat))


def _round(proof: Proof, names: list[str]) -> Round:
    return Round(
        prices={
            name: price for name, price in zip(names, proof.prices.tolist(), strict=True) if price
        },
        bound=proof.bound,
        floor_prices=tuple(proof.floor_prices.tolist()),
        settled=tuple(names[pair] for pair in proof.settled),
        level=proof.level,
    )


def _few_enough(
    columns: Sequence[Column], shares: Floats, pairs: Ints
) -> tuple[Sequence[Column], Floats]:
    """The same chances from at most one more packing than there are pairs (Carathéodory)."""
    if len(columns) > len(pairs) + 1:
        points = np.array([np.append(np.isin(pairs, c.covered), 1.0) for c in columns]).T
        shares = nnls(points, points @ shares, maxiter=50 * len(columns))[0]
    kept = np.flatnonzero(shares > MIN_PROBABILITY)
    return [columns[index] for index in kept.tolist()], shares[kept]
