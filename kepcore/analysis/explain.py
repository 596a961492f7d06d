"""Why one pair's chance is what it is."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from kepcore.analysis.competition import Standing
from kepcore.analysis.rivals import PairRivals, rivals_of
from kepcore.clinical.assumptions import data_gaps
from kepcore.fairness import Solver
from kepcore.fairness.coverage import inclusion_cost
from kepcore.model import Graph, Lottery, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.frozen import FrozenMap, Ints
from kepcore.model.tolerances import ROUNDING, SAME_LEVEL
from kepcore.model.words import cycle_name, natural_order
from kepcore.packing.cycles import in_some_exchange
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext
from kepcore.verification.saved import require_pool

MOST_LISTED = 50  # of each kind; a dense pool has millions
_MOST_STEPS = 20_000  # of the search for longer cycles


class Exchange(NamedTuple):
    """A cycle from the pair round to its last giver, or a chain from its altruist to the pair."""

    members: tuple[str, ...]
    is_chain: bool

    def describe(self) -> str:
        """The order of giving, such as ``P1 → P7 → P1``."""
        return " → ".join(self.members if self.is_chain else self.members + self.members[:1])

    @property
    def kind(self) -> str:
        if self.is_chain:
            return "Chain"
        return cycle_name(len(self.members))


@dataclass(frozen=True)
class Options:
    """
    One pair's ways of being selected.

    Parameters
    ----------
    cycles
        Within the rules' limit, shortest first; ``more_cycles`` says that there may be others.
    chains
        A shortest one from each altruist who is near enough, shortest first.
    altruists
        How many altruists are near enough.
    shortest_cycle, shortest_chain
        In transplants, whatever the limits; ``None`` if there is none at any length.
    """

    cycles: tuple[Exchange, ...]
    more_cycles: bool
    chains: tuple[Exchange, ...]
    altruists: int
    shortest_cycle: int | None
    shortest_chain: int | None

    @property
    def exchanges(self) -> tuple[Exchange, ...]:
        return self.cycles + self.chains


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
    sharing
        For each other patient, how many of ``givers`` can give to them too, if any can.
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
    sharing: Mapping[str, int]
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
        sharing=_sharing(pool, pair, givers),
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


def _sharing(pool: Pool, pair: str, givers: tuple[str, ...]) -> FrozenMap[int]:
    arcs = pool.arcs
    shared = arcs.where(np.isin(np.array(arcs.donor_ids, dtype=object), givers)[arcs.donor])
    patients = (arc.patient for arc in shared if arc.patient != pool.donor(arc.donor).patient)
    return FrozenMap(Counter(patient for patient in patients if patient != pair))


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


def options_of(graph: Graph, rules: Rules, pair: str) -> Options:
    """
    The exchanges that include a pair, up to ``MOST_LISTED`` cycles and as many chains.

    One breadth-first search backwards from the pair, in O(n²), gives every node's distance to it.
    Those give the shortest chains, and prune a depth-first search for cycles of each length.
    """
    home = graph.pair_node[pair]
    distance, onward = _ways_to(graph, home)
    around = distance[: graph.num_pairs][graph.adjacency[home]] + 1
    shortest = int(around.min(initial=graph.num_nodes + 1))
    lengths = range(shortest, min(rules.max_cycle, graph.num_pairs) + 1)
    walks = chain.from_iterable(_walks(graph, distance, home, length) for length in lengths)
    alone = rules.own_donors and home in graph.own
    cycles = [Exchange((pair,), False)] if alone else []
    more = False
    for step, (walk, closed) in enumerate(walks):
        more = step > _MOST_STEPS or (closed and len(cycles) == MOST_LISTED)
        if more:
            break
        if closed:
            cycles.append(Exchange(tuple(map(graph.name, walk)), False))

    starts = sorted(range(graph.num_pairs, graph.num_nodes), key=lambda node: distance[node])
    starts = [node for node in starts if distance[node] < graph.num_nodes]
    near = [node for node in starts if rules.max_chain is None or distance[node] <= rules.max_chain]
    chains = []
    for node in islice(near, MOST_LISTED):
        path = [node]
        while path[-1] != home:
            path.append(int(onward[path[-1]]))
        chains.append(Exchange(tuple(map(graph.name, path)), True))
    return Options(
        tuple(cycles),
        more,
        tuple(chains),
        len(near),
        shortest if shortest <= graph.num_pairs else None,
        int(distance[starts[0]]) if starts else None,
    )


def _ways_to(graph: Graph, home: int) -> tuple[Ints, Ints]:
    """For each node, the fewest arcs to ``home`` (``num_nodes`` if none), and the next node."""
    distance = np.full(graph.num_nodes, graph.num_nodes)
    onward = np.full(graph.num_nodes, home)
    distance[home] = 0
    frontier = np.array([home])
    while frontier.size:
        gives = graph.adjacency[:, frontier]
        reached = np.flatnonzero(gives.any(axis=1) & (distance == graph.num_nodes))
        distance[reached] = distance[frontier[0]] + 1
        onward[reached] = frontier[gives[reached].argmax(axis=1)]
        frontier = reached[reached < graph.num_pairs]
    return distance, onward


def _walks(
    graph: Graph, distance: Ints, home: int, length: int
) -> Iterator[tuple[tuple[int, ...], bool]]:
    """Each path from ``home`` that may yet close at this length, and whether it does."""
    stack: list[tuple[int, ...]] = [(home,)]
    while stack:
        path = stack.pop()
        yield path, len(path) == length
        if len(path) < length:
            near = graph.adjacency[path[-1]] & (distance[: graph.num_pairs] <= length - len(path))
            stack += [(*path, n) for n in np.flatnonzero(near)[::-1].tolist() if n not in path]
