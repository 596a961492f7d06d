"""What fairness costs: in transplants as the slack grows, and to others if a group is favoured."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from kepcore.analysis.equity import selected
from kepcore.analysis.verdict import SAME, transplants
from kepcore.fairness import Solver, solve
from kepcore.fairness.scores import score
from kepcore.model import Lottery, Packing, Pool, Rules
from kepcore.model.display import Displayed
from kepcore.model.words import count, natural_order, percent
from kepcore.packing.cycles import in_some_exchange
from kepcore.runtime.context import OnProgress, Progress

_BEYOND = 2  # steps of slack that are shown after everyone has a chance


class Step(NamedTuple):
    """The leximin lottery at one slack. ``least_chance`` is among the pairs with any."""

    slack: int
    expected_transplants: float
    least_chance: float
    pairs_with_chance: int
    proved: bool


@dataclass(frozen=True, repr=False)
class PriceOfFairness(Displayed):
    """
    The leximin lottery at each slack from 0 up.

    Parameters
    ----------
    rules
        Most transplants, within the limits on cycles and chains that were asked for.
    in_some_exchange
        How many pairs could have a chance at any slack.
    """

    rules: Rules
    steps: tuple[Step, ...]
    in_some_exchange: int
    caveats: tuple[str, ...] = ()

    @property
    def everyone(self) -> Step | None:
        """The step at δ*: the first that gives a chance to every pair in some exchange."""
        return next((s for s in self.steps if s.pairs_with_chance == self.in_some_exchange), None)

    def sentence(self) -> str:
        """What it costs to include everyone, in one line."""
        first, step = self.steps[0], self.everyone or self.steps[-1]
        if not self.in_some_exchange:
            return "No pair is in any exchange, so there is nothing to trade."
        if self.everyone is first:
            return (
                f"Including everyone costs nothing: all {count(self.in_some_exchange, 'pair')} in "
                "some exchange have a chance in plans with the most transplants."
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


def price_of_fairness(
    pool: Pool, rules: Rules, *, progress: OnProgress | None = None
) -> PriceOfFairness:
    """
    Solve at each slack, until a little after every pair in some exchange has a chance.

    Of the rules, only the limits on cycles and chains count.
    """
    limits = Rules(rules.max_cycle, rules.max_chain)
    possible, report = int(in_some_exchange(pool.graph, limits).sum()), progress or (lambda _: None)
    steps, known = list[Step](), tuple[Packing, ...]()
    so_far = partial(PriceOfFairness, limits, (), possible, pool.caveats)
    for slack in range(len(pool.pairs) + 1):
        stage = Progress(f"Slack {slack}", partial=so_far if steps else None)
        relaxed = Rules(rules.max_cycle, rules.max_chain, slack=slack)
        lottery = solve(pool, relaxed, start=known, progress=partial(_repeat, report, stage))
        least, known = (
            score(lottery.probabilities, lottery.coverable).least_chance,
            lottery.packings,
        )
        size, proved = round(lottery.expected_transplants, 9), lottery.status == "optimal"
        steps.append(Step(slack, size, least, len(lottery.coverable), proved))
        so_far = partial(PriceOfFairness, limits, tuple(steps), possible, pool.caveats)
        if (everyone := so_far().everyone) and slack >= everyone.slack + _BEYOND:
            break
    return so_far()


def reach(pool: Pool, rules: Rules, pairs: Iterable[str], *, start: Iterable[Packing] = ()) -> int:
    """The most of these pairs that any acceptable packing covers: the highest floor for them."""
    group = dict.fromkeys(pairs, 1.0)
    return len(Solver(pool, rules, start=start).best(group).pairs.intersection(group))


def cost_of_favours(
    pool: Pool, lottery: Lottery, *, progress: OnProgress | None = None
) -> tuple[str, ...]:
    """What a lottery's priorities and floors change, against the same objective without them."""
    stage = partial(_repeat, progress or (lambda _: None), Progress("Solving without them"))
    plain = solve(pool, lottery.rules, lottery.objective, start=lottery.packings, progress=stage)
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
        most = reach(pool, lottery.rules, floor.pairs, start=lottery.packings)
        lines.append(
            f"Floor of {floor.least:g} for {floor.name} ({count(len(floor.pairs), 'pair')}): "
            f"{moved(floor.pairs)}. The most within reach is {most:,}."
        )
    return (*lines, _who_pays(lottery, plain))


def by_priority(priorities: Mapping[str, float]) -> dict[float, list[str]]:
    """The pairs that have each priority, highest first."""
    groups: dict[float, list[str]] = {}
    for pair in sorted(priorities, key=lambda pair: (-priorities[pair], natural_order(pair))):
        groups.setdefault(priorities[pair], []).append(pair)
    return groups


def _who_pays(lottery: Lottery, plain: Lottery) -> str:
    new, old = lottery.probabilities, plain.probabilities
    losers = [pair for pair in new if new[pair] < old[pair] - SAME]
    if not losers:
        return "The cost: none. No pair's chance is lower."
    worst = max(losers, key=lambda pair: old[pair] - new[pair])
    lost = plain.expected_transplants - lottery.expected_transplants
    total = "No transplant is lost" if lost < SAME else f"It takes {transplants(lost)} on average"
    ties = "" if lottery.unique else " This objective has many optima, which may differ as much."
    return (
        f"The cost: {count(len(losers), 'pair has', 'pairs have')} a lower chance; the largest "
        f"fall is from {percent(old[worst])} to {percent(new[worst])}. {total}.{ties}"
    )


def _repeat(report: OnProgress, stage: Progress, _: Progress) -> None:
    """Answer each report of an inner solve with the outer work's stage, so that it can stop."""
    report(stage)
