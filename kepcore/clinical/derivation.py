"""Bringing a pool's arcs, weights and notes into line with its people and decisions."""

from dataclasses import replace

import numpy as np

from kepcore.clinical.arc_lists import like, weighted
from kepcore.clinical.assumptions import CAVEATS, crossmatch_notes
from kepcore.clinical.compatibility import derived_arcs, is_drawn, screen_stated
from kepcore.clinical.points import scoring_of, with_own_weights
from kepcore.clinical.screening import FINDINGS, Objection, Screen
from kepcore.model import Pool
from kepcore.model.decisions import Decisions, OwnWeights
from kepcore.model.frozen import Floats


def derive(before: Pool, changed: Pool) -> Pool:
    """
    ``changed``, an edited copy of ``before``, with all that follows from the edit.

    A crossmatched pool is crossmatched again. One with stated arcs loses those that are now ruled
    out, and gains none but those that it had withheld.
    """
    pool = replace(changed, decisions=_without_outdated_overrides(before, changed))
    if pool.decisions.crossmatch:
        arcs = derived_arcs(pool.patients, pool.donors, pool.decisions)
        arcs = weighted(arcs, usual_weights(pool)[arcs.patient], pool.arcs)
        pool = replace(pool, arcs=arcs, simulated=is_drawn(pool.patients, pool.decisions))
    else:
        old, new = before.decisions, pool.decisions
        same_cutoff = (old.mfi, old.antibodies) == (new.mfi, new.antibodies)
        pool = screen_stated(pool, before if same_cutoff else None)
    arcs = weighted(pool.arcs, pool.arcs.weight, like(pool.arcs, pool.decisions.weights))
    pool = with_current_notes(before, replace(pool, arcs=arcs))
    return scoring_of(pool).apply(_with_current_own_weights(before, pool))


def with_current_notes(before: Pool, pool: Pool) -> Pool:
    """The pool with the notes that followed from ``before`` replaced by those that hold now."""
    outdated: set[str] = set()
    # Arcs that are no longer derived still rest on what was assumed when they were.
    if pool.decisions.crossmatch or not before.decisions.crossmatch:
        outdated.update(crossmatch_notes(before), CAVEATS if pool.decisions.crossmatch else ())
    current = crossmatch_notes(pool)
    kept = [note for note in pool.notes if note in current or note not in outdated]
    return replace(pool, notes=(*kept, *(note for note in current if note not in kept)))


def usual_weights(pool: Pool) -> Floats:
    """For each patient, the median weight of their arcs, or else of the pool's."""
    arcs = pool.arcs
    if not len(arcs) or arcs.weight.min() == arcs.weight.max():
        return np.full(len(pool.pairs), arcs.weight[0] if len(arcs) else 1.0)
    ordered = arcs.weight[np.lexsort((arcs.weight, arcs.patient))]
    sizes = np.bincount(arcs.patient, minlength=len(pool.pairs))
    middle = np.cumsum(sizes) - sizes // 2 - 1
    return np.where(sizes > 0, ordered[middle], np.median(ordered))


def _with_current_own_weights(before: Pool, pool: Pool) -> Pool:
    """Ask the user's function again. If it has gone, the weights hold only while nobody changes."""
    own = pool.decisions.own_weights
    if own is None:
        return pool
    if own.score:
        return with_own_weights(pool, own.score)
    known = {*before.patients, *before.donors}
    if known.issuperset([*pool.patients, *pool.donors]):
        couples = {arc[:2] for arc in before.arcs}.union(row[:2] for row in pool.decisions.weights)
        if all(arc[:2] in couples for arc in pool.arcs):
            return pool
    return replace(pool, decisions=replace(pool.decisions, own_weights=OwnWeights(stale=True)))


def _without_outdated_overrides(before: Pool, after: Pool) -> Decisions:
    """Whoever ruled a transplant in did not know of a finding that came later, so that wins."""
    overrides = after.decisions.overrides
    older = [o for o in overrides if o[2] and o in before.decisions.overrides]
    if not older:
        return after.decisions
    old, new = _findings(before, older), _findings(after, older)
    lapsed = {override for override in older if not new[override] <= old[override]}
    return replace(after.decisions, overrides=tuple(o for o in overrides if o not in lapsed))


def _findings(
    pool: Pool, overrides: list[tuple[str, str, bool]]
) -> dict[tuple[str, str, bool], set[Objection | str]]:
    """For each couple, the findings against it, and the antibodies that react."""
    screen = Screen(pool.donors, pool.decisions)
    found: dict[tuple[str, str, bool], set[Objection | str]] = {}
    for override in overrides:
        row, patient = pool.arcs.donor_ids.index(override[0]), pool.patient(override[1])
        reacting = (antibody.text for antibody in screen.reacting(patient, row))
        found[override] = {*(screen.objections_to(patient, row) & FINDINGS), *reacting}
    return found
