"""Whether the choice of objective matters on a pool, and for whom."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from kepcore.fairness import Solver
from kepcore.fairness.lorenz import Counterexample
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.fairness.scores import Scores, score
from kepcore.model import Lottery, Packing, Pool, Problem, Rules
from kepcore.model.tolerances import ACCURACY, NOTICEABLE
from kepcore.model.words import count, listing
from kepcore.runtime.context import OnProgress, Progress, RunContext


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

    def verdict(self) -> tuple[str, str]:
        """Whether the objectives agree in a sentence, and the evidence in another."""
        if any(lottery.status != "optimal" for lottery in self.lotteries.values()):
            return "Not every objective was solved to a proof.", "Whether they agree is unknown."
        if parting := self.parting:
            evidence = (
                "No lottery is best by every possible measure (none is Lorenz-dominant): the "
                f"{count(parting.pairs, 'worst-off pair')} could share {round(parting.best, 3):g} "
                f"planned transplants, where leximin gives them {round(parting.leximin, 3):g}."
            )
        else:
            evidence = (
                "No lottery gives the worst-off pairs, however many you count, more in total than "
                "leximin does (it is Lorenz-dominant)."
            )
        if not self.dissenters:
            return "All objectives agree here: the leximin lottery is best for each.", evidence
        names = listing([OBJECTIVES[name].title for name in self.dissenters], last="or")
        return (
            f"The objectives part here: under {names}, the chances of "
            f"{count(len(self.affected), 'pair')} differ from leximin's.",
            evidence,
        )

    def _beats_leximin(self, name: str) -> bool:
        objective, fair = OBJECTIVES[name], self.lotteries["leximin"]
        chances = np.array([fair.probabilities[pair] for pair in sorted(fair.coverable)])
        if (best := self.lotteries[name].value) is None or not chances.size:
            return False
        gain = best - (objective.value(chances, np.ones(len(chances))) or 0)
        return (-gain if objective.minimise else gain) > ACCURACY

    def _moved_by(self, objective: str) -> set[str]:
        fair, other = (self.lotteries[name].probabilities for name in ("leximin", objective))
        return {pair for pair in fair if abs(fair[pair] - other[pair]) > NOTICEABLE}


def objectives_agree(
    pool: Pool, rules: Rules, *, start: Iterable[Packing] = (), progress: OnProgress | None = None
) -> Agreement:
    """Solve every objective on one set of columns, and test for a Lorenz-dominant lottery."""
    context, lotteries, stages = RunContext(progress=progress), {}, len(OBJECTIVES) + 1
    solver = Solver(pool, rules, start=start, context=context.nested())
    for done, (name, objective) in enumerate(OBJECTIVES.items()):
        context.report(Progress(objective.title, done, stages))
        lotteries[name] = solver.optimise(Problem(pool, rules, name))
    context.report(Progress("Testing for agreement", len(lotteries), stages))
    return Agreement(lotteries, solver.lorenz_counterexample(), solver.always_included())
