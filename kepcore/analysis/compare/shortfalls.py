"""What a possible plan leaves on the table."""

from collections.abc import Iterator

from kepcore.model import Packing, Pool, Rules
from kepcore.model.criteria import CRITERIA
from kepcore.model.tolerances import TIE
from kepcore.model.words import count
from kepcore.packing.plain.textbook import TextbookOnHighs
from kepcore.runtime.context import RunContext
from kepcore.verification.plans import Compatibilities


class Judge:
    """Holds plans to the rules' aims. The rules' slack must be a number."""

    def __init__(self, pool: Pool, rules: Rules, context: RunContext) -> None:
        self._pool, self._rules, self._arcs = pool, rules, Compatibilities(pool)
        self._model = TextbookOnHighs(pool.graph, rules, context=context)

    def shortfall(self, plan: Packing) -> str | None:
        """The first way in which the rules do not accept a plan, as the rest of a sentence."""
        return next(self._shortfalls(plan), None)

    def _shortfalls(self, plan: Packing) -> Iterator[str]:
        rules, model, size = self._rules, self._model, len(plan.pairs)
        if rules.transplants not in (None, size):
            yield f"has {count(size, 'transplant')}, where the rules ask for {rules.transplants}"
        if missing := set(rules.include) - plan.pairs:
            yield f"leaves out {count(len(missing), 'pair')} that the rules include"
        column = self._pool.graph.column(plan.cycles, plan.chains)
        for name in rules.criteria:
            score = self._arcs.weight(plan) if name == "weight" else model.score(name, column)
            if score < model.least(name) - TIE * abs(score):
                sign = -1 if CRITERIA[name].minimise else 1
                yield (
                    f"falls short on {CRITERIA[name].title}: it has {sign * score + 0:.10g}, "
                    f"where {sign * model.optimum(name) + 0:.10g} is possible"
                )
        if rules.maximal_only and self._arcs.addition(plan, rules):
            yield "leaves out a pair who could simply be added"
