"""What a study found for each packing class, in sentences and tables."""

from collections.abc import Sequence

import numpy as np

from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.model.table import WHOLE, Table
from kepcore.model.tolerances import ROUNDING
from kepcore.model.words import count, percent
from kepcore.studies.curves import (
    ALWAYS,
    CHAIN,
    COVERABLE,
    COVERED,
    LEAST,
    NOISE,
    PASSED_OVER,
    SHIFTED,
    SLACK,
    THEIR_CHANCE,
    USUAL_LEAST,
    Curves,
    spread,
    writer,
)
from kepcore.studies.waits import estimate


def class_verdict(curves: Curves) -> tuple[str, str]:
    """The answer in one sentence, and the detail."""
    covered = (
        f"On average a plan covers {curves.mean(COVERED):.1f} pairs, and "
        f"{curves.mean(COVERABLE):.1f} are in some acceptable plan."
    )
    least, theirs = curves.mean(LEAST), curves.mean(THEIR_CHANCE)
    if least is None:
        return "No pair is in any acceptable plan.", ""
    over = f"Over {count(len(curves.pools), 'pool')}"
    headline = f"{over}, Leximin's lowest chance averages {curves.figure(LEAST)}"
    if NOISE not in curves.measures:
        return f"{headline}.", covered
    headline += f", against {curves.figure(USUAL_LEAST)} under the usual solver."
    if theirs is not None:
        never = count(int(sum(curves.values(PASSED_OVER))), "pair")
        covered = (
            f"The usual solver never picked {never} in all, to whom Leximin gives a mean chance "
            f"of {percent(theirs)}. {covered}"
        )
    (usual, shuffled), noise = (
        map(curves.figure, SHIFTED.values()),
        percent(curves.mean(NOISE) or 0),
    )
    return headline, (
        f"Leximin shifts {usual} of the coverage to the worst off against the usual solver, "
        f"and {shuffled} against the shuffled model. Estimating from "
        f"{count(curves.runs, 'run')} would by itself show {noise}. {covered}"
    )


def shuffles_verdict(curves: Curves) -> tuple[str, str]:
    """How far apart Heuristic and Relabel are."""
    gaps, totals = curves.lead.mean(axis=0), curves.lead_integral.mean(axis=0)
    widest, peak = np.abs(gaps).argmax(), np.abs(totals).argmax()
    if abs(gaps[widest]) < ROUNDING:
        return "The two shuffles give the same sorted chances.", ""
    detail = (
        "At the rank where the running totals differ most, "
        f"{'Heuristic' if totals[peak] > 0 else 'Relabel'} gives the worst off "
        f"{abs(totals[peak]):.2f} more expected transplants in a pool."
    )
    if len(curves.pools) > 1:
        error = curves.lead_integral[:, peak].std(ddof=1) / np.sqrt(len(curves.pools))
        detail += f" The standard error is {error:.2f}"
        # Three errors and not two, because this rank was picked for being extreme.
        detail += "." if abs(totals[peak]) > 3 * error else ", so neither is clearly fairer."
    points = estimate(100 * np.sign(gaps[widest]) * curves.lead[:, widest])
    return (
        f"Over {count(len(curves.pools), 'pool')}, the two shuffles' mean chances differ by at "
        f"most {points.mean:.1f} percentage points at any rank"
        f"{points.interval(lambda end: f'{np.clip(end, -100, 100):.1f}')}.",
        detail,
    )


def pools_table(curves: Curves) -> Table:
    """A row of measures for each pool."""
    columns = {name: writer(name, WHOLE) for name in curves.measures}
    pairs, arcs = curves.each(lambda r: len(r["chances"])), curves.each(lambda r: r["arcs"])
    rows = zip(curves.pools, pairs, arcs, *curves.measures.values(), strict=True)
    sizes = {"Pairs": WHOLE, "Possible transplants": WHOLE}
    return Table({"Pool": str, **sizes, **columns}, tuple(rows))


def curves_table(curves: Curves) -> Table:
    """The mean and the standard deviation over the pools, rank by rank."""
    series = {ALGORITHMS[name].title: curves.ranked(name) for name in curves.chances}
    if curves.chances.keys() >= {"heuristic", "relabel"}:
        series |= {"Heuristic less Relabel": curves.lead, "Its integral": curves.lead_integral}
    columns = {"Rank (share of pairs)": curves.places}
    for title, rows in series.items():
        columns |= {f"{title}: mean": rows.mean(axis=0), f"{title}: SD": spread(rows)}
    values = np.column_stack(list(columns.values())).round(7).tolist()
    return Table(dict.fromkeys(columns, "{:.4f}".format), tuple(map(tuple, values)))


def classes_table(classes: Sequence[Curves]) -> Table:
    """A row of means for each class."""
    wanted = (COVERED, COVERABLE, ALWAYS, LEAST, CHAIN, *SHIFTED.values())
    names = [name for name in wanted if any(name in curves.measures for curves in classes)]
    rows = ((curves.title, *map(curves.mean, names)) for curves in classes)
    return Table({"Packing class": str, **{name: writer(name) for name in names}}, tuple(rows))


def classes_findings(classes: Sequence[Curves]) -> list[str]:
    """The paper's comparisons between classes, as far as these classes allow."""
    by_name, findings = {curves.name: curves for curves in classes}, []

    def means(measure: str, *names: str) -> list[float]:
        found = [by_name[name].mean(measure) if name in by_name else None for name in names]
        return [] if None in found else [value or 0 for value in found]

    if means(COVERED, "swaps", "cycles-only"):
        swaps, cycles = (by_name[name].figure(COVERED) for name in ("swaps", "cycles-only"))
        findings.append(f"Swaps alone cover {swaps} pairs on average; with 3-cycles, {cycles}.")
    if "include-everyone" in by_name:
        slacks = by_name["include-everyone"].values(SLACK)
        findings.append(
            f"In {sum(slack <= 1 for slack in slacks)} of {len(slacks)} pools, giving up at most "
            "one transplant (δ* ≤ 1) leaves a chance for every pair that is in some cycle."
        )
    if lengths := means(CHAIN, "most-transplants", "capped-chains"):
        findings.append(
            "A chain averages {:.1f} transplants with no cap, and {:.1f} with a cap of 10; plans "
            "then cover {:.1f} and {:.1f} pairs.".format(
                *lengths, *means(COVERED, "most-transplants", "capped-chains")
            )
        )
    return findings
