"""Repairing a plan: keep what still holds, and draw lots again for everyone else."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from kepcore.fairness import solve
from kepcore.model import InputError, Lottery, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.frozen import several
from kepcore.model.notes import Note, NoteKind, as_note
from kepcore.model.setback import Setback, left_open
from kepcore.model.words import count, listing, natural_order
from kepcore.packing.pricer import NoPackingError
from kepcore.packing.tiered import TieredOracle
from kepcore.programme.tickets import draw
from kepcore.runtime.context import OnProgress, Progress, RunContext
from kepcore.verification.findings import Check
from kepcore.verification.saved import SavedLottery


@checked
def repair(
    pool: Pool,
    lottery: Lottery,
    seed: str,
    failed: Iterable[Sequence[str]] = (),
    withdrawn: Iterable[str] = (),
    *,
    cautious: bool = False,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Lottery:
    """
    Make the lottery that follows a draw whose plan has partly failed.

    Intact exchanges are kept. So is a chain up to its break, from where it may go on within its
    cap. Everyone else enters a new lottery under the same rules, objective and priorities.

    Parameters
    ----------
    pool, lottery, seed
        The pool, its lottery or an earlier repair, and the public seed that drew the plan.
    failed
        Transplants of that plan, as (donor, patient).
    withdrawn
        The pairs and altruists who have left.
    cautious
        Rematch only among the people of each broken exchange.
    time_limit, progress
        As in ``solve``.

    Returns
    -------
    Lottery
        For the whole pool, with the kept exchanges in every packing. ``follows`` records the draw.
        A caveat says so if an included pair, an exact count or a floor had to be given up.

    Raises
    ------
    InputError
        If the lottery is of another pool, or a failed transplant is not in the plan.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> repair(pool, solve(pool, Rules(include=["a"])), "3 6 1", withdrawn=["a"]).probabilities
    {'a': 0.0, 'b': 1.0, 'c': 1.0}
    """
    context = RunContext(time_limit, progress)
    setback = replace(setback_of(pool, lottery, seed, failed, withdrawn), cautious=cautious)
    if lottery.own_oracle or lottery.objective == "custom":
        raise InputError("A repair needs the rules and the objective, but one was your own code.")
    follows = (*lottery.follows, setback)
    remaining, kept = left_open(pool, follows), setback.kept
    rules = attainable(remaining, lottery.rules, kept.pairs)
    caveats = [*pool.caveats_under(rules), _what_it_follows(setback)]
    caveats += _given_up(lottery.rules, rules)

    def for_whole_pool(found: Lottery) -> Lottery:
        stopped = [note for note in found.caveats if as_note(note).kind is NoteKind.UNFINISHED]
        if not all(kept.pairs <= plan.pairs for plan in found.packings):  # stopped at the start
            found = replace(found, packings=(kept,), packing_probabilities=(1.0,))
        told = (*caveats, *stopped)
        repaired = replace(
            found, rules=rules, pool_fingerprint=pool.fingerprint, follows=follows, caveats=told
        )
        return repaired.with_secret(lottery.secret or pool.secret)  # everyone keeps their code

    def report(step: Progress) -> None:
        so_far = step.partial
        context.report(replace(step, partial=so_far and (lambda: for_whole_pool(so_far()))))

    solving = partial(
        solve,
        remaining,
        keeping(rules, kept.pairs),
        lottery.objective,
        priorities=lottery.priorities,
        time_limit=time_limit,
        progress=report,
    )
    if lottery.floors:
        with suppress(InputError):
            return for_whole_pool(solving(floors=lottery.floors))
        caveats.append(Note("The floors can no longer be met, so this repair has none."))
    return for_whole_pool(solving())


def setback_of(
    pool: Pool,
    lottery: Lottery,
    seed: str,
    failed: Iterable[Sequence[str]] = (),
    withdrawn: Iterable[str] = (),
) -> Setback:
    """Redo the draw, and check what is said to have happened against its plan and the pool."""
    drawn = draw(SavedLottery(lottery, {}).for_pool(pool), seed)
    plan, couples, gone = drawn.packing, {several(c) for c in failed}, set(several(withdrawn))
    for couple in sorted(couples):
        if len(couple) != 2:
            raise InputError(f"Give a failed transplant as (donor, patient), not {couple!r}.")
        donor, patient = couple
        if plan.donors.get(patient) != donor:
            planned = plan.donors.get(patient)
            hint = f"In it, donor {planned} gives to" if planned else "It does not select"
            raise InputError(
                f"Donor {donor} to patient {patient} is not in the plan that the seed {seed!r} "
                f"draws. {hint} {patient}. Check the seed and the ids."
            )
    altruists = gone.difference(pool.pairs).intersection(pool.altruists)
    pairs = [pool.patient(pair).id for pair in sorted(gone - altruists, key=natural_order)]
    return Setback(
        plan=plan,
        fingerprint=drawn.tickets.fingerprint,
        seed=seed,
        chances={pair: chance for pair, chance in sorted(lottery.probabilities.items()) if chance},
        failed=tuple((donor, patient) for donor, patient in sorted(couples)),
        withdrawn=tuple(pairs),
        withdrawn_altruists=tuple(sorted(altruists, key=natural_order)),
    )


def keeping(rules: Rules, kept: frozenset[str]) -> Rules:
    """Rules under which every packing of a ``left_open`` pool holds the kept exchanges."""
    # The kept compete with nobody, so the largest packings hold them anyway. Asking for no more
    # than that leaves swaps to the much faster matching algorithm.
    if rules.criteria[:1] == ("transplants",) and rules.transplants is None and not rules.slack:
        return rules
    return replace(rules, include=(*rules.include, *kept))


def attainable(remaining: Pool, rules: Rules, kept: frozenset[str]) -> Rules:
    """The rules, less any included pair or part of an exact count that is now out of reach."""

    def has_plan(include: Iterable[str], transplants: int | None = None) -> bool:
        asked = replace(rules.limits, criteria=(), transplants=transplants)
        try:
            TieredOracle(remaining.graph, replace(asked, include=(*include, *kept)), RunContext())
        except NoPackingError:
            return False
        return True

    include: tuple[str, ...] = ()
    for pair in rules.include:
        if pair in kept or has_plan((*include, pair)):
            include += (pair,)
    if (wanted := rules.transplants) is None:
        return replace(rules, include=include)
    sizes = [*range(wanted, len(kept) - 1, -1), *range(wanted + 1, len(remaining.pairs) + 1)]
    return replace(
        rules, include=include, transplants=next(n for n in sizes if has_plan(include, n))
    )


def check_follows(repaired: Lottery, earlier: Lottery) -> Check:
    """Whether a repair records the draw that its seed gives in the earlier lottery."""
    title = "The earlier draw"
    if not repaired.follows or repaired.follows[:-1] != earlier.follows:
        return Check(title, "failed", "The lottery is not a repair of the earlier one.")
    recorded = repaired.follows[-1]
    drawn = draw(earlier, recorded.seed)
    if (drawn.tickets.fingerprint, drawn.packing) != (recorded.fingerprint, recorded.plan):
        return Check(title, "failed", "The repair follows another plan, or other tickets.")
    # Included pairs, an exact count and floors may have had to give way.
    old, new = (
        (replace(one.rules, include=(), transplants=None), one.objective, one.priorities)
        for one in (earlier, repaired)
    )
    if old != new:
        return Check(title, "failed", "The repair has other rules, objective or priorities.")
    return Check(title, "passed", f"{drawn.sentence()} The repair follows that plan.")


def _what_it_follows(setback: Setback) -> Note:
    who = "the people of each broken exchange" if setback.cautious else "everyone else"
    return Note(
        f"This is a repair of an earlier draw. {setback.describe()} Every plan here keeps what "
        f"held, and the lottery is among {who}."
    )


def _given_up(asked: Rules, rules: Rules) -> list[Note]:
    notes = []
    if lost := [pair for pair in asked.include if pair not in rules.include]:
        text = f"No plan can now select {listing(lost)}, whom the rules included."
        notes.append(Note(text, NoteKind.REMARK, lost))
    if asked.transplants != rules.transplants:
        size = count(asked.transplants or 0, "transplant")
        notes.append(Note(f"No plan now has exactly {size}, so these have {rules.transplants}."))
    return notes
