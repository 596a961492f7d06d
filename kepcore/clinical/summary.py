"""Counts that describe a pool before anything is solved, and what the MFI cut-off does to them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from kepcore.clinical.assumptions import data_gaps
from kepcore.clinical.blood import HIGHLY_SENSITISED
from kepcore.clinical.compatibility import arcs_at
from kepcore.model import Graph, Pool, Rules
from kepcore.model.frozen import Ints
from kepcore.model.words import count, listing


def arc_counts(pool: Pool) -> tuple[dict[str, int], dict[str, int]]:
    """How many donors can give to each patient, and to how many patients each donor can give."""
    incoming = _tally(pool.pairs, pool.arcs.patient)
    outgoing = _tally(pool.arcs.donor_ids, pool.arcs.donor)
    for arc in pool.own_matches:
        incoming[arc.patient] -= 1
        outgoing[arc.donor] -= 1
    return incoming, outgoing


def _tally(ids: tuple[str, ...], positions: Ints) -> dict[str, int]:
    return dict(zip(ids, np.bincount(positions, minlength=len(ids)).tolist(), strict=True))


def describe(pool: Pool) -> tuple[str, str]:
    """The pool's size in one sentence, and who is hard to match in another."""
    arcs = count(len(pool.arcs) - len(pool.own_matches), "possible transplant")
    altruists = count(len(pool.altruists), "altruist") if pool.altruists else "no altruists"
    size = f"The pool has {count(len(pool.pairs), 'pair')} and {altruists}, with {arcs}."
    if not pool.pairs:
        return size, ""
    facts = []
    if known := [patient.cpra for patient in pool.patients if patient.cpra is not None]:
        high = sum(round(cpra, 6) >= HIGHLY_SENSITISED for cpra in known)
        among = "" if len(known) == len(pool.pairs) else f" of the {len(known):,} with a known cPRA"
        who = f"{count(high, 'patient')}{among} {'is' if high == 1 else 'are'}"
        facts.append(f"{who} highly sensitised (cPRA {HIGHLY_SENSITISED:g}% or more).")
    if alone := [pair for pair, donors in arc_counts(pool)[0].items() if not donors]:
        who = count(len(alone), "patient has", "patients have")
        but = " besides their own" if any(arc.patient in alone for arc in pool.own_matches) else ""
        facts.append(f"{who} no compatible donor{but}: {listing(alone, 3)}.")
        if unsure := [pair for pair in data_gaps(pool) if pair in alone]:
            facts.append(f"Details are missing for {listing(sorted(unsure), 3)}.")
    else:
        facts.append("Every patient has at least one compatible donor.")
    return size, " ".join(facts)


def describe_weights(pool: Pool) -> str:
    """The range of the weights, in one sentence."""
    if not len(pool.arcs):
        return "There is no possible transplant to weigh."
    weights = pool.arcs.weight + np.array([p.weight for p in pool.patients])[pool.arcs.patient]
    if weights.min() == weights.max():
        return f"Every possible transplant has weight {weights[0]:,.8g}."
    return f"Weights run from {weights.min():,.6g} to {weights.max():,.6g}."


class Reach(NamedTuple):
    """A pool's possible transplants, and the pairs in at least one exchange under some rules."""

    arcs: int
    pairs: frozenset[str]


def reach(pool: Pool, rules: Rules, mfi: float | None = None) -> Reach:
    """The reach of a pool as it is, or at another cut-off."""
    if mfi is not None:
        pool = replace(pool, arcs=arcs_at(pool, mfi))
    return Reach(len(pool.arcs) - len(pool.own_matches), _in_some_exchange(pool.graph, rules))


def _in_some_exchange(graph: Graph, rules: Rules) -> frozenset[str]:
    ones, shape = np.ones(len(graph.tail)), (graph.num_nodes, graph.num_nodes)
    arcs = csr_array((ones, (graph.tail, graph.head)), shape=shape)
    # An arc is on a short enough cycle if the way back from its head to its tail is short enough.
    back = dijkstra(arcs, unweighted=True, limit=rules.max_cycle - 1)[graph.head, graph.tail]
    nodes = set(graph.head[np.isfinite(back)].tolist())
    if graph.altruists:
        starts = np.arange(graph.num_pairs, graph.num_nodes)
        longest = np.inf if rules.max_chain is None else rules.max_chain
        steps = dijkstra(arcs, indices=starts, unweighted=True, limit=longest, min_only=True)
        nodes.update(np.flatnonzero(np.isfinite(steps[: graph.num_pairs])).tolist())
    return frozenset(graph.pairs[node] for node in nodes)
