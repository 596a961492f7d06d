"""The price of fairness: what each step of slack costs in transplants, and whom it includes."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from kepcore.fairness import solve
from kepcore.fairness.scores import score
from kepcore.model import Packing, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.words import count, transplants
from kepcore.packing.cycles import in_some_exchange
from kepcore.runtime.context import OnProgress, Progress, RunContext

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


@checked
def price_of_fairness(
    pool: Pool, rules: Rules, *, progress: OnProgress | None = None
) -> PriceOfFairness:
    """
    Solve at each slack, until a little after every pair in some exchange has a chance.

    Parameters
    ----------
    pool, rules
        Of the rules, only the limits on cycles and chains count.
    progress
        Called with a :class:`Progress`, whose ``partial`` gives the steps so far.

    Returns
    -------
    PriceOfFairness
        The leximin lottery's planned transplants, least chance and reach at each slack.

    Raises
    ------
    InputError
        If an argument is of the wrong type.

    Examples
    --------
    >>> from kepcore import example
    >>> price = price_of_fairness(example("figure-1b"), Rules(max_chain=0))
    >>> price.everyone.slack, price.everyone.expected_transplants
    (3, 4.5)
    """
    limits, context = rules.limits, RunContext(progress=progress)
    possible = int(in_some_exchange(pool.graph, limits).sum())
    found, known = PriceOfFairness(limits, (), possible, pool.caveats), tuple[Packing, ...]()
    for slack in range(len(pool.pairs) + 1):
        context.report(
            Progress(f"Slack {slack}", partial=partial(replace, found) if slack else None)
        )
        lottery = solve(pool, replace(limits, slack=slack), start=known, progress=context.relay)
        least = score(lottery.probabilities, lottery.coverable).least_chance
        size, proved = round(lottery.expected_transplants, 9), lottery.status == "optimal"
        step = Step(slack, size, least, len(lottery.coverable), proved)
        found, known = replace(found, steps=(*found.steps, step)), lottery.packings
        if found.everyone and slack >= found.everyone.slack + _BEYOND:
            break
    return found
