"""Compare: how does the lottery differ from today's solvers, other objectives and other rules?"""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from kepcore.analysis.compare.baselines import BASELINES, DEFAULT_SOLVER
from kepcore.analysis.compare.comparison import (
    DEFAULT_RUNS,
    STORED_ALGORITHMS,
    compare,
    compare_classes,
    compare_policies,
    stored_comparison,
    with_plans_of,
)
from kepcore.analysis.compare.own_method import possible_plan
from kepcore.analysis.equity import equity
from kepcore.analysis.groups import traits
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.formats import Source
from kepcore.formats.plan import read_plan
from kepcore.model import InputError, Packing, Problem
from kepcore.model.comparison import SOLVERS, Comparison, Outcome
from kepcore.model.errors import at
from kepcore.model.rules import PRESETS
from kepcore.model.words import duration
from kepcore.present import scorecard
from kepcore.present.comparison import comparison_lead, overview, pair_by_pair
from kepcore.present.equity import equity_parts
from kepcore.present.parts import caveats
from kepcore.storage.policy import parse_policy, policy_text
from kepcore.studies.costs import comparison_seconds
from kepcore.ui import jobs, page, show, state
from kepcore.ui.widgets import opened_file, remembered, uploads

STARTS_UNASKED = 90  # seconds that a comparison may be expected to take
BOTH_UNASKED = 10  # seconds that SCIP may add
_BOTH = "both"
_ON_SCIP = "implicit-scip"


def render() -> None:
    purpose = "How the fair lottery differs from today's solvers, and from other choices."
    results = state.results()
    if results.comparison and results.comparison_reopened:
        page.header("Compare", purpose)
        st.info("This comparison was saved with the work that you reopened.")
        if st.button("Make a new comparison"):
            results.comparison_reopened = False
            st.rerun()
        _show(results.comparison)
        return
    results.comparison = None
    usual = next(iter(MODES))
    switch = partial(
        remembered(st.segmented_control, "compare.mode"),
        "Compare the lottery with",
        list(MODES),
        default=usual,
        required=True,
        label_visibility="collapsed",
    )
    page.header("Compare", purpose, action=switch)
    mode = state.session().widgets.get("compare.mode")
    MODES[mode if mode in MODES else usual](state.problem())


def _solvers(problem: Problem) -> None:
    upload, settings = st.columns([3, 1], vertical_alignment="center")
    with settings, st.popover("Methods and runs", icon=":material/tune:"):
        solver = _choose_solver(problem)
        methods = _choose_methods(problem)
        more = "More runs give narrower intervals. Cancel keeps the estimates so far."
        runs = remembered(st.number_input, "compare.runs")(
            "Runs of each", 1, 100_000, DEFAULT_RUNS, 50, help=more
        )
        same = "The same seed gives the same estimates."
        seed = remembered(st.number_input, "compare.seed")("Seed", 0, help=same)
    with upload:
        plan = _own_plan(problem)
    if solver == _BOTH:
        solver = DEFAULT_SOLVER
        if "implicit" in methods:
            methods.append(_ON_SCIP)
    if not methods and plan is None:
        _nothing_chosen()
        return
    names = (problem.objective_name, *methods)
    usual = (names, runs, seed, solver) == (STORED_ALGORITHMS, DEFAULT_RUNS, 0, DEFAULT_SOLVER)
    if usual and plan is None and (stored := stored_comparison(problem)):
        jobs.stop("baselines")
        lottery = state.results().lottery
        if lottery and lottery.status == "optimal" and lottery.arranged:
            stored = with_plans_of(stored, problem.pool, lottery)
        _show(stored)
        return
    task = partial(compare, problem, algorithms=names, runs=runs, seed=seed, solver=solver)
    seconds = comparison_seconds(problem.pool, problem.rules, names, runs, solver, jobs.cores())
    # The solvers have a slot of their own, so they run on while the user looks at the rest.
    run(partial(task, plan=plan, jobs=jobs.cores()), "baselines", seconds)


def _choose_solver(problem: Problem) -> str:
    pool, rules = problem.pool, problem.rules
    extra = comparison_seconds(pool, rules, [_ON_SCIP], DEFAULT_RUNS, "scip", jobs.cores())
    usual = _BOTH if extra < BOTH_UNASKED or stored_comparison(problem) else DEFAULT_SOLVER
    return remembered(st.segmented_control, f"compare.solver.{usual}")(
        "Solver",
        [*SOLVERS, _BOTH],
        default=usual,
        required=True,
        format_func=lambda name: SOLVERS.get(name, "Both solvers"),
    )


def _choose_methods(problem: Problem) -> list[str]:
    has_waits = any(patient.waiting_days is not None for patient in problem.pool.patients)
    chosen = []
    for name, baseline in BASELINES.items():
        if name == _ON_SCIP or (name == "longest-waiting" and not has_waits):
            continue
        box = remembered(st.checkbox, f"compare.{name}")
        if box(baseline.title, name in STORED_ALGORITHMS, help=baseline.about):
            chosen.append(name)
    return chosen


def _own_plan(problem: Problem) -> Packing | None:
    """The uploaded plan. One that cannot be used is refused here, and the comparison goes on."""
    label = "Optional: the plan that your programme chose, with columns Donor and Patient"
    for source in uploads("compare.plan", label, kind=["csv", "tsv", "txt", "xlsx"]):
        try:
            return possible_plan(problem.pool, problem.rules, read_plan(problem.pool, source))
        except InputError as error:
            page.problem(f"{error}\nThe comparison below is without this plan.")
    return None


def _objectives(problem: Problem) -> None:
    chosen = remembered(st.pills, "compare.objectives")(
        "Objectives",
        list(OBJECTIVES),
        default=["leximin", "nash", "gini"],
        selection_mode="multi",
        format_func=lambda name: OBJECTIVES[name].title,
        help="\n\n".join(f"**{o.title}.** {o.about}" for o in OBJECTIVES.values()),
    )
    others = [name for name in OBJECTIVES if name in chosen and name != problem.objective]
    run(partial(compare, problem, algorithms=(problem.objective, *others)))


def _classes(problem: Problem) -> None:
    chosen = remembered(st.multiselect, "compare.classes")(
        "Your rules, against these packing classes",
        list(PRESETS),
        ["cycles-only", "include-everyone", "swaps"],
        format_func=lambda name: PRESETS[name].title,
        max_selections=7,
    )
    if chosen:
        run(partial(compare_classes, problem, tuple(chosen)))
    else:
        _nothing_chosen()


def _policies(_: Problem) -> None:
    other = state.local(_OtherPolicy)

    def take(file: Source) -> None:
        other.file = file

    keep, upload = st.columns(2, vertical_alignment="bottom")
    with keep:
        st.caption("Keep the policy as it is now, and then change it in the sidebar.")
        if st.button("Keep this policy to compare with", icon=":material/push_pin:"):
            name = f"{state.policy().name or 'Your policy'}, as it was"
            take(Source("kept", policy_text(replace(state.policy(), name=name)).encode()))
    with upload:
        opened_file("compare.policy", "Or open another policy", ["toml", "json"], take)
    if other.file:
        with at(other.file.name):
            earlier = parse_policy(other.file.data, other.file.stem)
        own = replace(state.policy(), name=state.policy().name or "Your policy")
        run(partial(compare_policies, state.pool(), (earlier, own)))


@dataclass
class _OtherPolicy:
    file: Source | None = None


# Each mode draws its own controls, and then calls ``run``.
MODES: dict[str, Callable[[Problem], None]] = {
    "Today's solvers": _solvers,
    "Other objectives": _objectives,
    "Other rules": _classes,
    "Another policy": _policies,
}


def run(task: partial[Comparison], slot: str = "compare", seconds: float = 0) -> None:
    """Make a comparison and show it. One that is expected to take long waits for a click."""
    button = None
    if seconds > STARTS_UNASKED:
        button = "Run the comparison"
        st.caption(
            f"With this pool and these rules the comparison will take roughly {duration(seconds)}. "
            "Fewer runs are quicker, and Cancel keeps the estimates so far."
        )
    if comparison := jobs.run(slot, task, label="Comparing", button=button, preview=_show).value:
        _show(comparison)


def _nothing_chosen() -> None:
    st.info("Nothing is chosen to compare. Choose in the settings above.")


def _show(comparison: Comparison) -> None:
    state.results().comparison = comparison
    show.parts([comparison_lead(comparison)])
    if comparison.coverable:
        tabs = {"Chances": _chances, "Who gains and loses": _pairs, "Scores": _scores}
        page.tabs("compare.tab", {title: partial(tab, comparison) for title, tab in tabs.items()})
    elif comparison.subject.proved:
        page.no_exchange()
    show.parts(caveats(comparison.caveats))
    show.download(
        "Download the comparison (JSON)",
        lambda: json.dumps(scorecard.comparison_document(comparison), indent=1),
        "comparison.json",
    )


def _chances(comparison: Comparison) -> None:
    show.parts(overview(comparison), show.about(comparison))
    with st.expander("What the methods are"):
        show.parts([scorecard.methods(comparison)])


def _pairs(comparison: Comparison) -> None:
    pool = state.pool()
    subject, reference = comparison.subject, comparison.reference
    if len(comparison.outcomes) > 2:
        with st.container(horizontal=True):
            subject = _choose("Chances under", list(comparison.outcomes), subject)
            others = [outcome for outcome in comparison.outcomes if outcome is not subject]
            reference = _choose("Against", others, reference)
    show.parts(pair_by_pair(pool, comparison, subject, reference), show.about(comparison))
    if known := traits(pool):
        by = remembered(st.selectbox, "compare.by")(
            "Group the pairs by", list(known), format_func=lambda name: known[name].title, width=320
        )
        show.parts(equity_parts(equity(pool, comparison, by)), show.about(comparison))


def _scores(comparison: Comparison) -> None:
    parts = [*scorecard.scores(comparison), *scorecard.lorenz(comparison)]
    show.parts(parts, show.about(comparison))


def _choose(label: str, outcomes: list[Outcome], usual: Outcome) -> Outcome:
    titles = {outcome.title: outcome for outcome in outcomes}
    index = list(titles).index(usual.title) if usual.title in titles else 0
    box = remembered(st.selectbox, f"compare.{label}.{'.'.join(titles)}")
    return titles[box(label, list(titles), index, width=300)]
