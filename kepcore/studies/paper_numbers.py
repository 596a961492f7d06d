"""The numbers that the paper reports, beside a study's own."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.model.table import Table
from kepcore.model.words import count, percent
from kepcore.studies import curves as measures
from kepcore.studies.curves import Curves
from kepcore.studies.histories import Histories
from kepcore.studies.waits import estimate

Row: TypeAlias = tuple[str, str, str]
NOTE = (
    "The paper's pools come from a real programme and are not public, so compare direction and "
    "size. It used 25 pools of 200 pairs and 10 altruists, with 300 runs, or with 30 orderings of "
    "30 runs."
)
_MEANS = (
    ("most-transplants", measures.SHIFTED["heuristic"], "Coverage shifted from Heuristic", "2.7%"),
    ("most-transplants", measures.CHAIN, "Mean chain length (here, of Heuristic)", "4.2"),
    ("swaps", measures.COVERED, "Pairs covered by swaps", "35.12"),
    ("cycles-only", measures.COVERED, "Pairs covered with 3-cycles", "47.48"),
)
# Pairs matched, then the 90th percentile and the mean of their waits.
_WAITS = {
    "swaps-weight": {
        "implicit": (1243.5, 11.10, 3.71),
        "heuristic": (1243.5, 10.43, 3.53),
        "leximin": (1243.4, 10.43, 3.52),
    },
    "cycles-weight": {
        "implicit": (1531.3, 8.03, 2.94),
        "heuristic": (1531.4, 7.45, 2.80),
        "leximin": (1531.5, 7.46, 2.80),
    },
}


def static_numbers(classes: Sequence[Curves]) -> Table:
    """For those classes that the paper gives a number for."""
    return _table([row for curves in classes for row in _static_rows(curves)])


def shuffles_numbers(curves: Curves) -> Table:
    widest = 100 * np.abs(curves.lead.mean(axis=0)).max()
    row = "Heuristic and Relabel differ at any rank by at most", "2 points", f"{widest:.1f} points"
    return _table([row] * (curves.name == "most-transplants"))


def dynamic_numbers(name: str, histories: Histories) -> Table:
    rows: list[Row] = []
    for algorithm, figures in _WAITS.get(name, {}).items():
        own = (histories.average(algorithm, key) for key in ("matched", "p90", "mean"))
        write = "{:,.1f} matched; 90th percentile {:.2f}; mean {:.2f}".format
        rows.append((ALGORITHMS[algorithm].title, write(*figures), write(*own)))
    if rows:
        gap, sign = histories.difference("leximin", "mean"), "{:+.3f}".format
        theirs = _WAITS[name]["leximin"][2] - _WAITS[name]["implicit"][2]
        here = sign(gap.mean) + gap.interval(sign)
        rows.append(("Leximin's mean wait less Implicit's", f"{theirs:+.2f}", here))
    return _table(rows)


def _static_rows(curves: Curves) -> Iterator[Row]:
    if curves.name == "most-transplants":
        if measures.PASSED_OVER in curves.measures:
            never, chance = (
                sum(curves.values(measures.PASSED_OVER)),
                curves.mean(measures.THEIR_CHANCE),
            )
            here = f"{percent(chance)}, for {count(int(never), 'pair')} in all" if chance else None
            finding = "Leximin's chance for pairs that Implicit never picks"
            yield finding, "1 in 5", here or "There is no such pair"
        arcs = estimate([lottery["arcs"] for lottery in curves.lotteries])
        write = "{:,.0f}".format
        yield "Possible transplants", "2,426", write(arcs.mean) + arcs.interval(write)
    for name, measure, finding, theirs in _MEANS:
        if name == curves.name and curves.values(measure):
            yield finding, theirs, curves.figure(measure)
    if slacks := curves.values(measures.SLACK):
        here = f"{sum(slack <= 1 for slack in slacks)} of {len(slacks)}"
        yield "Pools in which δ* is at most 1", "About half", here


def _table(rows: Sequence[Row]) -> Table:
    return Table({"Finding": str, "In the paper": str, "Here": str}, tuple(rows))
