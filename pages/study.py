"""Study: does it hold over many pools?"""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from kepcore.charts.exhibits import study_parts
from kepcore.formats.source import Source
from kepcore.generate import MODELS
from kepcore.model import InputError, Pool
from kepcore.model.words import count
from kepcore.reports.study import study_archive, study_report
from kepcore.studies.catalogue import CLASSES, STUDIES
from kepcore.studies.design import Study
from kepcore.studies.own_pools import read_uploads
from kepcore.studies.results import StudyResults, forecast, run_study, stored_results
from kepcore.ui import jobs, page, show, state
from kepcore.ui.exhibits import part_view
from kepcore.ui.pool.sources import GENERATORS

STORED, RUN, OPEN = "Stored results", "Run it yourself", "Open saved results"
CURRENT, UPLOADED = "The pool in the sidebar", "Files that you upload"
SIZES = {
    "pools": "Pools",
    "batches": "Months",
    "pairs": "Pairs in each",
    "altruists": "Altruists in each",
    "orderings": "Orderings",
    "runs": "Runs",
}


@st.cache_resource(show_spinner=False)
def stored() -> list[StudyResults]:
    return stored_results()


def pick_stored(name: str) -> StudyResults | None:
    choices = [results for results in stored() if results.study.name == name]
    if len(choices) < 2:
        return next(iter(choices), None)
    sizes = [f"{r.study.size}; {count(len(r.study.classes), 'class', 'classes')}" for r in choices]
    return choices[sizes.index(st.selectbox("Size", sizes, **page.lasting(f"study.{name}.stored")))]


def open_saved() -> StudyResults | None:
    file = st.file_uploader("The results.json in a study's folder", "json")
    return StudyResults.read(Source(file.name, file.getvalue())) if file else None


def uploaded_pools() -> list[Pool]:
    files = st.file_uploader(
        "One file for each pool, with any companions", accept_multiple_files=True
    )
    sources = tuple(Source(file.name, file.getvalue()) for file in files)
    pools = (
        jobs.run("study-pools", partial(read_uploads, sources), label="Reading").value
        if files
        else None
    )
    if not pools:
        st.stop()
    return pools


def plan(name: str) -> Study:
    about = STUDIES[name]
    left, middle, right = st.columns([3, 2, 4])
    source = left.selectbox(
        "Pools from",
        [*MODELS, CURRENT, UPLOADED],
        format_func=lambda name: f"Synthetic: {GENERATORS[name]}" if name in MODELS else name,
        **page.lasting("study.source"),
    )
    preset = middle.selectbox(
        "Start from",
        list(about.presets),
        format_func={"quick": "Quick sizes", "paper": "The paper's sizes"}.__getitem__,
        **page.lasting("study.preset"),
    )
    changes: dict[str, Any] = {
        "classes": right.multiselect(
            "Rules (packing classes)",
            list(CLASSES),
            about.classes,
            format_func=lambda name: CLASSES[name].title,
            wrap=True,
            **page.lasting(f"study.{name}.classes"),
        )
    }
    own = [] if source in MODELS else [state.pool()] if source == CURRENT else uploaded_pools()
    usual = about.presets[preset] | {"seed": 0}
    asked = [s for s in SIZES if s in usual and not (own and s in ("pools", "pairs", "altruists"))]
    for column, setting in zip(st.columns(6), [*asked, "seed"], strict=False):
        changes[setting] = column.number_input(
            SIZES.get(setting, "Seed"),
            0,
            None,
            usual[setting],
            **page.lasting(f"study.{name}.{preset}.{setting}"),
        )
    if not changes["classes"]:
        raise InputError("Choose at least one set of rules.")
    return Study.plan(name, preset, own, **changes | ({} if own else {"model": source}))


def run_own(name: str) -> StudyResults | None:
    study = plan(name)
    page.notes(study.assumptions)
    page.notes(
        [
            f"{forecast(study).sentence(jobs.cores())} This page keeps the results until you "
            "close it. For a long study use the command, which saves each result and can resume:"
        ]
    )
    st.code(study.command, language=None, wrap_lines=True)
    task, hints = partial(run_study, study), {"jobs": jobs.cores()}
    return jobs.run("study", task, label="Running", button="Run the study", hints=hints).value


def results_view(results: StudyResults) -> None:
    study, parts = results.study, study_parts(results)
    if failures := results.ledger.failures:
        page.problem(f"{count(len(failures), 'task')} failed. Results that need them are withheld.")
        frame = pd.DataFrame(failures.items(), columns=["Task", "Why"])
        show.table(frame, "failures", caveats=study.caveats)
    title = next(iter(parts))
    if len(parts) > 1:
        title = st.selectbox(
            "Show", list(parts), width=420, **page.lasting(f"study.{study.name}.part")
        )
    part_view(parts[title](), (f"{study.size}.", *study.caveats))
    with st.container(horizontal=True):
        show.download("Download the report", partial(study_report, results), f"{study.name}.html")
        archive = partial(study_archive, results)
        show.download("Download tables and figures", archive, f"{study.name}.zip")


page.header("Study", "The paper's experiments, over many pools.", uses_pool=False)
with st.container(border=True):
    which, how = st.columns([2, 3])
    mode = how.segmented_control(
        "Results", [STORED, RUN, OPEN], default=STORED, required=True, **page.lasting("study.mode")
    )
    name = which.selectbox(
        "Study",
        list(STUDIES),
        format_func=lambda name: STUDIES[name].title,
        disabled=mode == OPEN,
        **page.lasting("study.name"),
    )
    if mode != OPEN:
        st.markdown(STUDIES[name].question)
    try:
        found = (
            open_saved() if mode == OPEN else run_own(name) if mode == RUN else pick_stored(name)
        )
    except InputError as error:
        page.problem(error)
        st.stop()
    if found and mode != RUN:
        st.caption("These results were computed by:")
        st.code(found.study.command, language=None, wrap_lines=True)
if found:
    results_view(found)
