"""Study: does it hold over many pools?"""

from functools import partial
from typing import Any

import streamlit as st

from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.generate import MODELS
from kepcore.model import InputError, Pool
from kepcore.model.comparison import SOLVERS
from kepcore.present.study import failures, sections, source
from kepcore.present.study_files import study_archive, study_report
from kepcore.studies.design import CLASSES, STUDIES, Study
from kepcore.studies.results import StudyResults, forecast, run_study, stored_results
from kepcore.studies.sources import read_uploads
from kepcore.ui import jobs, page, show, state
from kepcore.ui.views.pool.sources import GENERATORS
from kepcore.ui.widgets import remembered, uploads

STORED = "Stored results"
RUN = "Run it yourself"
OPEN = "Open saved results"
CURRENT = "The pool in the sidebar"
UPLOADED = "Files that you upload"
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
    origin = remembered(left.selectbox, "study.source")(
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
    own = []
    if origin in MODELS:
        changes["model"] = origin
    else:
        own = [state.pool()] if origin == CURRENT else uploaded_pools()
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
    return Study.plan(name, preset, own, **changes)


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
    task = partial(run_study, study)
    return jobs.run("study", task, label="Running", button="Run the study").value


def results_view(results: StudyResults) -> None:
    study = results.study
    if failed := failures(results):
        show.parts(failed, source(study, study.classes).lines)
    builders = sections(results, long_tables=True)
    title = next(iter(builders))
    if len(builders) > 1:
        title = remembered(st.selectbox, f"study.{study.name}.part")(
            "Show", list(builders), width=420
        )
    show.standalone(builders[title]())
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
        if mode == OPEN:
            results = open_saved()
        else:
            st.markdown(STUDIES[name].question)
            results = run_own(name) if mode == RUN else pick_stored(name)
    if results:
        results_view(results)
        if mode != RUN:
            st.caption("These results were computed by:")
            show.code(results.study.command, "command")
