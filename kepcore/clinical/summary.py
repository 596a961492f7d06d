"""Counts that describe a pool before anything is solved."""

import numpy as np

from kepcore.clinical.assumptions import data_gaps
from kepcore.clinical.blood import HIGHLY_SENSITISED
from kepcore.model import Pool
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
