"""Study: does it hold over many pools?"""

from functools import partial
from typing import Any

import streamlit as st

from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.charts.exhibits import study_parts
from kepcore.generate import MODELS
from kepcore.model import InputError, Pool
from kepcore.model.comparison import SOLVERS
from kepcore.model.words import count
from kepcore.reports.study import failures_table, study_archive, study_report
from kepcore.studies.catalogue import CLASSES, STUDIES
from kepcore.studies.design import Study
from kepcore.studies.own_pools import read_uploads
from kepcore.studies.results import StudyResults, forecast, run_study, stored_results
from kepcore.ui import jobs, page, show, state
from kepcore.ui.panels.exhibits import part_view
from kepcore.ui.views.pool.sources import GENERATORS
from kepcore.ui.widgets import remembered, uploads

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
    sizes = [f"{GENERATORS[r.study.model]}: {r.study.size}" for r in choices]
    return choices[sizes.index(remembered(st.selectbox, f"study.{name}.stored")("Pools", sizes))]


def open_saved() -> StudyResults | None:
    file = uploads("study.results", "The results.json in a study's folder")
    return StudyResults.read(file[0]) if file else None


def uploaded_pools() -> list[Pool]:
    sources = uploads("study.pools", "One file for each pool, with any companions", several=True)
    if not sources:
        st.stop()
    pools = jobs.run("study-pools", partial(read_uploads, sources), label="Reading").value
    if not pools:
        st.stop()
    return pools


def plan(name: str) -> Study:
    about = STUDIES[name]
    left, middle, right = st.columns([3, 2, 4])
    source = remembered(left.selectbox, "study.source")(
        "Pools from",
        [*MODELS, CURRENT, UPLOADED],
        format_func=lambda name: f"Synthetic: {GENERATORS[name]}" if name in MODELS else name,
    )
    preset = remembered(middle.selectbox, "study.preset")(
        "Start from",
        list(about.presets),
        format_func={"quick": "Quick sizes", "paper": "The paper's sizes"}.__getitem__,
    )
    changes: dict[str, Any] = {
        "classes": remembered(right.multiselect, f"study.{name}.classes")(
            "Rules (packing classes)",
            list(CLASSES),
            about.classes,
            format_func=lambda name: CLASSES[name].title,
            wrap=True,
        )
    }
    own = [] if source in MODELS else [state.pool()] if source == CURRENT else uploaded_pools()
    usual = about.presets[preset] | {"seed": 0}
    asked = [s for s in SIZES if s in usual and not (own and s in ("pools", "pairs", "altruists"))]
    for column, setting in zip(st.columns(6), [*asked, "seed"], strict=False):
        changes[setting] = remembered(column.number_input, f"study.{name}.{preset}.{setting}")(
            SIZES.get(setting, "Seed"), 0, None, usual[setting]
        )
    left, right = st.columns([1, 4])
    changes["solver"] = remembered(left.selectbox, "study.solver")(
        "Solver", list(SOLVERS), format_func=SOLVERS.__getitem__
    )
    changes["algorithms"] = remembered(right.multiselect, f"study.{name}.algorithms")(
        "Further objectives and methods",
        [method for method in ALGORITHMS if method not in ("leximin", *about.baselines)],
        format_func=lambda method: ALGORITHMS[method].title,
    )
    if not changes["classes"]:
        raise InputError("Choose at least one set of rules.")
    return Study.plan(name, preset, own, **changes | ({} if own else {"model": source}))


def run_own(name: str) -> StudyResults | None:
    study = plan(name)
    page.notes(study.assumptions)
    page.notes(
        [
            f"{forecast(study).sentence(jobs.cores())} For a long study use the command, which "
            "saves each result and can resume:"
        ]
    )
    show.code(study.command, "command")
    task, hints = partial(run_study, study), {"jobs": jobs.cores()}
    return jobs.run("study", task, label="Running", button="Run the study", hints=hints).value


def results_view(results: StudyResults) -> None:
    study, parts = results.study, study_parts(results)
    if failures := results.ledger.failures:
        page.problem(f"{count(len(failures), 'task')} failed. Results that need them are withheld.")
        show.table(failures_table(failures), "failures", caveats=results.caveats)
    title = next(iter(parts))
    if len(parts) > 1:
        title = remembered(st.selectbox, f"study.{study.name}.part")("Show", list(parts), width=420)
    part_view(parts[title](), (f"{study.size}.", *results.caveats))
    with st.container(horizontal=True):
        show.download("Download the report", partial(study_report, results), f"{study.name}.html")
        archive = partial(study_archive, results)
        show.download("Download tables and figures", archive, f"{study.name}.zip")


def render() -> None:
    page.header("Study", "The paper's experiments, over many pools.", uses_pool=False)
    with st.container(border=True):
        which, how = st.columns([2, 3])
        mode = remembered(how.segmented_control, "study.mode")(
            "Results", [STORED, RUN, OPEN], default=STORED, required=True
        )
        name = remembered(which.selectbox, "study.name")(
            "Study",
            list(STUDIES),
            format_func=lambda name: STUDIES[name].title,
            disabled=mode == OPEN,
        )
        if mode != OPEN:
            st.markdown(STUDIES[name].question)
        try:
            found = (
                open_saved()
                if mode == OPEN
                else run_own(name)
                if mode == RUN
                else pick_stored(name)
            )
        except InputError as error:
            page.problem(error)
            return
    if found:
        results_view(found)
        if mode != RUN:
            st.caption("These results were computed by:")
            show.code(found.study.command, "command")
