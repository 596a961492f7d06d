"""A study as files: one report, a tidy table, each other table as CSV, and each figure."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

from kepcore.model.arguments import checked
from kepcore.model.table import Write
from kepcore.present.downloads import picture_html, table_csv
from kepcore.present.parts import (
    Facts,
    Figure,
    Part,
    Section,
    Table,
    download_notes,
    of_kind,
)
from kepcore.present.study import failures, sections, source
from kepcore.runtime.files import as_path, save
from kepcore.storage.study import FIGURES, REPORT, RESULTS, StudyFolder
from kepcore.studies.design import STUDIES
from kepcore.studies.results import StudyResults
from kepcore.studies.tidy import StudyTables, pool_rows
from kepcore.studies.waits import MEASURES

_PLOTLY = "plotly.min.js"  # the figures share one copy, which is 5 MB
# Times are left out, so that the same study always gives the same file.
_PLACE = {
    "generator": "Generator",
    "pairs": "Pairs",
    "altruists": "Altruists",
    "packing_class": "Class",
    "pool": "Pool",
    "algorithm": "Algorithm",
    "solver": "Solver",
    "runs": "Runs",
}
_SCORES = {
    "transplants": "Planned transplants",
    "within_reach": "Within reach",
    "lowest_chance": "Least chance",
    "never_selected": "Never selected",
    "nash": "Nash welfare",
    "gini": "Gini",
    "shifted_by_leximin": "Coverage shifted by Leximin",
}
_PROOF = {"seed": "Seed", "status": "Status", "gap": "Gap"}


@checked
def write_study(tables: StudyTables, folder: str | PathLike[str]) -> list[Path]:
    """
    Save a study's report, its tables as CSV, and its figures as SVG, PDF and web pages.

    Parameters
    ----------
    tables
        What ``study`` returned.
    folder
        A new folder, or the study's own. A grid has a subfolder for each size.

    Returns
    -------
    list of Path
        The files, as ``kepcore study`` saves them.

    Raises
    ------
    InputError
        If the folder holds another study, or files that this one would overwrite.

    Examples
    --------
    >>> from kepcore import Pool, study
    >>> write_study(study("static", [Pool.from_arcs("ab", [])], runs=0), "results")[0].name
    'results.json'
    """
    folder = as_path(folder)
    paths = []
    for cell, results in tables.studies.items():
        paths += save_study(results, folder / cell)
    if len(tables.studies) > 1:
        paths.append(save_grid(list(tables.studies.values()), folder))
    return paths


def save_study(results: StudyResults, folder: Path) -> list[Path]:
    """Write each of a study's files, and return their paths."""
    StudyFolder.open(folder, results.study.settings)
    (folder / FIGURES).mkdir(exist_ok=True)
    paths = []
    for name, data in _files(results):
        save(folder / name, data)
        paths.append(folder / name)
    return paths


def save_grid(studies: Sequence[StudyResults], folder: Path) -> Path:
    """Write one table for a study at several sizes, and return its path."""
    path = folder / f"{studies[0].study.name}-tidy.csv"
    save(path, _tidy_csv(studies))
    return path


def study_archive(results: StudyResults) -> bytes:
    """A study's files as one ZIP file."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in _files(results):
            archive.writestr(name, data)
    return packed.getvalue()


def study_report(results: StudyResults) -> str:
    """The whole study as one page that needs no network."""
    from kepcore.present.html import document

    study = results.study
    about = STUDIES[study.name]
    opening: list[Part] = [about.question, Facts({"Size": study.size, "Command": study.command})]
    opening += failures(results)
    chapters = [Section(title, build()) for title, build in sections(results).items()]
    return document(f"Study: {about.title}", study.size, [Section("The study", opening), *chapters])


def _files(results: StudyResults) -> Iterator[tuple[str, bytes]]:
    from plotly.offline import get_plotlyjs

    from kepcore.present.vector import vector_images

    name = results.study.name
    yield RESULTS, results.to_bytes()
    yield REPORT, study_report(results).encode()
    yield f"{FIGURES}/{_PLOTLY}", get_plotlyjs().encode()
    yield f"{name}-tidy.csv", _tidy_csv([results])
    for build in sections(results, long_tables=True).values():
        parts = build()
        notes = download_notes(parts)
        for table in of_kind(Table, parts):
            yield f"{name}-{table.name}.csv", table_csv(table, notes)
        for figure in of_kind(Figure, parts):
            plot = figure.build()
            stem = f"{FIGURES}/{figure.name}"
            yield f"{stem}.html", picture_html(plot, figure.alt, notes, plotly=_PLOTLY).encode()
            for kind, image in vector_images(plot, notes).items():
                yield f"{stem}.{kind}", image


def _tidy_csv(studies: Sequence[StudyResults]) -> bytes:
    measures = MEASURES if studies[0].study.name == "dynamic" else _SCORES
    headings = _PLACE | measures | _PROOF
    columns: dict[str, Write] = dict.fromkeys(headings.values(), str)
    rows = tuple(tuple(map(row.get, headings)) for row in pool_rows(studies))
    notes = [line for one in studies for line in source(one.study, one.study.classes).lines]
    notes += [caveat for one in studies for caveat in one.caveats]
    return table_csv(Table(columns, rows), dict.fromkeys(notes))
