"""What a choice costs: a slack, a tolerance, a priority or floor, an objective or a rule."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kepcore.fairness import Solver, solve_problem
from kepcore.fairness.coverage import inclusion_costs, loss_bound
from kepcore.fairness.objective import Scores, score
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.fairness.objectives.leximin import Counterexample
from kepcore.model import InputError, Lottery, Packing, Pool, Problem, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.errors import NoPackingError
from kepcore.model.problem import as_problem
from kepcore.model.tolerances import ACCURACY, NOTICEABLE
from kepcore.model.words import count, natural_order, transplants
from kepcore.packing.cycles import in_some_exchange
from kepcore.runtime.context import OnProgress, Progress, RunContext

_BEYOND = 2  # steps of slack that are shown after everyone has a chance


class Step(NamedTuple):
    """The lottery at one slack. ``least_chance`` is among the pairs within reach."""

    slack: int
    expected_transplants: float
    least_chance: float
    pairs_with_chance: int
    proved: bool


@dataclass(frozen=True, repr=False)
class PriceOfFairness(Displayed):
    """
    The lottery at each slack from 0 up.

    Parameters
    ----------
    rules
        Most transplants, within the limits on cycles and chains that were asked for.
    steps
        They start from the least slack at which any floors can be met.
    in_some_exchange
        How many pairs could have a chance at any slack.
    label
        Each step's objective, with its priorities and floors.
    """

    rules: Rules
    steps: tuple[Step, ...]
    in_some_exchange: int
    caveats: tuple[str, ...] = ()
    label: str = "Leximin"

    @property
    def everyone(self) -> Step | None:
        """The step at δ*: the first that gives a chance to every pair in some exchange."""
        return next((s for s in self.steps if s.pairs_with_chance == self.in_some_exchange), None)

    def sentence(self) -> str:
        """What it costs to include everyone, in one line."""
        first = self.steps[0]
        step = self.everyone or self.steps[-1]
        if not self.in_some_exchange:
            return "No pair is in any exchange, so there is nothing to trade."
        if self.everyone is first:
            plans = "that the floors need" if first.slack else "with the most transplants"
            return (
                f"Including everyone costs nothing: all {count(self.in_some_exchange, 'pair')} in "
                f"some exchange are in plans {plans}."
            )
        if step.pairs_with_chance == first.pairs_with_chance:
            left_out = count(self.in_some_exchange - first.pairs_with_chance, "pair")
            return f"So far, up to a slack of {step.slack}, {left_out} in some exchange stay out."
        gained = count(step.pairs_with_chance - first.pairs_with_chance, "more pair")
        lost = transplants(first.expected_transplants - step.expected_transplants)
        return (
            f"Accepting plans with up to {count(step.slack, 'transplant')} fewer gives {gained} "
            f"a chance. It costs {lost} on average, out of {first.expected_transplants:.6g}."
        )


@checked
def price_of_fairness(
    pool: Pool | Problem,
    rules: Rules | None = None,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> PriceOfFairness:
    """
    Solve at each slack, until a little after every pair in some exchange has a chance.

    Parameters
    ----------
    pool, rules
        Of the rules, only the limits on cycles and chains count. A :class:`Problem` also brings
        its objective, priorities and floors.
    time_limit
        In seconds. The step that it stops is the last, and is not ``proved``.
    progress
        Called with a :class:`Progress`, whose ``partial`` gives the steps so far.

    Returns
    -------
    PriceOfFairness
        The lottery's planned transplants, least chance and reach at each slack.

    Raises
    ------
    InputError
        If an argument is of the wrong type, or the floors cannot be met at any slack.

    Examples
    --------
    >>> from kepcore import example
    >>> price = price_of_fairness(example("figure-1b"), Rules(max_chain=0))
    >>> price.everyone.slack, price.everyone.expected_transplants
    (3, 4.5)
    """
    problem = as_problem(pool, rules)
    pool = problem.pool
    limits = problem.rules.limits
    context = RunContext(time_limit, progress)
    possible = int(in_some_exchange(pool.graph, limits).sum())
    price = PriceOfFairness(limits, (), possible, pool.caveats, problem.label)
    known: tuple[Packing, ...] = ()
    for slack in range(len(pool.pairs) + 1):
        so_far = partial(replace, price) if price.steps else None
        context.report(Progress(f"Slack {slack}", partial=so_far))
        looser = replace(problem, rules=replace(limits, slack=slack))
        try:
            lottery = solve_problem(looser, context.nested(), start=known)
        except InputError:
            if not problem.floors or slack == len(pool.pairs):
                raise
            continue  # the floors need more slack
        step = Step(
            slack,
            round(lottery.expected_transplants, 9),
            score(lottery.probabilities, lottery.coverable).least_chance,
            len(lottery.coverable),
            lottery.status == "optimal",
        )
        price = replace(price, steps=(*price.steps, step))
        known = lottery.packings
        if not step.proved or (price.everyone and slack >= price.everyone.slack + _BEYOND):
            break
    return price


@dataclass(frozen=True)
class Losses:
    """
    Coverage loss: for each pair, the transplants given up by the largest plan that includes it.

    Parameters
    ----------
    by_pair
        ``None`` for a pair that is in no exchange.
    bound
        The most that any pair can cost in any pool with these limits; ``None`` with chains.
    """

    by_pair: Mapping[str, int | None]
    limits: Rules
    bound: int | None

    def groups(self) -> dict[int, tuple[str, ...]]:
        """The pairs at each cost, lowest first."""
        costs = sorted({cost for cost in self.by_pair.values() if cost is not None})
        return {k: tuple(pair for pair, cost in self.by_pair.items() if cost == k) for k in costs}


def find_losses(
    pool: Pool, rules: Rules, *, time_limit: float | None = None, progress: OnProgress | None = None
) -> Losses:
    """Each pair's true loss. Only the rules' limits on cycles and chains count."""
    chains = rules.max_chain != 0 and bool(pool.altruists)
    costs = inclusion_costs(pool, rules, RunContext(time_limit, progress))
    return Losses(costs, rules.limits, None if chains else loss_bound(rules.max_cycle))


@dataclass(frozen=True)
class WeightCost:
    """The most points that the rules allow, and the lottery's on average and in its worst plan."""

    most: float
    expected: float
    least: float


def weight_given_up(
    pool: Pool,
    lottery: Lottery,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> WeightCost:
    """What a lottery's tolerance costs, against the acceptable plan with the most points."""
    pool = lottery.scored(pool)
    strict = replace(lottery.known_rules(), weight_tolerance=0.0)
    heaviest = Solver(pool, strict, context=RunContext(time_limit, progress)).best({})
    return weight_cost(pool, lottery, plan_weight(pool, heaviest))


def weight_cost(pool: Pool, lottery: Lottery, most: float) -> WeightCost:
    """The same, where the most points are known. It depends on the plans, not only the chances."""
    weights = [plan_weight(pool, packing) for packing in lottery.packings]
    draws = zip(weights, lottery.packing_probabilities, strict=True)
    return WeightCost(most, math.fsum(weight * chance for weight, chance in draws), min(weights))


def plan_weight(pool: Pool, packing: Packing) -> float:
    """A plan's points."""
    graph = pool.graph
    column = graph.column(packing.cycles, packing.chains)
    alone = sum(graph.own[pair].weight for pair in column.alone)
    return float(graph.weight[graph.find(*column.arcs)].sum() + alone)


def suggested_tolerance(pool: Pool) -> float:
    """In percent. In a large pool a narrow one lets in many plans, and a wide one is slow."""
    return 2.0 if len(pool.pairs) <= 100 else 0.5


def points_last(rules: Rules) -> Rules:
    """The rules with most points as their last criterion, and nothing relaxed."""
    criteria = (*(name for name in rules.criteria if name != "weight"), "weight")
    return replace(rules, criteria=criteria, slack=0, weight_tolerance=0.0)


@dataclass(frozen=True)
class Favours:
    """A lottery beside the ``plain`` one with no priorities or floors (its favours)."""

    lottery: Lottery
    plain: Lottery
    highest_floors: tuple[int, ...]


def find_favours(
    pool: Pool,
    lottery: Lottery,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Favours:
    """Solve a lottery's problem again without its priorities and floors."""
    problem = replace(lottery.problem(pool), priorities={}, floors=())
    context = RunContext(time_limit, progress)
    context.report(Progress("Solving without them"))
    plain = solve_problem(problem, context.nested(), start=lottery.packings)
    most = (
        highest_floor(
            problem.pool, lottery.rules, floor.pairs, context.quiet(), start=lottery.packings
        )
        for floor in lottery.floors
    )
    return Favours(lottery, plain, tuple(most))


def highest_floor(
    pool: Pool,
    rules: Rules,
    pairs: Iterable[str],
    context: RunContext,
    *,
    start: Iterable[Packing] = (),
) -> int:
    """The most of these pairs that any acceptable packing covers: the highest floor for them."""
    group = dict.fromkeys(pairs, 1.0)
    best = Solver(pool, rules, start=start, context=context).best(group)
    return len(best.pairs.intersection(group))


def by_priority(priorities: Mapping[str, float]) -> dict[float, list[str]]:
    """The pairs that have each priority, highest first."""
    groups: dict[float, list[str]] = {}
    for pair in sorted(priorities, key=lambda pair: (-priorities[pair], natural_order(pair))):
        groups.setdefault(priorities[pair], []).append(pair)
    return groups


@dataclass(frozen=True)
class RuleEffects:
    """
    A lottery beside those without the rules that single pairs out.

    Parameters
    ----------
    unforced
        With nobody who must be included; ``None`` if the rules include nobody.
    compatible, without_compatible
        The pairs who may use their own donors, and the lottery of the pool without them. That is
        ``None`` if there are no such pairs, or no plan meets the rules without them.
    """

    lottery: Lottery
    unforced: Lottery | None
    compatible: frozenset[str]
    without_compatible: Lottery | None


def effects_of_rules(
    pool: Pool,
    lottery: Lottery,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> RuleEffects:
    """What it costs to include chosen pairs, and what compatible pairs bring to the others."""
    problem = lottery.problem(pool)
    context = RunContext(time_limit, progress)
    pool = problem.pool
    effects = RuleEffects(lottery, None, frozenset(), None)
    if problem.rules.include:
        context.report(Progress("Solving with nobody included"))
        free = replace(problem, rules=replace(problem.rules, include=()))
        unforced = solve_problem(free, context.nested(), start=lottery.packings)
        effects = replace(effects, unforced=unforced)
    if problem.rules.own_donors and pool.own_matches:
        context.report(Progress("Solving without the compatible pairs"))
        compatible = frozenset(arc.patient for arc in pool.own_matches)
        others = pool.subset(set(pool.pairs) - compatible, pool.altruists)
        smaller = replace(problem.on(others), floors=())
        try:
            without = solve_problem(smaller, context.nested(), start=lottery.packings)
        except NoPackingError:
            without = None
        effects = replace(effects, compatible=compatible, without_compatible=without)
    return effects


@dataclass(frozen=True)
class Agreement:
    """
    The lottery of every objective, with no priorities or floors.

    Parameters
    ----------
    parting
        ``None`` if the leximin lottery is Lorenz-dominant.
    always_included
        The pairs in every acceptable packing.
    """

    lotteries: Mapping[str, Lottery]
    parting: Counterexample | None
    always_included: frozenset[str]

    @property
    def proved(self) -> bool:
        return all(lottery.status == "optimal" for lottery in self.lotteries.values())

    def scores(self, objective: str) -> Scores:
        lottery = self.lotteries[objective]
        return score(lottery.probabilities, lottery.coverable)

    @property
    def dissenters(self) -> list[str]:
        """The objectives for which the leximin lottery is not an optimum. Maximin never is one."""
        # An objective with many optima can only be judged by its value.
        return [
            name
            for name, objective in sorted(OBJECTIVES.items(), key=lambda item: not item[1].unique)
            if (self._moved_by(name) if objective.unique else self._beats_leximin(name))
        ]

    @property
    def affected(self) -> list[str]:
        """The pairs whose chance a dissenting objective changes."""
        moved = {pair for name in self.dissenters for pair in self._moved_by(name)}
        return [pair for pair in self.lotteries["leximin"].pairs if pair in moved]

    def _beats_leximin(self, name: str) -> bool:
        objective = OBJECTIVES[name]
        fair = self.lotteries["leximin"]
        chances = np.array([fair.probabilities[pair] for pair in sorted(fair.coverable)])
        best = self.lotteries[name].value
        if best is None or not chances.size:
            return False
        gain = best - (objective.value(chances, np.ones(len(chances))) or 0)
        return (-gain if objective.minimise else gain) > ACCURACY

    def _moved_by(self, objective: str) -> set[str]:
        fair, other = (self.lotteries[name].probabilities for name in ("leximin", objective))
        return {pair for pair in fair if abs(fair[pair] - other[pair]) > NOTICEABLE}


def objectives_agree(
    pool: Pool,
    rules: Rules,
    *,
    start: Iterable[Packing] = (),
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Agreement:
    """Solve every objective on one set of columns, and test for a Lorenz-dominant lottery."""
    context = RunContext(time_limit, progress)
    solver = Solver(pool, rules, start=start, context=context.nested())
    stages = len(OBJECTIVES) + 1
    lotteries = {}
    for done, (name, objective) in enumerate(OBJECTIVES.items()):
        context.report(Progress(objective.title, done, stages))
        lotteries[name] = solver.optimise(Problem(pool, rules, name))
    context.report(Progress("Testing for agreement", len(lotteries), stages))
    return Agreement(lotteries, solver.lorenz_counterexample(), solver.always_included())
