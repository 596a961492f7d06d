"""Everyone's chance before and after a change to the pool or the rules."""

import random
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

from kepcore.clinical import editing
from kepcore.clinical.points import scoring_of
from kepcore.fairness import solve_problem
from kepcore.model import BloodGroup, Donor, InputError, Lottery, Pool, Problem, Rules
from kepcore.model.arguments import checked, checked_fields
from kepcore.model.display import Displayed
from kepcore.model.errors import require_whole
from kepcore.model.notes import Note
from kepcore.model.tolerances import SAME_CHANCE
from kepcore.model.words import count, natural_order, percent
from kepcore.runtime.context import OnProgress, Progress, RunContext
from kepcore.verification.saved import require_pool


@checked_fields
@dataclass(frozen=True)
class AddDonor:
    """
    A change for ``what_if``: one more donor for a pair, or an altruist.

    Parameters
    ----------
    blood_group
        ``"O"``, ``"A"``, ``"B"`` or ``"AB"``.
    pair
        The patient whom the donor comes with; ``None`` for an altruist.
    seed
        Of the donor's crossmatches, which are simulated.

    Raises
    ------
    InputError
        If the blood group is unknown, or the seed is not a whole number.

    Examples
    --------
    >>> AddDonor("O", pair="P1")
    AddDonor(blood_group='O', pair='P1', seed=0)
    """

    blood_group: BloodGroup
    pair: str | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        require_whole("The seed", self.seed, 0)

    def apply(self, pool: Pool) -> tuple[Pool, str]:
        name = editing.free_id(pool, "New")
        pair = self.pair and pool.patient(self.pair).id
        donor = Donor(name, pair, blood_group=self.blood_group)
        borrows = scoring_of(pool) and pool.donors
        if borrows:  # with no age or hospital, a policy would forbid all that they could give
            like = random.Random(self.seed).choice(sorted(pool.donors, key=lambda d: d.id))
            donor = replace(donor, age=like.age, hospital=like.hospital, extra=like.extra)
        grown = editing.add_donor(pool, donor, seed=self.seed)
        who = f"a further donor for pair {pair}" if pair else "an altruist"
        takers = {arc.patient for arc in grown.arcs.where(grown.arcs.donor == len(pool.donors))}
        reach = count(len(takers - {pair}), "other patient" if pair else "patient")
        said = (
            f"Added {name}, {who}, of blood group {self.blood_group}. With simulated crossmatches "
            f"they can give to {reach}; a real donor would differ."
        )
        if borrows:
            said += (
                " For the policy, they have the age, hospital and other columns of a random donor "
                "of the pool, and no HLA typing."
            )
        return grown, said


@checked_fields
@dataclass(frozen=True)
class RemovePair:
    """
    A change for ``what_if``: a pair leaves the pool.

    Parameters
    ----------
    pair
        The patient's id.

    Raises
    ------
    InputError
        If the id is not a string.

    Examples
    --------
    >>> RemovePair("b").apply(Pool.from_arcs("ab", ["ab"]))[1]
    'Removed pair b.'
    """

    pair: str

    def apply(self, pool: Pool) -> tuple[Pool, str]:
        return editing.remove_pair(pool, self.pair), f"Removed pair {self.pair}."


@checked_fields
@dataclass(frozen=True)
class SetTransplant:
    """
    A change for ``what_if``: one transplant is ruled in or out.

    Parameters
    ----------
    donor, patient
        Their ids.
    possible
        Whether the donor can give to the patient. A transplant that is ruled in has the median
        weight of the patient's others.

    Raises
    ------
    InputError
        If an id is not a string.

    Examples
    --------
    >>> SetTransplant("D1", "P2", possible=False)
    SetTransplant(donor='D1', patient='P2', possible=False)
    """

    donor: str
    patient: str
    possible: bool

    def apply(self, pool: Pool) -> tuple[Pool, str]:
        donor = self.donor
        patient = self.patient
        if not self.possible:
            said = f"Ruled out: donor {donor} to patient {patient}."
            return editing.remove_arc(pool, donor, patient), said
        if pool.donor(donor).patient == patient:
            raise InputError(f"{donor!r} is patient {patient!r}'s own donor. Choose another.")
        if pool.arcs.joining([(donor, pool.patient(patient).id)]).any():
            raise InputError(f"Donor {donor!r} can already give to patient {patient!r}.")
        changed = editing.set_arc(pool, donor, patient, despite=True)
        if not changed.arcs.joining([(donor, patient)]).any():
            return changed, f"The policy forbids donor {donor} to patient {patient} all the same."
        said = f"Ruled in: donor {donor} to patient {patient}."
        if findings := editing.findings_against(pool, donor, patient):
            said += f" This is supposed in spite of their details. {' '.join(findings)}"
        return changed, said


Change: TypeAlias = AddDonor | RemovePair | SetTransplant


@dataclass(frozen=True, repr=False)
class WhatIf(Displayed):
    """Two lotteries, the changed ``pool``, and a sentence for each change."""

    before: Lottery
    after: Lottery
    pool: Pool
    changes: tuple[str, ...]

    @property
    def moves(self) -> dict[str, float]:
        """How much each pair that stays gains, if noticeably; the biggest move first."""
        old = self.before.probabilities
        moves = [(pair, chance - old[pair]) for pair, chance in self.after.probabilities.items()]
        moves.sort(key=lambda move: (-round(abs(move[1]), 6), natural_order(move[0])))
        return {pair: move for pair, move in moves if abs(move) > SAME_CHANCE}

    @property
    def caveats(self) -> tuple[str, ...]:
        caveats = [*self.before.caveats, *self.after.caveats]
        if not self.after.unique:
            caveats.append(
                Note("This objective can have many optima, so a chance may move by itself.")
            )
        return tuple(dict.fromkeys(caveats))

    def sentences(self, pair: str) -> tuple[str, str]:
        """What happens to one pair, and what happens to the rest."""
        old = percent(self.before.probabilities[pair])
        moves = self.moves
        if pair not in self.after.probabilities:
            own = f"Pair {pair} would have left the pool."
        elif pair in moves:
            way = "rise" if moves.pop(pair) > 0 else "fall"
            new = percent(self.after.probabilities[pair])
            own = f"Pair {pair}'s chance would {way} from {old} to {new}."
        else:
            own = f"Pair {pair}'s chance would stay at {old}."
        gain = sum(move > 0 for move in moves.values())
        rest = f"Of the other pairs, {gain:,} would gain and {len(moves) - gain:,} would lose."
        was, now = (f"{round(x.expected_transplants, 2):g}" for x in (self.before, self.after))
        size = f"stay at {was}" if was == now else f"go from {was} to {now}"
        rest = rest if moves else "No other pair's chance would change."
        return own, f"{rest} Planned transplants would {size}."


def apply_changes(pool: Pool, changes: Iterable[Change]) -> tuple[Pool, tuple[str, ...]]:
    """The pool after these changes in turn, and a sentence for each."""
    said = []
    for change in changes:
        pool, sentence = change.apply(pool)
        said.append(sentence)
    return pool, tuple(said)


@checked
def what_if(
    pool: Pool,
    lottery: Lottery,
    changes: Iterable[Change] = (),
    rules: Rules | None = None,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> WhatIf:
    """
    Solve again after some changes, starting from the lottery's own plans.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that ``solve`` found for it. Its objective, priorities and floors
        are kept.
    changes
        Any of :class:`AddDonor`, :class:`RemovePair` and :class:`SetTransplant`, in order.
    rules
        New rules; by default the lottery's.
    time_limit, progress
        As in ``solve``.

    Returns
    -------
    WhatIf
        The lotteries ``before`` and ``after``, and how each chance ``moves``.

    Raises
    ------
    InputError
        If a change names someone who is not in the pool, the lottery is of another pool, or it
        came from your own oracle and no ``rules`` are given.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> what_if(pool, solve(pool), [RemovePair("c")]).moves
    {'a': 0.5}
    """
    pool = require_pool(pool, lottery)
    context = RunContext(time_limit, progress)
    context.report(Progress("Solving again"))
    changed, said = apply_changes(pool, changes)
    if rules is None or lottery.follows:
        problem = lottery.problem(pool)
    else:
        problem = Problem(pool, rules, lottery.objective, lottery.priorities, lottery.floors)
    after = solve_problem(problem.on(changed), context.nested(), start=lottery.packings)
    if after.rules != lottery.rules or lottery.own_oracle:
        said += (f"New rules: {after.rules.describe()}.",)
    return WhatIf(lottery, after, changed, said)
