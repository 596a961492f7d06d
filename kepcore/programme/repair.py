"""Repairing a plan: keep what still holds, and draw lots again for everyone else."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike

import numpy as np

from kepcore.fairness import solve_problem
from kepcore.fairness.result import build_lottery, mark_stopped
from kepcore.model import Column, Floor, InputError, Lottery, Packing, Pool, Problem, Rules
from kepcore.model.arguments import checked
from kepcore.model.errors import NoPackingError, UnmetFloorsError, at
from kepcore.model.frozen import several
from kepcore.model.notes import Note, NoteKind, as_note
from kepcore.model.problem import CUSTOM
from kepcore.model.setback import Setback, left_open
from kepcore.model.words import count, listing, natural_order
from kepcore.packing.arranging import arrange
from kepcore.packing.tiered import TieredOracle
from kepcore.programme.tickets import draw
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext
from kepcore.verification.after_draw import check_same_problem, check_what_gave_way
from kepcore.verification.checks import run_checks
from kepcore.verification.findings import FaultError, Verification
from kepcore.verification.saved import SavedLottery


@checked
def repair(
    pool: Pool,
    lottery: Lottery,
    seed: str,
    failed: Iterable[Sequence[str]] = (),
    withdrawn: str | Iterable[str] = (),
    *,
    cautious: bool = False,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Lottery:
    """
    Make the lottery that follows a draw whose plan has partly failed.

    Intact exchanges are kept. So is a chain up to its break, from where it may go on within its
    cap. Everyone else enters a new lottery under the same rules, objective, priorities and floors.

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
    pool = lottery.scored(pool)
    setback = replace(setback_of(pool, lottery, seed, failed, withdrawn), cautious=cautious)
    if lottery.own_oracle or lottery.objective == CUSTOM:
        raise InputError("A repair needs the rules and the objective, but one was your own code.")
    follows = (*lottery.follows, setback)
    remaining = left_open(pool, follows)
    asked = Problem(remaining, lottery.rules, lottery.objective, lottery.priorities, lottery.floors)

    def as_repair(solved: Lottery) -> Lottery:
        repaired = _for_whole_pool(solved, pool, asked, follows)
        return repaired.with_secret(lottery.secret or pool.secret)  # everyone keeps their code

    def report(step: Progress) -> None:
        so_far = step.partial
        context.report(replace(step, partial=so_far and (lambda: as_repair(so_far()))))

    solved = _solve_again(asked, setback.kept, RunContext(context.time_limit, report))
    return arrange(pool, as_repair(solved), context)


@checked
def verify_repair(
    pool: Pool,
    repaired: Lottery | SavedLottery | str | PathLike[str],
    earlier: Lottery,
    *,
    optimality: bool = False,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Verification:
    """
    Make the checks of ``verify``, and check that a repair follows from the earlier lottery.

    The earlier draw is redone. The repair must have the same rules, objective, priorities and
    floors, and where one of them gave way it is proved that it could not be met.

    Parameters
    ----------
    pool, repaired, earlier
        The pool, the repair or the path of a saved one, and the lottery that was drawn before it.
    optimality, time_limit, progress
        As in ``verify``.

    Returns
    -------
    Verification
        Each check with its outcome.

    Raises
    ------
    InputError
        If an argument is wrong, or the file is not a lottery. A fault in a repair is a result.

    Examples
    --------
    >>> from kepcore import solve
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> first = solve(pool)
    >>> verify_repair(pool, repair(pool, first, "3 6 1", withdrawn=["a"]), first).passed
    True
    """
    context = RunContext(time_limit, progress)
    saved = SavedLottery.given(repaired)
    pool = earlier.scored(pool)
    further = {
        "The earlier draw": lambda: check_follows(saved.lottery, earlier),
        "What gave way": lambda: check_what_gave_way(pool, saved.lottery, earlier, context),
    }
    return run_checks(pool, saved, context, optimality=optimality, further=further)


def check_follows(repaired: Lottery, earlier: Lottery) -> str:
    """Raise ``FaultError`` unless a repair records the earlier draw. Nothing is solved."""
    if not repaired.follows or repaired.follows[:-1] != earlier.follows:
        raise FaultError("The lottery is not a repair of the earlier one.")
    recorded = repaired.follows[-1]
    try:
        drawn = draw(earlier, recorded.seed)
    except InputError as error:
        raise FaultError(f"The recorded draw cannot be redone. {error}") from None
    if drawn.tickets.fingerprint != recorded.fingerprint or drawn.packing != recorded.plan:
        raise FaultError("The repair follows another plan, or other tickets.")
    if drawn.packing.donors != recorded.plan.donors:
        raise FaultError("The repair's record of the earlier plan names other donors.")
    check_same_problem(repaired, earlier)
    return f"{drawn.sentence()} The repair follows that plan."


def setback_of(
    pool: Pool,
    lottery: Lottery,
    seed: str,
    failed: Iterable[Sequence[str]] = (),
    withdrawn: str | Iterable[str] = (),
) -> Setback:
    """Redo the draw, and check what is said to have happened against its plan and the pool."""
    drawn = draw(SavedLottery(lottery).for_pool(pool), seed)
    with at(f"With the seed {seed!r}"):
        setback = setback_in(pool, drawn.packing, failed, withdrawn)
    return replace(
        setback,
        fingerprint=drawn.tickets.fingerprint,
        seed=seed,
        chances={pair: chance for pair, chance in sorted(lottery.probabilities.items()) if chance},
    )


def setback_in(
    pool: Pool, plan: Packing, failed: Iterable[Sequence[str]], withdrawn: str | Iterable[str]
) -> Setback:
    """What is said to have happened to a plan. Raises ``InputError`` if it cannot have."""
    couples = sorted({several(couple) for couple in failed})
    for couple in couples:
        if len(couple) != 2:
            raise InputError(f"Give a failed transplant as (donor, patient), not {couple!r}.")
        donor, patient = couple
        if plan.donors.get(patient) != donor:
            planned = plan.donors.get(patient)
            hint = f"In it, donor {planned} gives to" if planned else "It does not select"
            raise InputError(
                f"Donor {donor} to patient {patient} is not in the plan. {hint} {patient}."
            )
    gone = set(several(withdrawn))
    altruists = gone.difference(pool.pairs).intersection(pool.altruists)
    pairs = [pool.patient(pair).id for pair in sorted(gone - altruists, key=natural_order)]
    return Setback(
        plan=plan,
        failed=tuple((donor, patient) for donor, patient in couples),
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


def attainable(remaining: Pool, rules: Rules, kept: frozenset[str], context: RunContext) -> Rules:
    """
    The rules, less any included pair or part of an exact count that is now out of reach.

    Included pairs are kept in order, each if it fits beside those before it. The count becomes
    the nearest that is possible below the one asked for, or else the nearest above.
    """
    limits = replace(rules, criteria=(), slack=0, weight_tolerance=0)

    def has_plan(include: Iterable[str], transplants: int | None = None) -> bool:
        asked = replace(limits, include=(*include, *kept), transplants=transplants)
        try:
            TieredOracle(remaining.graph, asked, context)
        except NoPackingError:
            return False
        return True

    include: tuple[str, ...] = ()
    for pair in rules.include:
        if pair in kept or has_plan((*include, pair)):
            include += (pair,)
    if rules.transplants is None:
        return replace(rules, include=include)
    fewer = range(rules.transplants, len(kept) - 1, -1)
    more = range(rules.transplants + 1, len(remaining.pairs) + 1)
    size = next(size for size in (*fewer, *more) if has_plan(include, size))
    return replace(rules, include=include, transplants=size)


def _solve_again(asked: Problem, kept: Packing, context: RunContext) -> Lottery:
    """The lottery for what is left open. Each floor stays if it fits beside those before it."""
    try:
        with context.extended():
            rules = attainable(asked.pool, asked.rules, kept.pairs, context)
    except OutOfTimeError:
        nothing = build_lottery(asked, "columns", [Column()], np.ones(1), Column().covered)
        return mark_stopped(replace(nothing, floors=()), "the time limit passed")

    def with_floors(floors: tuple[Floor, ...]) -> Lottery:
        problem = replace(asked, rules=keeping(rules, kept.pairs), floors=floors)
        return solve_problem(problem, context)

    with suppress(UnmetFloorsError):
        return with_floors(asked.floors)
    lottery = with_floors(())
    for floor in asked.floors:
        with suppress(UnmetFloorsError):
            trial = with_floors((*lottery.floors, floor))
            if trial.status != "optimal":
                return trial
            lottery = trial
    return lottery


def _for_whole_pool(
    solved: Lottery, pool: Pool, asked: Problem, follows: tuple[Setback, ...]
) -> Lottery:
    """A lottery on the arcs left open, as a repair: with its record, and its rules as asked."""
    kept = follows[-1].kept
    if not all(kept.pairs <= plan.pairs for plan in solved.packings):  # stopped at the start
        solved = replace(solved, packings=(kept,), packing_probabilities=(1.0,))
    include = tuple(pair for pair in asked.rules.include if pair in solved.rules.include)
    solved = replace(solved, rules=replace(solved.rules, include=include))
    caveats = (
        *pool.caveats_under(solved.rules),
        _what_it_follows(follows[-1]),
        *_what_gave_way(asked, solved),
        *(note for note in solved.caveats if as_note(note).kind is NoteKind.UNFINISHED),
    )
    return replace(solved, pool_fingerprint=pool.fingerprint, follows=follows, caveats=caveats)


def _what_it_follows(setback: Setback) -> Note:
    who = "the people of each broken exchange" if setback.cautious else "everyone else"
    return Note(
        f"This is a repair of an earlier draw. {setback.describe()} Every plan here keeps what "
        f"held, and the lottery is among {who}."
    )


def _what_gave_way(asked: Problem, solved: Lottery) -> list[Note]:
    notes = []
    if lost := [pair for pair in asked.rules.include if pair not in solved.rules.include]:
        text = f"No plan can now select {listing(lost)}, whom the rules included."
        notes.append(Note(text, NoteKind.REMARK, lost))
    if asked.rules.transplants != solved.rules.transplants:
        size = count(asked.rules.transplants or 0, "transplant")
        now = solved.rules.transplants
        notes.append(Note(f"No plan now has exactly {size}, so these have {now}."))
    if unmet := [floor for floor in asked.floors if floor not in solved.floors]:
        why = "can no longer be met" if solved.status == "optimal" else "had not been met"
        # A floor's name may hold ids, and this caveat is published with the tickets.
        notes.append(Note(f"{len(unmet)} of the earlier floors {why}, and gave way."))
    return notes
