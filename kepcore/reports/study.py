"""A study or a simulation as files: CSV tables, figures and one HTML report."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from kepcore.charts.exhibits import Part, study_parts, waits_part
from kepcore.model.table import Table
from kepcore.present.downloads import picture_html, table_csv
from kepcore.present.html import document
from kepcore.present.parts import Facts, Heading, Lead, Note, Section
from kepcore.runtime.files import save
from kepcore.studies.catalogue import STUDIES
from kepcore.studies.folder import FIGURES, REPORT, RESULTS
from kepcore.studies.grid import tidy_table
from kepcore.studies.results import StudyResults
from kepcore.studies.simulation import SimulationResult

_PLOTLY = "plotly.min.js"  # the figures share one copy, which is 5 MB


def built_parts(results: StudyResults) -> dict[str, Part]:
    return {title: build() for title, build in study_parts(results).items()}


def save_study(results: StudyResults, parts: Mapping[str, Part], folder: Path) -> list[Path]:
    """Write the report, the tables and the figures, and return their paths."""
    (folder / FIGURES).mkdir(exist_ok=True)
    files = dict(study_files(results, parts))
    for name, data in files.items():
        save(folder / name, data)
    return [folder / name for name in files]


def save_grid(studies: Sequence[StudyResults], folder: Path) -> Path:
    """Write one table for a study at several sizes, and return its path."""
    path = folder / f"{studies[0].study.name}-tidy.csv"
    caveats = dict.fromkeys(caveat for results in studies for caveat in results.caveats)
    save(path, table_csv(tidy_table(studies), caveats))
    return path


def study_archive(results: StudyResults) -> bytes:
    """The results, the report, the tables and the figures as one ZIP file."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(RESULTS, results.to_bytes())
        for name, data in study_files(results, built_parts(results)):
            archive.writestr(name, data)
    return packed.getvalue()


def study_files(results: StudyResults, parts: Mapping[str, Part]) -> Iterator[tuple[str, bytes]]:
    """Each file of a study's folder but the results themselves, by its path in the folder."""
    study = results.study
    caveats = (f"{study.size}.", *results.caveats)
    yield REPORT, study_report(results, parts).encode()
    yield f"{FIGURES}/{_PLOTLY}", get_plotlyjs().encode()
    if (tidy := tidy_table([results])).rows:
        yield f"{study.name}-tidy.csv", table_csv(tidy, caveats)
    for exhibit in (exhibit for part in parts.values() for exhibit in part.exhibits):
        if isinstance(exhibit.content, Table):
            yield f"{study.name}-{exhibit.name}.csv", table_csv(exhibit.content, caveats)
        else:
            notes = filter(None, [exhibit.note, *caveats])
            page = picture_html(exhibit.content, exhibit.title, notes, plotly=_PLOTLY)
            yield f"{FIGURES}/{exhibit.name}.html", page.encode()


def study_report(results: StudyResults, parts: Mapping[str, Part] | None = None) -> str:
    """The whole study as one page that needs no network."""
    study, about = results.study, STUDIES[results.study.name]
    facts = {"Size": study.size, "Command": study.command}
    if not study.inputs:
        facts["Generator"] = study.model
    facts["Weights"] = f"{study.points.name} points" if study.points else "The pools' own"
    blocks: list[Any] = [about.question, Facts(facts)]
    if failures := results.ledger.failures:
        blocks += [Heading("Failed tasks"), failures_table(failures)]
    sections = [Section("The study", blocks)]
    sections += [_section(*titled) for titled in (parts or built_parts(results)).items()]
    return document(f"Study: {about.title}", study.size, sections, results.caveats)


def simulation_report(result: SimulationResult) -> str:
    """A simulation as one page that needs no network."""
    section = _section("Waiting times", waits_part(result.histories))
    settings = f"{result.simulation.describe()} Seed {result.simulation.seed}."
    return document("A pool over time", settings, [section], result.caveats)


def failures_table(failures: Mapping[str, str]) -> Table:
    """Each task that failed, with the reason."""
    return Table({"Task": str, "Why": str}, tuple(failures.items()))


def _section(title: str, part: Part) -> Section:
    blocks: list[Any] = [Lead(part.headline), part.detail]
    for exhibit in (exhibit for exhibit in part.exhibits if not exhibit.listed):
        blocks += [Heading(exhibit.title), exhibit.content]
        blocks += [Note(exhibit.note)] if exhibit.note else []
    return Section(title, blocks)
