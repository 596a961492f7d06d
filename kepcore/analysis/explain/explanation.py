"""Why one pair's chance is what it is."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from kepcore.analysis.competition import Standing
from kepcore.analysis.explain.exchanges import Options, options_of
from kepcore.analysis.rivals import PairRivals, rivals_of
from kepcore.clinical.assumptions import data_gaps
from kepcore.fairness import Solver
from kepcore.fairness.coverage import inclusion_cost
from kepcore.model import Lottery, Pool
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.tolerances import ROUNDING, SAME_LEVEL
from kepcore.model.words import natural_order
from kepcore.packing.cycles import in_some_exchange
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext
from kepcore.verification.saved import require_pool


@dataclass(frozen=True)
class Bottleneck:
    """
    Pairs, none better off than the one explained, of whom one must lose for that one to gain.

    They are the pairs with a dual price in the round of the certificate that settles its chance.

    Parameters
    ----------
    places
        The most that any acceptable plan includes of them and the pair itself, where that alone
        is the reason: the lottery then fills every place.
    floors, total
        Whether missing a floor, or planning fewer transplants, might be another way to gain.
    """

    others: tuple[str, ...]
    places: int | None
    floors: bool
    total: bool


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    """
    The facts about one pair.

    Parameters
    ----------
    standing
        ``always``: in every acceptable plan, which is more than a chance of 1. ``contested``: in
        some. ``left-out``: in some exchange, but in no acceptable plan. ``no-exchange``: in none.
    cost
        The transplants lost by the largest plan that includes the pair, against the largest of
        all. Only the limits on cycles and chains count. ``None`` if it is in no exchange.
    most
        The transplants of the largest plan of all, where the cost had to be worked out.
    givers, takers
        The other people's donors who can give to its patient, and the other patients to whom one
        of its donors can give.
    rivals
        The pairs whose leaving would raise its chance; ``None`` if that was not tested.
    gaps
        Which of its details are missing or unreadable, so that transplants were left out.
    """

    lottery: Lottery
    pair: str
    chance: float
    standing: Standing
    cost: int | None
    most: int | None
    givers: tuple[str, ...]
    takers: tuple[str, ...]
    has_donor: bool
    options: Options
    bottleneck: Bottleneck | None
    rivals: PairRivals | None
    gaps: tuple[str, ...] = ()

    @property
    def competitors(self) -> tuple[str, ...]:
        """The pairs whose leaving the pool would raise its chance, as solving again showed."""
        return self.rivals.pairs if self.rivals else ()


@checked
def explain(
    pool: Pool,
    lottery: Lottery,
    pair: str,
    *,
    rivals: bool = True,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Explanation:
    """
    Find a pair's standing, what including it costs, its exchanges and who it competes with.

    The standing and the cost follow from the pool and the lottery's rules, so they are exact even
    for a stopped lottery.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that ``solve`` found for it.
    pair
        The patient's id.
    rivals
        Find its ``competitors``, which takes a few more solves. A stopped lottery has none.
    time_limit, progress
        As in ``solve``.

    Returns
    -------
    Explanation
        The pair's ``chance``, ``standing``, ``cost``, ``options`` and ``competitors``.

    Raises
    ------
    InputError
        If the pool has no such pair, or the lottery is of another pool or from your own oracle.
    KepcoreError
        If the time limit passes.

    Examples
    --------
    >>> from kepcore import example, solve
    >>> pool = example("figure-1b")
    >>> explanation = explain(pool, solve(pool), "v1")
    >>> explanation.standing, explanation.cost
    ('left-out', 3)
    """
    pool.patient(pair)
    pool = require_pool(pool, lottery)
    context = RunContext(time_limit, progress)
    rules = lottery.known_rules()
    chance = lottery.probabilities[pair]
    options = options_of(pool.graph, rules, pair)
    context.report(Progress("Finding the pair's standing"))
    standing = _standing(pool, lottery, pair, context) if options.exchanges else "no-exchange"
    cost: int | None = None if standing == "no-exchange" else 0
    node = pool.graph.pair_node[pair]
    if standing == "left-out" and rules.at_most and not in_some_exchange(pool.graph, rules)[node]:
        cost = None  # each of its exchanges would break a cap
    most = None
    largest_only = rules.criteria[:1] == ("transplants",) and not (rules.slack or rules.include)
    if cost == 0 and (standing == "left-out" or not largest_only or rules.transplants is not None):
        context.report(Progress("Finding what it costs to include the pair"))
        most, cost = inclusion_cost(pool, rules, pair, lottery.packings, context)
    givers, takers = _neighbours(pool, pair)
    tested = None
    if rivals and standing != "no-exchange":
        with suppress(OutOfTimeError):  # all the rest still holds
            tested = rivals_of(pool, lottery, pair, context)
    return Explanation(
        lottery=lottery,
        pair=pair,
        chance=chance,
        standing=standing,
        cost=cost,
        most=most,
        givers=givers,
        takers=takers,
        has_donor=bool(pool.donors_of(pair)),
        options=options,
        bottleneck=_bottleneck(lottery, pair) if chance < 1 - SAME_LEVEL else None,
        rivals=tested,
        gaps=tuple(data_gaps(pool).get(pair, ())),
    )


def _standing(pool: Pool, lottery: Lottery, pair: str, context: RunContext) -> Standing:
    solver = Solver(pool, lottery.rules, start=lottery.packings, context=context.nested())
    proved = lottery.status == "optimal"
    if pair not in (lottery.coverable if proved else solver.coverable()):
        return "left-out"
    if proved and lottery.probabilities[pair] < 1:
        return "contested"
    return "always" if pair in solver.best({pair: -1}).pairs else "contested"


def _neighbours(pool: Pool, pair: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The donors who can give to the pair, and the patients to whom it can give."""
    arcs = pool.arcs
    row = {name: index for index, name in enumerate(pool.pairs)}
    own = np.array([-1 if d.patient is None else row[d.patient] for d in pool.donors], dtype=int)
    arcs = arcs.where(own[arcs.donor] != arcs.patient)
    givers = arcs.donor[arcs.patient == row[pair]]
    takers = np.unique(arcs.patient[own[arcs.donor] == row[pair]])
    return (
        tuple(sorted((pool.donors[donor].id for donor in givers), key=natural_order)),
        tuple(sorted((pool.pairs[patient] for patient in takers), key=natural_order)),
    )


def _bottleneck(lottery: Lottery, pair: str) -> Bottleneck | None:
    step = next((step for step in lottery.certificate if pair in step.settled), None)
    if step is None:
        return None
    groups = [*(floor.pairs for floor in lottery.floors), lottery.coverable]
    own = {name: step.prices.get(name, 0.0) for name in lottery.coverable}
    for group, price in zip(groups, step.floor_prices, strict=False):
        own |= {name: own[name] - price for name in group if name in own}
    top = max(step.prices.values(), default=0)
    priced = {name: price for name, price in own.items() if price > ROUNDING * top}
    if pair not in priced:
        return None
    binding = [price > 0 for price in step.floor_prices]
    even = not any(binding) and min(priced.values()) > top * (1 - SAME_LEVEL)
    places = round(sum(lottery.probabilities[name] for name in priced)) if even else None
    floors = binding[: len(lottery.floors)]
    total = binding[len(lottery.floors) :]
    others = sorted(priced.keys() - {pair}, key=natural_order)
    return Bottleneck(tuple(others), places, any(floors), any(total))
