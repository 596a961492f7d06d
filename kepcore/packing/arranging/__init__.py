"""
Arranging a plan: the same pairs, in the cycles and chains of which most is expected to go ahead.

Nobody's chance of being selected changes, and every rule still holds. A plan with few exchanges
among its pairs is arranged exactly, and any other by a search that proves nothing. Work is counted
in steps and never by the clock, so a lottery's plans, and hence its tickets, always come out the
same.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from kepcore.model import Lottery, Packing, Pool, Rules, SolverError
from kepcore.model.notes import Note
from kepcore.model.setback import left_open
from kepcore.model.tolerances import ROUNDING
from kepcore.model.words import count
from kepcore.packing.arranging.choices import Choices, Exchange, Plan, worth
from kepcore.packing.arranging.exact import (
    TooManyStepsError,
    best_partition,
    list_exchanges,
    list_short_exchanges,
)
from kepcore.packing.arranging.search import search
from kepcore.packing.tiered import TieredOracle
from kepcore.runtime.context import OutOfTimeError, Progress, RunContext

STAGE = "Arranging the plans so that more go ahead"
_SMALL_PLAN = 12  # pairs
_SMALL_PLAN_STEPS = 60_000  # of listing exchanges, for each small plan
_STEPS = 30_000  # of listing exchanges, shared among the larger plans of a lottery
_MOST_STEPS = 4_000  # for one larger plan
_SHORT = 60_000  # swaps and chains of one, shared likewise
_MOVES = 3_000_000  # of annealing, shared among the plans of a lottery: about a second
_MOVES_A_PAIR = (30, 2_000)  # the least and the most for one plan
_GRACE = 3.0  # seconds past a time limit, since a stopped lottery may be drawn too


def arrange(pool: Pool, lottery: Lottery, context: RunContext) -> Lottery:
    """
    The lottery with each of its plans arranged, unless that has been done.

    If the time runs out or a solver fails, the least likely plans stay as they were, and a caveat
    says so. A repair is arranged around what it keeps. The plans of a user's own oracle are left
    alone, since only the oracle knows which others are acceptable.
    """
    if lottery.arranged or lottery.own_oracle or not lottery.coverable:
        return replace(lottery, arranged=True)
    pool = lottery.scored(pool)
    rules = lottery.rules
    if lottery.follows:
        pool = left_open(pool, lottery.follows)
        rules = replace(rules, include=(*rules.include, *lottery.follows[-1].kept.pairs))
    plans: list[Packing] = []

    def so_far() -> Lottery:
        rest = lottery.packings[len(plans) :]
        caveats = lottery.caveats
        if rest:
            left = f"{count(len(rest), 'plan')} of {len(lottery.packings):,}"
            caveats += (Note(f"The run ended before it had arranged {left}. No chance changes."),)
        return replace(lottery, packings=(*plans, *rest), caveats=caveats, arranged=True)

    report = partial(Progress, STAGE, total=len(lottery.packings), partial=so_far)
    with context.extended(_GRACE), suppress(OutOfTimeError, SolverError):
        context.report(report(0))
        for plan in _each_arranged(pool, rules, lottery.draws, context):
            plans.append(plan)
            context.report(report(len(plans)))
    return so_far()


def arrange_plans(
    pool: Pool, rules: Rules, draws: Sequence[tuple[Packing, float]], context: RunContext
) -> tuple[Packing, ...]:
    """Each of these plans, arranged. The likelier a plan, the more of the work it is given."""
    return tuple(_each_arranged(pool, rules, draws, context))


def _each_arranged(
    pool: Pool, rules: Rules, draws: Sequence[tuple[Packing, float]], context: RunContext
) -> Iterator[Packing]:
    choices = Choices(pool, rules)
    least_weight = _least_weight(pool, rules, [packing for packing, _ in draws], context)
    total = math.fsum(math.sqrt(probability) for _, probability in draws)
    for packing, probability in draws:
        context.check()
        share = math.sqrt(probability) / total
        too_large = len(packing.pairs) > max(_SMALL_PLAN, _SHORT * share / 2)
        if too_large and not choices.has_chains and not pool.decisions.failure_rates:
            yield packing  # its share of the work would not even list its swaps
            continue
        plan = choices.plan(packing, least_weight)
        best = _best_affordable(choices, plan, share, context)
        if worth(best) <= worth(plan.exchanges) + ROUNDING or not choices.accepts(plan, best):
            best = plan.exchanges
        yield choices.packing(choices.with_likelier_donors(plan, best))


def _best_affordable(
    choices: Choices, plan: Plan, share: float, context: RunContext
) -> list[Exchange]:
    """The best arrangement that this share of a lottery's work finds. It may break a criterion."""
    size = len(plan.pairs)
    steps = _SMALL_PLAN_STEPS if size <= _SMALL_PLAN else min(_STEPS * share, _MOST_STEPS)
    with suppress(TooManyStepsError):
        return best_partition(choices, plan, list_exchanges(choices, plan, steps), context)

    searched = plan.exchanges
    if choices.has_chains:
        fewest, most = (moves * size for moves in _MOVES_A_PAIR)
        searched = search(choices, plan, min(max(round(_MOVES * share), fewest), most), context)
    if choices.has_chains and choices.rules.max_chain is None and not choices.criteria:
        return searched
    # Annealing needs chains that can stretch. Under tight rules, mixing swaps in gains more.
    try:
        short = list_short_exchanges(choices, plan, min(_SHORT * share, _MOST_STEPS))
    except TooManyStepsError:
        return searched
    known = list(dict.fromkeys([*plan.exchanges, *searched, *short]))
    return best_partition(choices, plan, known, context)


def _least_weight(pool: Pool, rules: Rules, known: list[Packing], context: RunContext) -> float:
    """The weight to which a tolerance lets a plan fall. Without one, no plan may lose any."""
    if not rules.weight_tolerance:
        return math.inf
    hints = [pool.graph.column(plan.cycles, plan.chains) for plan in known]
    heaviest_only = replace(rules, weight_tolerance=0)
    most = TieredOracle(pool.graph, heaviest_only, context.quiet(), hints).least["weight"]
    return most - abs(most) * rules.weight_tolerance / 100
