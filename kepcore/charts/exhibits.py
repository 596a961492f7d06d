"""What a study or a simulation shows, in order. The pages and the report draw the same parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import plotly.graph_objects as go

from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.charts import curves as pictures
from kepcore.charts import waits
from kepcore.model.table import Table
from kepcore.model.words import count, listing
from kepcore.studies import curves as measures
from kepcore.studies import paper_numbers
from kepcore.studies.arrivals import TRAITS
from kepcore.studies.catalogue import CLASSES
from kepcore.studies.curves import Curves
from kepcore.studies.histories import Histories
from kepcore.studies.results import StudyResults
from kepcore.studies.waits import CONVENTION
from kepcore.wording.study import (
    class_verdict,
    classes_findings,
    classes_table,
    curves_table,
    pools_table,
    shuffles_verdict,
)

_BAND = "Lines are means over the pools, and bands are one standard deviation."
_CHAINS = "Chains are those of Heuristic's plans, since fair chances do not fix their length."
_PATTERNS = {"solid": "solid", "dash": "dashed", "dot": "dotted", "dashdot": "dash-dotted"}


@dataclass(frozen=True)
class Exhibit:
    """
    A table or a figure, with the stem of its file.

    Parameters
    ----------
    half
        It is small enough to stand beside another.
    listed
        It is too long to show, and is only offered as a file.
    """

    name: str
    title: str
    content: Table | go.Figure
    note: str = ""
    half: bool = False
    listed: bool = False


@dataclass(frozen=True)
class Part:
    """An answer in one sentence, the detail, and the exhibits behind them."""

    headline: str
    detail: str = ""
    exhibits: Sequence[Exhibit] = ()


def study_parts(results: StudyResults) -> dict[str, Callable[[], Part]]:
    """By title, a function that builds each part, since figures take time."""
    study, parts = results.study, dict[str, Callable[[], Part]]()
    if study.name == "dynamic":
        for name, (pool, pool_name) in product(study.classes, enumerate(study.pool_names)):
            where = f", pool {pool + 1} ({pool_name})" * (study.pools > 1)
            parts[CLASSES[name].title + where] = partial(_dynamic_part, results, name, pool)
    else:
        if study.name == "classes":
            parts["All classes"] = partial(_overview_part, results)
        build = _shuffles_part if study.name == "shuffles" else _class_part
        parts |= {CLASSES[name].title: partial(build, results, name) for name in study.classes}
    return parts


def waits_part(histories: Histories, stem: str = "") -> Part:
    """The paper's table and histogram, and those who are still waiting."""
    styles = waits.dashes(histories.algorithms).items()
    key = listing(
        [f"{ALGORITHMS[n].title} is {_PATTERNS.get(d, 'long-dashed')}" for n, d in styles], 9
    )
    exhibits = [
        Exhibit(
            f"{stem}waits",
            "Waiting times",
            histories.summary_table(),
            f"{CONVENTION} As in the paper, waits are those of the matched; the mean stay also "
            "counts everyone else, up to the end. Each figure is a mean over the histories.",
        ),
        Exhibit(
            f"{stem}histogram", "Waits of the matched", waits.histogram_figure(histories), half=True
        ),
        Exhibit(
            f"{stem}unmatched", "Waits of everyone", waits.unmatched_figure(histories), half=True
        ),
        Exhibit(f"{stem}size", "The pool's size", waits.size_figure(histories), half=True),
    ]
    tables = [Exhibit(f"{stem}groups", "Group by group", histories.groups_table())]
    if len(histories.algorithms) > 1:
        gaps, basis = waits.differences_figure(histories), histories.basis
        first = f"Differences from {ALGORITHMS[histories.algorithms[0]].title}"
        exhibits.append(Exhibit(f"{stem}differences", "Paired differences", gaps, basis, half=True))
        tables.insert(0, Exhibit(f"{stem}differences", first, histories.differences_table(), basis))
    for trait, groups in TRAITS.items():
        if set(groups[:-1]).intersection(histories.groups):
            figure, name = waits.unmatched_figure(histories, trait), trait.split()[0].lower()
            title = f"By {trait.replace('Blood', 'blood')}"
            exhibits.append(Exhibit(f"{stem}unmatched-{name}", title, figure, f"{key}.", half=True))
    tables.append(Exhibit(f"{stem}months", "Month by month", histories.months_table(), listed=True))
    return Part(*histories.verdict(), exhibits + tables)


def _withheld(results: StudyResults) -> Part:
    why = "failed" if results.ledger.failures else "have not run yet"
    return Part(f"No result: some of its tasks {why}.", "An average without them would mislead.")


def _curves(results: StudyResults, name: str) -> Curves | None:
    try:
        return Curves.gather(results, name)
    except KeyError:
        return None


def _dynamic_part(results: StudyResults, name: str, pool: int) -> Part:
    study, prefix = results.study, results.study.prefix(name, pool)
    if not (histories := results.histories(name, pool)):
        return _withheld(results)
    stem = prefix if study.pools > 1 else f"{name}-"
    part, numbers = waits_part(histories, stem), paper_numbers.dynamic_numbers(name, histories)
    return replace(part, exhibits=[*_beside(stem, numbers), *part.exhibits])


def _class_part(results: StudyResults, name: str) -> Part:
    if not (curves := _curves(results, name)):
        return _withheld(results)
    counted = (measures.COVERED, measures.COVERABLE, measures.ALWAYS, measures.SLACK)
    counts = pictures.counts_figure(curves, [m for m in counted if m in curves.measures])
    coverable = curves.coverable_only()
    means = pictures.mean_figure(coverable, "Pairs within reach")
    note = f"{CLASSES[name].rules.describe()}. {_BAND} Pairs in no acceptable plan are left out."
    if lacking := len(curves.pools) - len(coverable.pools):
        note += f" That leaves out {count(lacking, 'whole pool')}."
    exhibits = [
        Exhibit(f"{name}-curves", "Sorted chances", means, note),
        *_beside(f"{name}-", paper_numbers.static_numbers([curves])),
        _multiples(coverable),
        Exhibit(
            f"{name}-counts",
            "How the pools vary",
            counts,
            "Covered: planned transplants. Coverable: pairs within reach, in some acceptable plan."
            + " Always included: pairs in every one." * (measures.ALWAYS in curves.measures),
        ),
        Exhibit(f"{name}-pools", "Each pool", pools_table(curves), _CHAINS * any(curves.chains)),
        Exhibit(f"{name}-curves", "Sorted chances", curves_table(coverable), listed=True),
    ]
    return Part(*class_verdict(curves), exhibits)


def _shuffles_part(results: StudyResults, name: str) -> Part:
    if not (curves := _curves(results, name)):
        return _withheld(results)
    gap, total = (pictures.lead_figure(curves, integral=integral) for integral in (False, True))
    fairer = "Above 0, Heuristic gives more to the pairs up to that rank, and so is fairer."
    exhibits = [
        Exhibit(f"{name}-difference", "The difference by rank", gap, _BAND, half=True),
        Exhibit(f"{name}-integral", "Its integral", total, fairer, half=True),
        *_beside(f"{name}-", paper_numbers.shuffles_numbers(curves)),
        Exhibit(f"{name}-curves", "Sorted chances", pictures.mean_figure(curves), _BAND),
        _multiples(curves),
        Exhibit(f"{name}-curves", "Sorted chances", curves_table(curves), listed=True),
    ]
    return Part(*shuffles_verdict(curves), exhibits)


def _overview_part(results: StudyResults) -> Part:
    every = {name: _curves(results, name) for name in results.study.classes}
    if not (classes := [curves for curves in every.values() if curves]):
        return _withheld(results)
    findings = classes_findings(classes) or ["Leximin under each packing class."]
    if missing := [CLASSES[name].title for name, curves in every.items() if not curves]:
        findings.append(f"Left out, for lack of some results: {'; '.join(missing)}.")
    exhibits = [
        Exhibit("all-curves", "Leximin's sorted chances", pictures.classes_figure(classes)),
        *_beside("all-", paper_numbers.static_numbers(classes)),
        Exhibit("all-means", "Means over the pools", classes_table(classes)),
    ]
    return Part(findings[0], " ".join(findings[1:]), exhibits)


def _beside(stem: str, numbers: Table) -> list[Exhibit]:
    exhibit = Exhibit(f"{stem}paper", "Beside the paper's numbers", numbers, paper_numbers.NOTE)
    return [exhibit] if numbers.rows else []


def _multiples(curves: Curves) -> Exhibit:
    note = "Each pool's chances, lowest first."
    if curves.runs and set(curves.chances) != {"leximin"}:
        note += f" Bands are 95% intervals from {count(curves.runs, 'run')}."
    if len(curves.pools) > pictures.MOST_PANELS:
        note += f" These are the first {pictures.MOST_PANELS} pools."
    return Exhibit(
        f"{curves.name}-multiples", "Pool by pool", pictures.multiples_figure(curves), note
    )
