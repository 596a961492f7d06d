"""A comparison while it is being made: the outcomes so far, and what is still missing."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from kepcore.analysis.compare.baselines import (
    solver_of,
    solver_rules,
)
from kepcore.analysis.compare.outcome import PLAN, Comparison, Outcome
from kepcore.analysis.compare.plain_solver import DEFAULT_SOLVER
from kepcore.analysis.compare.shortfalls import Judge
from kepcore.analysis.going_ahead import chances_ahead
from kepcore.model import InputError, Lottery, Packing, Pool, Rules
from kepcore.model.notes import Note, NoteKind, as_note
from kepcore.model.words import count, listing
from kepcore.runtime.context import Progress

UNKNOWN = ""  # no pair has this id; it marks a total of going ahead that lacks a cPRA


@dataclass(frozen=True)
class PartialComparison:
    """A comparison in progress. ``titles`` and ``runs`` are what was asked for."""

    pool: Pool
    titles: Mapping[str, str]
    outcomes: tuple[Outcome, ...] = ()
    lotteries: tuple[Lottery, ...] = ()
    coverable: frozenset[str] = frozenset()
    notes: tuple[Note, ...] = ()
    runs: int = 0
    seed: int = 0
    solver: str = DEFAULT_SOLVER
    rules: Rules = field(default_factory=Rules)
    short: Mapping[str, int] = field(default_factory=dict)  # own methods' unacceptable plans

    def with_lottery(self, name: str, lottery: Lottery) -> "PartialComparison":
        title = self.titles[name]
        own = [as_note(caveat) for caveat in lottery.caveats if caveat not in self.pool.caveats]
        own += [Note("another optimum may give other chances.")] * (not lottery.unique)
        ahead = maybe_ahead(self.pool, lottery.rules, lottery.draws)
        outcome = replace(Outcome.of(lottery), name=name, title=title, go_ahead=ahead)
        return replace(
            self,
            outcomes=(*self.outcomes, outcome),
            lotteries=(*self.lotteries, lottery),
            coverable=self.coverable | lottery.coverable,
            notes=(*self.notes, *(Note(f"{title}: {n}", n.kind, n.ids) for n in own)),
        )

    def with_exact(
        self, name: str, lottery: Mapping[Packing, float], judge: Judge | None = None
    ) -> "PartialComparison":
        chances, notes = dict.fromkeys(self.pool.pairs, 0.0), self.notes
        for plan, share in lottery.items():
            chances |= {pair: min(chances[pair] + share, 1.0) for pair in plan.pairs}
        if judge and (why := next(filter(None, map(judge.shortfall, lottery)), None)):
            notes += (Note(f"{self.titles[PLAN] if name == PLAN else f'A plan of {name}'} {why}."),)
        ahead = maybe_ahead(self.pool, self.rules, lottery.items())
        outcome = replace(self._outcome(name, chances), fixed=len(lottery) == 1, go_ahead=ahead)
        return replace(self, outcomes=(*self.outcomes, outcome), notes=notes)

    def with_estimates(
        self,
        hits: Mapping[str, Counter[str]],
        ahead: Mapping[str, Counter[str]],
        short: Mapping[str, int],
        done: int,
    ) -> "PartialComparison":
        def mean(totals: Counter[str]) -> dict[str, float] | None:
            return None if UNKNOWN in totals else {p: totals[p] / done for p in self.pool.pairs}

        estimates = (
            replace(self._outcome(name, mean(seen) or {}, done), go_ahead=mean(ahead[name]))
            for name, seen in hits.items()
        )
        exact = (outcome for outcome in self.outcomes if outcome.runs is None)
        return replace(self, outcomes=(*exact, *estimates), short=short)

    def _outcome(self, name: str, chances: Mapping[str, float], runs: int | None = None) -> Outcome:
        solver = solver_of(name, self.solver)
        return Outcome(
            name=str(name),
            title=self.titles[name],
            rules=solver_rules(self.rules) if solver else self.rules,
            probabilities=chances,
            runs=runs,
            solver=solver,
        )

    def progress(self, stage: str, done: int = 0, total: int | None = None) -> Progress:
        return Progress(stage, done, total, self.comparison if self.outcomes else None)

    def comparison(self) -> Comparison:
        by_name, gaps = {outcome.name: outcome for outcome in self.outcomes}, []
        if missing := [title for name, title in self.titles.items() if name not in by_name]:
            gaps.append(f"Unfinished: no result yet for {listing(missing)}.")
        done = self.outcomes[-1].runs
        if done and done < self.runs:
            gaps.append(
                f"Unfinished: these estimates rest on {done:,} of {count(self.runs, 'run')}."
            )
        short = [
            Note(f"The rules do not accept {times:,} of the {count(done or 0, 'plan')} of {name}.")
            for name, times in self.short.items()
        ]
        # A stopped lottery may not know everyone who is coverable.
        selected = {p for o in self.outcomes for p, chance in o.probabilities.items() if chance}
        unfinished = (Note(text, NoteKind.UNFINISHED) for text in gaps)
        resampled = (
            resample(self.lotteries[0], done, self.seed) if done and self.lotteries else None
        )
        return Comparison(
            outcomes=tuple(by_name[name] for name in self.titles if name in by_name),
            coverable=self.coverable | selected,
            pool_fingerprint=self.pool.fingerprint,
            runs=self.runs,
            seed=self.seed,
            resampled=resampled,
            finished=not gaps and all(lottery.status == "optimal" for lottery in self.lotteries),
            caveats=(*self.pool.caveats, *self.notes, *short, *unfinished),
        )


def resample(lottery: Lottery, draws: int, seed: int = 0) -> Outcome:
    """A lottery's chances as they would be estimated from a number of draws."""
    rng, shares = np.random.default_rng(seed), lottery.packing_probabilities
    times = np.bincount(rng.choice(len(shares), draws, p=shares), minlength=len(shares))
    hits = dict.fromkeys(lottery.pairs, 0)
    for packing, drawn in zip(lottery.packings, times.tolist(), strict=True):
        for pair in packing.pairs if drawn else ():
            hits[pair] += drawn
    exact = Outcome.of(lottery)
    return replace(
        exact,
        name="resampled",
        title=f"{exact.title}, from {count(draws, 'draw')}",
        probabilities={pair: seen / draws for pair, seen in hits.items()},
        runs=draws,
        proved=False,
    )


def maybe_ahead(
    pool: Pool, rules: Rules, draws: Iterable[tuple[Packing, float]]
) -> dict[str, float] | None:
    """Each pair's chance of going ahead, or ``None`` if some cPRA is missing."""
    try:
        return chances_ahead(pool, rules, draws)
    except InputError:
        return None
