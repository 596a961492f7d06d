"""How does the fair lottery differ from today's solver, other objectives and other rules?"""

from functools import partial

import streamlit as st

from kepcore.analysis.compare.baselines import BASELINES
from kepcore.analysis.compare.classes import compare_classes
from kepcore.analysis.compare.comparison import DEFAULT_RUNS, compare
from kepcore.analysis.compare.outcome import Comparison
from kepcore.analysis.compare.plain_solver import DEFAULT_SOLVER
from kepcore.analysis.compare.plain_solver import SOLVERS as SOLVER_TITLES
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.formats.plan import read_plan
from kepcore.model import InputError
from kepcore.model.rules import PRESETS
from kepcore.model.words import duration
from kepcore.reports.stored_comparisons import ALGORITHMS as STORED_ALGORITHMS
from kepcore.reports.stored_comparisons import stored_comparison
from kepcore.studies.costs import comparison_seconds
from kepcore.ui import jobs, page, state
from kepcore.ui.lottery import current_lottery
from kepcore.ui.panels.equity import price_panel
from kepcore.ui.panels.priorities import priorities_panel
from kepcore.ui.views.committee.view import committee_view
from kepcore.ui.views.compare.result import comparison_view
from kepcore.ui.widgets import remembered, uploads

SOLVERS, PRICE, COMMITTEE = "Today's solvers", "Price of fairness", "For a committee"
STARTS_UNASKED = 90  # seconds that a comparison may be expected to take
BOTH_UNASKED = 10  # seconds that SCIP may add
SETTINGS = ":material/tune:"
BOTH, ON_SCIP = "both", "implicit-scip"


def solvers() -> partial[Comparison] | None:
    pool, rules = state.pool(), state.rules()
    waits = any(patient.waiting_days is not None for patient in pool.patients)
    extra = comparison_seconds(pool, rules, [ON_SCIP], DEFAULT_RUNS, "scip", jobs.cores())
    usual = BOTH if extra < BOTH_UNASKED or stored_comparison(pool, rules) else DEFAULT_SOLVER
    with st.popover("Methods and runs", icon=SETTINGS):
        solver = remembered(st.segmented_control, f"compare.solver.{usual}")(
            "Solver",
            [*SOLVER_TITLES, BOTH],
            default=usual,
            required=True,
            format_func=lambda name: SOLVER_TITLES.get(name, "Both solvers"),
        )
        chosen = [
            name
            for name, baseline in BASELINES.items()
            if name != ON_SCIP
            and (waits or name != "longest-waiting")
            and remembered(st.checkbox, f"compare.{name}")(
                baseline.title, name in STORED_ALGORITHMS, help=baseline.about
            )
        ]
        more = "More runs give narrower intervals. Cancel keeps the estimates so far."
        runs = remembered(st.number_input, "compare.runs")(
            "Runs of each", 1, 100_000, DEFAULT_RUNS, 50, help=more
        )
        same = "The same seed gives the same estimates."
        seed = remembered(st.number_input, "compare.seed")("Seed", 0, help=same)
        table = "The plan that you really chose: a table with the columns Donor and Patient"
        files = uploads("compare.plan", table, kind=["csv", "tsv", "txt", "xlsx"])
    if solver == BOTH:
        chosen, solver = chosen + [ON_SCIP] * ("implicit" in chosen), DEFAULT_SOLVER
    if not chosen and not files:
        return None
    plan = read_plan(pool, files[0]) if files else None
    task = partial(compare, pool, rules, (state.objective(), *chosen), runs=runs, seed=seed)
    return partial(task, solver=solver, plan=plan, jobs=jobs.cores())


def objectives() -> partial[Comparison] | None:
    chosen = remembered(
        st.popover("Objectives to compare", icon=SETTINGS).pills, "compare.objectives"
    )(
        "Objectives",
        list(OBJECTIVES),
        default=["leximin", "nash", "gini"],
        selection_mode="multi",
        format_func=lambda name: OBJECTIVES[name].title,
        help="\n\n".join(f"**{o.title}.** {o.about}" for o in OBJECTIVES.values()),
    )
    names = sorted(
        chosen, key=lambda name: (name != state.objective(), list(OBJECTIVES).index(name))
    )
    return partial(compare, state.pool(), state.rules(), tuple(names)) if chosen else None


def classes() -> partial[Comparison] | None:
    own = next(
        (name for name in PRESETS if state.rules().in_class(name) == state.rules()), "Your rules"
    )
    chosen = remembered(
        st.popover("Rules to compare", icon=SETTINGS).multiselect, "compare.classes"
    )(
        "The rules in the sidebar, against",
        list(PRESETS),
        ["cycles-only", "include-everyone", "swaps"],
        format_func=lambda name: PRESETS[name].title,
        max_selections=7,
        width=420,
    )
    rules = {own: state.rules()} | {name: state.rules().in_class(name) for name in chosen}
    return partial(compare_classes, state.pool(), rules, state.objective()) if chosen else None


MODES = {SOLVERS: solvers, "Objectives": objectives, "Rules": classes}


def run(task: partial[Comparison], mode: str) -> None:
    results, seconds = state.results(), 0.0
    if mode == SOLVERS:
        (pool, rules, names), given = task.args, task.keywords
        asked = names, given["runs"], given["seed"], given["solver"], given["plan"]
        plain = not (state.priorities() or state.floors())
        as_stored = plain and asked == (STORED_ALGORITHMS, DEFAULT_RUNS, 0, DEFAULT_SOLVER, None)
        if as_stored and (stored := stored_comparison(pool, rules)):
            jobs.stop("baselines")
            results.comparison = stored
            comparison_view(stored)
            return
        seconds = comparison_seconds(
            pool, rules, names, given["runs"], given["solver"], given["jobs"]
        )
    if seconds > STARTS_UNASKED:
        st.caption(
            f"With this pool and these rules the comparison will take roughly {duration(seconds)}. "
            "Fewer runs are quicker, and Cancel keeps the estimates so far."
        )

    def present(comparison: Comparison) -> None:
        results.comparison = comparison
        comparison_view(comparison)

    results.comparison = None
    comparison = jobs.run(
        # The solvers have a slot of their own, so they run on while the user looks at the rest.
        "baselines" if mode == SOLVERS else "compare",
        partial(task, priorities=state.priorities(), floors=state.floors()),
        label="Comparing",
        button="Run the comparison" if seconds > STARTS_UNASKED else None,
        preview=present,
    ).value
    if comparison:
        present(comparison)


def render() -> None:
    purpose = "How the fair lottery differs from today's solvers, and from other choices."
    page.header("Compare", purpose)
    results = state.results()
    if results.comparison and results.comparison_reopened:
        st.info("This comparison was saved with the work that you reopened.")
        if st.button("Make a new comparison"):
            results.comparison_reopened = False
            st.rerun()
        comparison_view(results.comparison)
        return

    with st.container(horizontal=True, vertical_alignment="center"):
        mode = remembered(st.segmented_control, "compare.mode")(
            "What to compare",
            [*MODES, PRICE, COMMITTEE],
            default=SOLVERS,
            required=True,
            label_visibility="collapsed",
        )
        try:
            task, problem = MODES[mode]() if mode in MODES else None, None
        except InputError as error:
            task, problem = None, error
    if problem:
        results.comparison = None
        page.problem(problem)
    elif task:
        run(task, mode)
        panel = st.expander("Priorities and floors", key="compare.priorities", on_change="rerun")
        if panel.open:
            with panel:
                priorities_panel(current_lottery())
    elif mode == PRICE:
        price_panel()
    elif mode == COMMITTEE:
        committee_view()
    else:
        results.comparison = None
        st.info("Nothing is chosen to compare. Choose in the settings above.")
