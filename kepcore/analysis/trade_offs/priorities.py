"""What priorities and floors give to their groups, and what they cost the others."""

from collections.abc import Iterable, Mapping

from kepcore.analysis.equity import selected
from kepcore.fairness import Solver, solve
from kepcore.model import Lottery, Packing, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.tolerances import NOTICEABLE, SAME_LEVEL
from kepcore.model.words import count, listing, natural_order, percent, transplants
from kepcore.runtime.context import OnProgress, Progress, RunContext
from kepcore.verification.saved import require_pool


def reach(
    pool: Pool,
    rules: Rules,
    pairs: Iterable[str],
    context: RunContext,
    *,
    start: Iterable[Packing] = (),
) -> int:
    """The most of these pairs that any acceptable packing covers: the highest floor for them."""
    group = dict.fromkeys(pairs, 1.0)
    return len(
        Solver(pool, rules, start=start, context=context).best(group).pairs.intersection(group)
    )


@checked
def cost_of_favours(
    pool: Pool, lottery: Lottery, *, progress: OnProgress | None = None
) -> tuple[str, ...]:
    """
    Say what a lottery's priorities and floors change, against the same objective without them.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that ``solve`` found for it.
    progress
        Called with a :class:`Progress` while the pool is solved again.

    Returns
    -------
    tuple of str
        A sentence for each priority and each floor, then one on who loses.

    Raises
    ------
    InputError
        If the lottery is of another pool, or came from your own oracle or objective.

    Examples
    --------
    >>> from kepcore import Floor
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> cost = cost_of_favours(pool, solve(pool, floors=[Floor({"a"}, 1)]))[-1]
    >>> cost.split(". ")[1]
    '1 pair is left with no chance at all: c'
    """
    require_pool(pool, lottery)
    rules, context = lottery.known_rules(), RunContext(progress=progress)
    context.report(Progress("Solving without them"))
    plain = solve(pool, rules, lottery.objective, start=lottery.packings, progress=context.relay)
    new, old = lottery.probabilities, plain.probabilities

    def moved(pairs: Iterable[str]) -> str:
        with_them, without = (round(selected(own, pairs), 2) for own in (new, old))
        return (
            f"{with_them:g} selected on average, against {without:g} without priorities or floors"
        )

    lines = [
        f"Priority {priority:g}, for {count(len(pairs), 'pair')}: {moved(pairs)}."
        for priority, pairs in by_priority(lottery.priorities).items()
    ]
    for floor in lottery.floors:
        most = reach(pool, lottery.rules, floor.pairs, context.quiet(), start=lottery.packings)
        lines.append(
            f"Floor of {floor.least:g} for {floor.name} ({count(len(floor.pairs), 'pair')}): "
            f"{moved(floor.pairs)}. The most within reach is {most:,}."
        )
    return (*lines, who_pays(lottery, plain))


def by_priority(priorities: Mapping[str, float]) -> dict[float, list[str]]:
    """The pairs that have each priority, highest first."""
    groups: dict[float, list[str]] = {}
    for pair in sorted(priorities, key=lambda pair: (-priorities[pair], natural_order(pair))):
        groups.setdefault(priorities[pair], []).append(pair)
    return groups


def who_pays(lottery: Lottery, plain: Lottery) -> str:
    """Who has a lower chance in ``lottery`` than in ``plain``, and the transplants lost."""
    new, old = lottery.probabilities, plain.probabilities
    losers = [pair for pair in new if new[pair] < old[pair] - NOTICEABLE]
    if not losers:
        return "The cost: none. No pair's chance is lower."
    worst, zeros = max(losers, key=lambda pair: old[pair] - new[pair]), ""
    if dropped := sorted((pair for pair in losers if new[pair] < SAME_LEVEL), key=natural_order):
        who = count(len(dropped), "pair is", "pairs are")
        zeros = f" {who} left with no chance at all: {listing(dropped)}."
    lost = plain.expected_transplants - lottery.expected_transplants
    total = (
        "No transplant is lost" if lost < NOTICEABLE else f"It takes {transplants(lost)} on average"
    )
    ties = "" if lottery.unique else " This objective has many optima, which may differ as much."
    return (
        f"The cost: {count(len(losers), 'pair has', 'pairs have')} a lower chance; the largest "
        f"fall is from {percent(old[worst])} to {percent(new[worst])}.{zeros} {total}.{ties}"
    )
