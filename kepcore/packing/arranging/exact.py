"""The best arrangement that some listed exchanges make. If all are listed, it is the best."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from operator import ge

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from kepcore.model import SolverError
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import INTEGRALITY, ROUNDING, SCIP_SCALE, magnitude
from kepcore.packing.arranging.choices import Choices, Exchange, Plan, worth
from kepcore.packing.linear import LinearProgram
from kepcore.runtime.context import RunContext

_MOST_NODES = 500  # of branch and bound; a count, unlike a time limit, repeats exactly


class TooManyStepsError(Exception):
    """The exchanges could not be listed within the steps allowed."""


def list_exchanges(choices: Choices, plan: Plan, most_steps: float) -> list[Exchange]:
    """
    The cycles and chains among a plan's pairs, less those that another with the same people beats.

    Paths grow one transplant at a time. Of those with the same people and the same last pair, only
    the undominated ones grow further, as in Held and Karp's algorithm. So n pairs take on the order
    of n² 2ⁿ steps for each altruist, and far fewer under short limits or in a sparse pool.
    """
    if len(plan.pairs) > most_steps:
        raise TooManyStepsError
    covered = set(plan.pairs)
    altruists = range(choices.graph.num_pairs, choices.graph.num_nodes)
    steps = 0

    @cache
    def patients(giver: int) -> list[int]:
        return [patient for patient in choices.patients(giver) if patient in covered]

    def longer(path: Exchange, above: int) -> Iterator[Exchange]:
        nonlocal steps
        for patient in patients(path.nodes[-1]):
            if patient > above and patient not in path.nodes:
                for gift in choices.gifts(path.nodes[-1], patient):
                    steps += 1
                    if steps > most_steps:
                        raise TooManyStepsError
                    yield Exchange((*path.nodes, patient), (*path.gifts, gift))

    exchanges = []
    paths = [Exchange((altruist,), ()) for altruist in altruists]
    for length in range(1, min(choices.max_chain, len(covered)) + 1):
        paths = _undominated(choices, [more for path in paths for more in longer(path, -1)], True)
        at_cap = length == choices.max_chain
        exchanges += [path for path in paths if at_cap or plan.may_end[path.nodes[-1]]]

    paths = [Exchange((pair,), ()) for pair in plan.pairs]
    for length in range(1, min(choices.rules.max_cycle, len(covered)) + 1):
        if length > 1:  # a cycle is listed once, from its lowest pair
            paths = [more for path in paths for more in longer(path, path.nodes[0])]
        for nodes, gifts in paths:
            if nodes[0] in patients(nodes[-1]):
                closing = choices.gifts(nodes[-1], nodes[0])
                exchanges += [Exchange(nodes, (*gifts, gift)) for gift in closing]
    return _undominated(choices, exchanges, False)


def list_short_exchanges(choices: Choices, plan: Plan, most: float) -> list[Exchange]:
    """The swaps among a plan's pairs, and the chains of one transplant to them."""
    if len(plan.pairs) > most:
        raise TooManyStepsError
    graph = choices.graph
    pairs = np.array(plan.pairs)
    gives = graph.adjacency[np.ix_(pairs, pairs)]
    walks = pairs[np.argwhere(np.triu(gives & gives.T))].tolist()
    if choices.max_chain:
        ends = pairs if choices.max_chain == 1 else pairs[plan.may_end[pairs]]
        altruists, places = np.nonzero(graph.adjacency[graph.num_pairs :, ends])
        walks += np.column_stack([graph.num_pairs + altruists, ends[places]]).tolist()
    if len(walks) > most:
        raise TooManyStepsError
    return [choices.exchange(tuple(nodes)) for nodes in walks]


def best_partition(
    choices: Choices, plan: Plan, exchanges: list[Exchange], context: RunContext
) -> list[Exchange]:
    """
    The arrangement of most worth that these exchanges make: set partitioning, on HiGHS.

    The linear relaxation usually settles it. Otherwise its reduced costs rule most exchanges out
    before branch and bound, which returns the best that it has found if its nodes run out.
    """
    if set(exchanges) <= set(plan.exchanges):
        return plan.exchanges
    worths = np.array([exchange.worth for exchange in exchanges])
    matrix, low, high = _constraints(choices, plan, exchanges)
    relaxation = LinearProgram(context)
    relaxation.add_rows(low, high)
    relaxation.add_columns(matrix, worths)
    try:
        optimum = relaxation.solve()
    except SolverError:  # such as on weights of very different sizes; the plan is valid as it is
        return plan.exchanges
    if optimum is None or optimum.value <= worth(plan.exchanges) + ROUNDING:
        return plan.exchanges
    values = optimum.values
    if np.abs(values - values.round()).max() > INTEGRALITY:
        losses = optimum.duals @ matrix - worths
        usable = np.flatnonzero(losses <= optimum.value - worth(plan.exchanges) + INTEGRALITY)
        result = milp(
            -SCIP_SCALE * worths[usable],  # clear of the solver's absolute tolerance
            integrality=np.ones(len(usable), dtype=int),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(matrix[:, usable], low, high),
            options={"node_limit": _MOST_NODES, "mip_rel_gap": 0},
        )
        if result.x is None:
            return plan.exchanges
        values = np.bincount(usable, result.x).astype(float)
    return [exchanges[place] for place in np.flatnonzero(values > 0.5)]


def _undominated(choices: Choices, exchanges: list[Exchange], growing: bool) -> list[Exchange]:
    """Drop each that another with the same people equals or beats, on worth and every score."""
    rivals = defaultdict(list)
    for exchange, scores in zip(exchanges, choices.scores(exchanges).tolist(), strict=True):
        merits = (exchange.worth, *scores)
        last = None
        if growing:  # what a chain can still add depends on its end, and on its getting that far
            last = exchange.nodes[-1]
            merits += (math.prod(gift.success for gift in exchange.gifts),)
        rivals[frozenset(exchange.nodes), last].append((merits, exchange))
    kept = []
    for group in rivals.values():
        best: list[tuple[float, ...]] = []
        for merits, exchange in sorted(group, key=lambda entry: entry[0], reverse=True):
            if not any(all(map(ge, other, merits)) for other in best):
                best.append(merits)
                kept.append(exchange)
    return kept


def _constraints(
    choices: Choices, plan: Plan, exchanges: list[Exchange]
) -> tuple[sparse.csc_array, Floats, Floats]:
    """A row for each node, which is used at most once, and a row for each criterion."""
    graph = choices.graph
    nodes = [node for exchange in exchanges for node in exchange.nodes]
    starts = np.cumsum([0, *(len(exchange.nodes) for exchange in exchanges)])
    shape = graph.num_nodes, len(exchanges)
    members = sparse.csc_array((np.ones(len(nodes)), nodes, starts), shape=shape)
    needed = np.zeros(graph.num_nodes)
    needed[plan.pairs] = 1
    if choices.max_chain:
        needed[graph.num_pairs :] = ~plan.may_end[graph.num_pairs :]
    if not choices.criteria:
        return members, needed, np.ones(graph.num_nodes)
    scores = choices.scores(exchanges).T
    units = np.array([magnitude(row) / SCIP_SCALE for row in scores])
    matrix = sparse.csc_array(sparse.vstack([members, sparse.csc_array(scores / units[:, None])]))
    low = np.append(needed, plan.least / units)
    high = np.append(np.ones(graph.num_nodes), np.full(len(units), np.inf))
    return matrix, low, high
