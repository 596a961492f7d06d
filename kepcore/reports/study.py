"""A study or a simulation as files: CSV tables, figures and one HTML report."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from kepcore.analysis.tables import Table
from kepcore.charts.downloads import noted_csv, with_footer
from kepcore.charts.exhibits import Part, study_parts, waits_part
from kepcore.charts.theme import PLOTLY_CONFIG
from kepcore.formats.writing import save
from kepcore.reports.document import Block, Facts, Heading, Lead, Note, Section, document
from kepcore.studies.catalogue import STUDIES
from kepcore.studies.folder import FIGURES, REPORT, RESULTS
from kepcore.studies.results import StudyResults
from kepcore.studies.simulation import SimulationResult

_WIDEST = 8  # columns that fit the page


def built_parts(results: StudyResults) -> dict[str, Part]:
    return {title: build() for title, build in study_parts(results).items()}


def save_study(results: StudyResults, parts: Mapping[str, Part], folder: Path) -> list[Path]:
    """Write the report, the tables and the figures, and return their paths."""
    (folder / FIGURES).mkdir(exist_ok=True)
    files = dict(study_files(results, parts))
    for name, data in files.items():
        save(folder / name, data)
    return [folder / name for name in files]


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
    caveats = (f"{study.size}.", *study.caveats)
    yield REPORT, study_report(results, parts).encode()
    yield f"{FIGURES}/plotly.min.js", get_plotlyjs().encode()
    for exhibit in (exhibit for part in parts.values() for exhibit in part.exhibits):
        if isinstance(exhibit.content, Table):
            yield f"{study.name}-{exhibit.name}.csv", table_csv(exhibit.content, caveats)
        else:
            page = _figure_page(exhibit.content, (f"{exhibit.title}.", exhibit.note, *caveats))
            yield f"{FIGURES}/{exhibit.name}.html", page.encode()


def study_report(results: StudyResults, parts: Mapping[str, Part] | None = None) -> str:
    """The whole study as one page that needs no network."""
    study, about = results.study, STUDIES[results.study.name]
    facts = {"Size": study.size, "Command": study.command}
    if not study.inputs:
        facts["Generator"] = study.model
    facts["Weights"] = f"{study.points.name} points" if study.points else "The pools' own"
    blocks: list[Block] = [about.question, Facts(facts)]
    if failures := results.ledger.failures:
        blocks += [Heading("Failed tasks"), pd.DataFrame(failures.items(), columns=["Task", "Why"])]
    sections = [Section("The study", blocks)]
    sections += [_section(*titled) for titled in (parts or built_parts(results)).items()]
    return document(f"Study: {about.title}", study.size, sections, study.caveats)


def simulation_report(result: SimulationResult) -> str:
    """A simulation as one page that needs no network."""
    section = _section("Waiting times", waits_part(result.histories))
    settings = f"{result.simulation.describe()} Seed {result.simulation.seed}."
    return document("A pool over time", settings, [section], result.caveats)


def table_csv(table: Table, caveats: Sequence[str]) -> bytes:
    """Unrounded values, with the caveats in a last column."""
    return noted_csv(table.columns, table.rows, caveats)


def _section(title: str, part: Part) -> Section:
    blocks: list[Block] = [Lead(part.headline), part.detail]
    for exhibit in (exhibit for exhibit in part.exhibits if not exhibit.listed):
        content = exhibit.content
        shown = _narrow(content) if isinstance(content, Table) else [content]
        blocks += [Heading(exhibit.title), *shown, *([Note(exhibit.note)] * bool(exhibit.note))]
    return Section(title, blocks)


def _narrow(table: Table) -> list[pd.DataFrame]:
    """A wide table in two halves, each led by the first column."""
    frame = pd.DataFrame(table.written, columns=list(table.columns)).replace("", "–")
    width = len(table.columns)
    if width <= _WIDEST + 1:
        return [frame]
    return [frame.iloc[:, : width // 2 + 1], frame.iloc[:, [0, *range(width // 2 + 1, width)]]]


def _figure_page(figure: go.Figure, caveats: Sequence[str]) -> str:
    # The figures share one copy of Plotly, which is 5 MB.
    alone = go.Figure(figure).update_layout(template="plotly_white")
    page: str = alone.to_html(include_plotlyjs="directory", config=PLOTLY_CONFIG, div_id="chart")
    return with_footer(page, caveats)
