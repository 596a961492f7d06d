"""From columns and proofs in node numbers to a ``Lottery`` in ids."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from kepcore.fairness.request import Request
from kepcore.fairness.scores import geometric_mean, gini
from kepcore.fairness.task import Proof
from kepcore.model import Column, Lottery, Round, Rules
from kepcore.model.frozen import Floats, Ints
from kepcore.model.words import count, percent

INTERRUPTED = "the search was still under way"
NOT_UNIQUE = ("maximin", "gini", "custom")


def build_lottery(
    request: Request,
    rules: Rules,
    method: str,
    columns: Sequence[Column],
    shares: Floats,
    coverable: Ints,
    proofs: Sequence[Proof] = (),
) -> Lottery:
    """A lottery marked optimal. ``proofs`` range over ``coverable``."""
    pool, graph = request.pool, request.pool.graph
    columns, shares = _few_enough(columns, shares, coverable)
    order = np.argsort(-shares, kind="stable")
    names = [graph.pairs[node] for node in coverable]
    chances = np.zeros(graph.num_pairs)
    for column, share in zip(columns, shares, strict=True):
        chances[column.covered] += share
    return Lottery(
        pairs=pool.pairs,
        packings=tuple(graph.packing(columns[index]) for index in order),
        packing_probabilities=tuple((shares[order] / shares.sum()).tolist()),
        rules=rules,
        objective=request.name,
        method=method,
        status="optimal",
        coverable=frozenset(names),
        pool_fingerprint=pool.fingerprint,
        certificate=tuple(_round(proof, names) for proof in proofs),
        priorities=request.priorities,
        floors=request.floors,
        unique=request.name not in NOT_UNIQUE or not names,
        value=objective_value(request.name, chances[coverable], request.weights[coverable]),
        caveats=pool.caveats,
    )


def mark_stopped(lottery: Lottery, reason: str) -> Lottery:
    """The same lottery, with what it does and does not prove."""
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
    caveat = f"Stopped before the proof: {reason}. {lacks}"
    return replace(lottery, status="stopped", caveats=(*lottery.caveats, caveat))


def objective_value(objective: str, chances: Floats, priorities: Floats) -> float | None:
    if not chances.size or objective == "custom":
        return None
    if objective == "nash":
        return geometric_mean(chances, priorities)
    if objective == "gini":
        return gini(chances)
    return float(chances.sum() if objective == "utilitarian" else (chances / priorities).min())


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
    if len(columns) <= len(pairs) + 1:
        return columns, shares
    points = np.array([np.append(np.isin(pairs, column.covered), 1.0) for column in columns]).T
    shares = nnls(points, points @ shares, maxiter=50 * len(columns))[0]
    kept = np.flatnonzero(shares > 1e-13)
    return [columns[index] for index in kept.tolist()], shares[kept]
