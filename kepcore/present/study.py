"""What a study over many pools found, one packing class at a time, beside the paper's figures."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import TypeAlias

import numpy as np

from kepcore import views
from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.analysis.estimates import estimate
from kepcore.model.table import AVERAGE, FINER, WHOLE, Write
from kepcore.model.tolerances import ROUNDING
from kepcore.model.words import count, percent
from kepcore.present import study_figures as pictures
from kepcore.present.notebook import View
from kepcore.present.parts import (
    Caption,
    Figure,
    Heading,
    Lead,
    Part,
    Source,
    Table,
    caveats,
    of_kind,
    shortened,
)
from kepcore.present.simulation import Waits
from kepcore.studies.curves import (
    ALWAYS,
    CHAIN,
    COVERABLE,
    COVERED,
    LEAST,
    NOISE,
    PASSED_OVER,
    SHARES,
    SHIFTED,
    SLACK,
    THEIR_CHANCE,
    USUAL_LEAST,
    Curves,
    spread,
)
from kepcore.studies.design import CLASSES, Study
from kepcore.studies.results import StudyResults
from kepcore.studies.tidy import StudyTables
from kepcore.studies.waits import Histories

Finding: TypeAlias = tuple[str, str, str]  # what it is, the paper's figure, and ours

_FAILURES_SHOWN = 10
_BAND = "Lines are means over the pools, and bands are one standard deviation."
_CHAINS = "Chains are those of the shuffled model's plans, since fair chances do not fix them."
_PAPERS_POOLS = (
    "The paper's pools come from a real programme and are not public, so compare direction and "
    "size. It used 25 pools of 200 pairs and 10 altruists, with 300 runs, or with 30 orderings of "
    "30 runs."
)
_FITTED = " (fitted, so no evidence)"
_PAPERS_MEANS = (
    ("most-transplants", SHIFTED["heuristic"], "Coverage shifted from the shuffled model", "2.7%"),
    ("most-transplants", CHAIN, "Mean chain length (here, of the shuffled model)", "4.2"),
    ("swaps", COVERED, "Transplants with swaps alone", "35.12"),
    ("cycles-only", COVERED, "Transplants with 3-cycles", "47.48"),
)
# Pairs matched, then the 90th percentile and the mean of their waits.
_PAPERS_WAITS = {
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


def sections(
    results: StudyResults, *, long_tables: bool = False
) -> dict[str, Callable[[], list[Part]]]:
    """By title, what builds each section's Parts. ``long_tables`` adds the figures' data."""
    study = results.study
    builders: dict[str, tuple[Sequence[str], Callable[[], list[Part]]]] = {}
    if study.name == "classes":
        builders["All classes"] = study.classes, partial(_overview, results)
    if study.name == "dynamic":
        for name, pool in product(study.classes, range(study.pools)):
            title = CLASSES[name].title
            if study.pools > 1:
                title += f", pool {pool + 1} ({study.pool_names[pool]})"
            builders[title] = [name], partial(_over_time, results, name, pool, long_tables)
    else:
        build = _shuffles if study.name == "shuffles" else _one_class
        for name in study.classes:
            builders[CLASSES[name].title] = [name], partial(build, results, name, long_tables)

    def labelled(classes: Sequence[str], build: Callable[[], list[Part]]) -> list[Part]:
        lead, *rest = build()
        return [lead, source(study, classes), *rest, *caveats(results.caveats)]

    return {title: partial(labelled, *builder) for title, builder in builders.items()}


def leads(results: StudyResults) -> dict[str, Lead]:
    """Each section's answer, by its title."""
    return {title: of_kind(Lead, build())[0] for title, build in sections(results).items()}


def summary(results: StudyResults) -> list[Part]:
    """A whole study in a few sentences, with the first of any tasks that failed."""
    parts: list[Part] = []
    for title, lead in leads(results).items():
        parts += [Heading(title), lead]
    return [*parts, *shortened(failures(results), _FAILURES_SHOWN), *caveats(results.caveats)]


def source(study: Study, classes: Sequence[str]) -> Source:
    """The pools, sizes, seed and rules that some of a study's results are of."""
    lines = [f"{study.size}.", f"Seed {study.seed}."]
    if not study.inputs:
        lines.insert(0, f"Generator: {study.model}.")
    for name in classes:
        whose = f" of “{CLASSES[name].title}”" if len(classes) > 1 else ""
        lines.append(f"Rules{whose}: {CLASSES[name].rules.describe()}.")
    if any("weight" in CLASSES[name].rules.criteria for name in classes):
        named = study.points and (study.points.name or "from a file")
        lines.append(f"Points: {named or 'those in the pools'}.")
    return Source(lines)


def failures(results: StudyResults) -> list[Part]:
    """Each task that failed, with the reason."""
    if not (failed := results.ledger.failures):
        return []
    return [
        Heading(f"{count(len(failed), 'task')} failed. Results that need them are withheld."),
        Table({"Task": str, "Why": str}, tuple(failed.items()), name="failures"),
    ]


@views.register
def _view(tables: StudyTables) -> View:
    first = next(iter(tables.studies.values()))
    parts = next(iter(sections(first).values()))()
    shown = [part for part in parts if not isinstance(part, Table | Heading | Caption)]
    return View(f"{first.study.name}, {first.study.size}", shown, lambda: tables.pools)


def _withheld(results: StudyResults) -> list[Part]:
    why = "failed" if results.ledger.failures else "have not run yet"
    return [Lead(f"No result: some of its tasks {why}.", "An average without them would mislead.")]


def _one_class(results: StudyResults, name: str, long_tables: bool) -> list[Part]:
    if not (curves := Curves.gather(results, name)):
        return _withheld(results)
    if not curves.values(LEAST):
        return [Lead("No pair is in any acceptable plan."), _pools_table(curves)]
    coverable = curves.coverable_only()
    note = f"{_BAND} Pairs in no acceptable plan are left out."
    if lacking := len(curves.pools) - len(coverable.pools):
        note += f" That leaves out {count(lacking, 'whole pool')}."
    means = partial(pictures.mean_figure, coverable, "Pairs within reach")
    counted = [one for one in (COVERED, COVERABLE, ALWAYS, SLACK) if one in curves.measures]
    counts = partial(pictures.counts_figure, curves, counted)
    parts: list[Part] = [
        _class_lead(curves),
        Figure(f"{name}-curves", means, "Sorted chances"),
        Caption(note),
        *_beside_the_paper(f"{name}-", _static_findings(curves, results.study)),
        *_pool_by_pool(coverable),
        Heading("How the pools vary"),
        Figure(f"{name}-counts", counts, "How the pools vary"),
        _pools_table(curves),
    ]
    if any(curves.chains):
        parts.append(Caption(_CHAINS))
    if long_tables:
        parts += [Heading("Sorted chances, rank by rank"), _curves_table(coverable)]
    return parts


def _shuffles(results: StudyResults, name: str, long_tables: bool) -> list[Part]:
    if not (curves := Curves.gather(results, name)):
        return _withheld(results)
    findings = []
    if name == "most-transplants":
        widest = 100 * np.abs(curves.lead.mean(axis=0)).max()
        findings = [
            ("The shuffles differ at any rank by at most", "2 points", f"{widest:.1f} points")
        ]
    difference = partial(pictures.lead_figure, curves, integral=False)
    total = partial(pictures.lead_figure, curves, integral=True)
    parts: list[Part] = [
        _shuffles_lead(curves),
        Figure(f"{name}-difference", difference, "The difference by rank"),
        Figure(f"{name}-integral", total, "Its running total"),
        Caption(f"{_BAND} Above 0, the shuffled model gives more to the pairs up to that rank."),
        *_beside_the_paper(f"{name}-", findings),
        Heading("Sorted chances"),
        Figure(f"{name}-curves", partial(pictures.mean_figure, curves), "Sorted chances"),
        *_pool_by_pool(curves),
    ]
    if long_tables:
        parts += [Heading("Sorted chances, rank by rank"), _curves_table(curves)]
    return parts


def _overview(results: StudyResults) -> list[Part]:
    every = {name: Curves.gather(results, name) for name in results.study.classes}
    classes = {name: curves for name, curves in every.items() if curves}
    if not classes:
        return _withheld(results)
    sentences = list(_between_classes(classes, results.study)) or [
        "Leximin under each packing class."
    ]
    if missing := [CLASSES[name].title for name in every if name not in classes]:
        sentences.append(f"Left out, for lack of some results: {'; '.join(missing)}.")
    picture = partial(pictures.classes_figure, list(classes.values()))
    findings = [row for one in classes.values() for row in _static_findings(one, results.study)]
    return [
        Lead(sentences[0], " ".join(sentences[1:])),
        Figure("all-curves", picture, "Leximin's sorted chances"),
        *_beside_the_paper("all-", findings),
        Heading("Means over the pools"),
        _classes_table(list(classes.values())),
    ]


def _over_time(results: StudyResults, name: str, pool: int, long_tables: bool) -> list[Part]:
    study = results.study
    if not (histories := results.histories(name, pool)):
        return _withheld(results)
    stem = study.prefix(name, pool) if study.pools > 1 else f"{name}-"
    titles = {algorithm: ALGORITHMS[algorithm].title for algorithm in histories.algorithms}
    lead, picture, *rest = Waits(histories, titles, stem).parts(months=long_tables)
    beside = _beside_the_paper(stem, _dynamic_findings(name, histories))
    return [lead, picture, *beside, Heading("Waiting times"), *rest]


def _pool_by_pool(curves: Curves) -> list[Part]:
    note = "Each pool's chances, lowest first."
    if curves.chances.keys() - curves.exact:
        note += f" Bands are 95% intervals from {count(curves.runs, 'run')}."
    if len(curves.pools) > pictures.MOST_PANELS:
        note += f" These are the first {pictures.MOST_PANELS} pools."
    picture = partial(pictures.multiples_figure, curves)
    return [
        Heading("Pool by pool"),
        Figure(f"{curves.name}-multiples", picture, "Pool by pool"),
        Caption(note),
    ]


def _class_lead(curves: Curves) -> Lead:
    pools = count(len(curves.pools), "pool")
    lead = f"Over {pools}, Leximin's lowest chance averages {_figure(curves, LEAST)}"
    sizes = (
        f"On average a plan has {curves.mean(COVERED):.1f} transplants, and "
        f"{curves.mean(COVERABLE):.1f} pairs are within reach."
    )
    if NOISE not in curves.measures:
        return Lead(f"{lead}.", sizes)
    details = [
        f"Leximin shifts {_figure(curves, SHIFTED['implicit'])} of the coverage to the worst off "
        f"against the usual solver, and {_figure(curves, SHIFTED['heuristic'])} against the "
        f"shuffled model. Estimating from {count(curves.runs, 'run')} would by itself show "
        f"{percent(curves.mean(NOISE) or 0)}."
    ]
    if (theirs := curves.mean(THEIR_CHANCE)) is not None:
        details.append(
            f"The usual solver never picked {_never_picked(curves)} in all, to whom Leximin gives "
            f"a mean chance of {percent(theirs)}."
        )
    usual = _figure(curves, USUAL_LEAST)
    return Lead(f"{lead}, against {usual} under the usual solver.", " ".join([*details, sizes]))


def _shuffles_lead(curves: Curves) -> Lead:
    gaps = curves.lead.mean(axis=0)
    widest = np.abs(gaps).argmax()
    if abs(gaps[widest]) < ROUNDING:
        return Lead("The two shuffles give the same sorted chances.")
    totals = curves.lead_integral.mean(axis=0)
    peak = np.abs(totals).argmax()
    fairer = "shuffling the model" if totals[peak] > 0 else "shuffling the pairs"
    detail = (
        f"At the rank where the running totals differ most, {fairer} gives the worst off "
        f"{abs(totals[peak]):.2f} more expected transplants in a pool."
    )
    if len(curves.pools) > 1:
        error = curves.lead_integral[:, peak].std(ddof=1) / np.sqrt(len(curves.pools))
        detail += f" The standard error is {error:.2f}"
        # Three errors and not two, because this rank was picked for being extreme.
        detail += "." if abs(totals[peak]) > 3 * error else ", so neither is clearly fairer."
    points = estimate(100 * np.sign(gaps[widest]) * curves.lead[:, widest])
    interval = points.interval(lambda end: f"{np.clip(end, -100, 100):.1f}")
    return Lead(
        f"Over {count(len(curves.pools), 'pool')}, the two shuffles' mean chances differ by at "
        f"most {points.mean:.1f} percentage points at any rank{interval}.",
        detail,
    )


def _between_classes(classes: dict[str, Curves], study: Study) -> Iterator[str]:
    """The paper's comparisons between classes, as far as these classes allow."""
    if everyone := classes.get("include-everyone"):
        slacks = everyone.values(SLACK)
        yield (
            f"In {sum(slack <= 1 for slack in slacks)} of {len(slacks)} pools, giving up at most "
            "one transplant (δ* ≤ 1) leaves a chance for every pair that is in some cycle."
        )
    if classes.keys() >= {"swaps", "cycles-only"}:
        yield (
            f"Swaps alone plan {_figure(classes['swaps'], COVERED)} transplants on average; with "
            f"3-cycles, {_figure(classes['cycles-only'], COVERED)}."
        )
        if study.is_fitted:
            yield "The generator was fitted to those two figures."
    free = classes.get("most-transplants")
    capped = classes.get("capped-chains")
    if free and capped and free.values(CHAIN) and capped.values(CHAIN):
        yield (
            f"A chain averages {free.mean(CHAIN):.1f} transplants with no cap, and "
            f"{capped.mean(CHAIN):.1f} with a cap of 10; plans then have "
            f"{free.mean(COVERED):.1f} and {capped.mean(COVERED):.1f} transplants."
        )


def _beside_the_paper(stem: str, findings: Iterable[Finding]) -> list[Part]:
    columns = dict.fromkeys(["Finding", "In the paper", "Here"], str)
    table = Table(columns, tuple(findings), name=f"{stem}paper")
    return (
        [Heading("Beside the paper's numbers"), table, Caption(_PAPERS_POOLS)] if table.rows else []
    )


def _static_findings(curves: Curves, study: Study) -> Iterator[Finding]:
    fitted = _FITTED if study.is_fitted else ""
    if curves.name == "most-transplants":
        if PASSED_OVER in curves.measures:
            here = "There is no such pair"
            if chance := curves.mean(THEIR_CHANCE):
                here = f"{percent(chance)}, for {_never_picked(curves)} in all"
            yield "Leximin's chance for pairs that the usual solver never picks", "1 in 5", here
        arcs = estimate([lottery["arcs"] for lottery in curves.lotteries])
        write = "{:,.0f}".format
        yield f"Possible transplants{fitted}", "2,426", write(arcs.mean) + arcs.interval(write)
    for name, measure, finding, theirs in _PAPERS_MEANS:
        if name == curves.name and curves.values(measure):
            yield finding + (fitted if measure == COVERED else ""), theirs, _figure(curves, measure)
    if slacks := curves.values(SLACK):
        here = f"{sum(slack <= 1 for slack in slacks)} of {len(slacks)}"
        yield "Pools in which δ* is at most 1", "About half", here


def _dynamic_findings(name: str, histories: Histories) -> Iterator[Finding]:
    papers = _PAPERS_WAITS.get(name, {})
    write = "{:,.1f} matched; 90th percentile {:.2f}; mean {:.2f}".format
    for algorithm, figures in papers.items():
        own = [histories.average(algorithm, key) for key in ("matched", "p90", "mean")]
        here = write(*own) if own[0] else "Nobody is matched"
        yield ALGORITHMS[algorithm].title, write(*figures), here
    gap = histories.difference("leximin", "mean")
    if papers and not math.isnan(gap.mean):
        theirs = papers["leximin"][2] - papers["implicit"][2]
        signed = "{:+.3f}".format
        here = signed(gap.mean) + gap.interval(signed)
        yield "Leximin's mean wait less the usual solver's", f"{theirs:+.2f}", here


def _pools_table(curves: Curves) -> Table:
    columns: dict[str, Write] = {"Pool": str, "Pairs": WHOLE, "Possible transplants": WHOLE}
    columns |= {measure: _writer(measure, WHOLE) for measure in curves.measures}
    pairs = [len(lottery["chances"]) for lottery in curves.lotteries]
    rows = zip(curves.pools, pairs, curves.each("arcs"), *curves.measures.values(), strict=True)
    return Table(columns, tuple(rows), name=f"{curves.name}-pools")


def _curves_table(curves: Curves) -> Table:
    series = {ALGORITHMS[name].title: curves.ranked(name) for name in curves.chances}
    if curves.chances.keys() >= {"heuristic", "relabel"}:
        series |= {pictures.LEAD: curves.lead, "Its running total": curves.lead_integral}
    columns = {"Rank (share of pairs)": curves.places}
    for title, rows in series.items():
        columns |= {f"{title}: mean": rows.mean(axis=0), f"{title}: SD": spread(rows)}
    values = np.column_stack(list(columns.values())).round(7).tolist()
    name = f"{curves.name}-curves"
    return Table(dict.fromkeys(columns, FINER), tuple(map(tuple, values)), name=name)


def _classes_table(classes: Sequence[Curves]) -> Table:
    wanted = (COVERED, COVERABLE, ALWAYS, LEAST, CHAIN, *SHIFTED.values())
    measures = [one for one in wanted if any(one in curves.measures for curves in classes)]
    columns = {measure: _writer(measure, AVERAGE) for measure in measures}
    rows = ((curves.title, *map(curves.mean, measures)) for curves in classes)
    return Table({"Packing class": str, **columns}, tuple(rows), name="all-means")


def _writer(measure: str, whole: Write) -> Write:
    """How a measure is written for a reader; ``whole`` is for those that count pairs."""
    if measure in SHARES:
        return percent
    return AVERAGE if measure in (COVERED, CHAIN) else whole


def _figure(curves: Curves, measure: str) -> str:
    """A measure's mean over the pools with its interval, for a sentence."""
    mean = estimate(curves.values(measure))
    write = _writer(measure, "{:.1f}".format)
    most = 1 if measure in SHARES else math.inf
    return write(mean.mean) + mean.interval(lambda end: write(min(max(end, 0), most)))


def _never_picked(curves: Curves) -> str:
    return count(int(sum(curves.values(PASSED_OVER))), "pair")
