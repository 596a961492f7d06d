"""How does the fair lottery differ from today's solver, other objectives and other rules?"""

from functools import partial

import streamlit as st

from kepcore.analysis.compare.baselines import BASELINES
from kepcore.analysis.compare.comparison import DEFAULT_RUNS, compare, compare_classes
from kepcore.analysis.compare.outcome import Comparison
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model.rules import PRESETS
from kepcore.ui import jobs, page, state
from kepcore.ui.lottery import current_lottery
from kepcore.ui.panels.equity import price_panel
from kepcore.ui.panels.priorities import priorities_panel
from kepcore.ui.views.compare.result import comparison_view
from kepcore.ui.widgets import remembered

SOLVERS, PRICE = "Today's solvers", "Price of fairness"
STARTS_UNASKED = 12_000  # chain variables; past this, one plain run can take many seconds
SETTINGS = ":material/tune:"


def solvers() -> partial[Comparison] | None:
    with st.popover("Solvers and runs", icon=SETTINGS):
        chosen = [
            name
            for name, baseline in BASELINES.items()
            if remembered(st.checkbox, f"compare.{name}")(
                baseline.title, name != "relabel", help=baseline.about
            )
        ]
        more = "More runs give narrower intervals. Cancel keeps the estimates so far."
        runs = remembered(st.number_input, "compare.runs")(
            "Runs of each", 1, 100_000, DEFAULT_RUNS, 50, help=more
        )
        same = "The same seed gives the same estimates."
        seed = remembered(st.number_input, "compare.seed")("Seed", 0, help=same)
    names = (state.objective(), *chosen)
    task = partial(compare, state.pool(), state.rules(), names, runs=runs, seed=seed)
    return partial(task, jobs=jobs.cores()) if chosen else None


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
    own = next((name for name in PRESETS if PRESETS[name].rules == state.rules()), "Your rules")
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
    rules = {own: state.rules()} | {name: PRESETS[name].rules for name in chosen}
    return partial(compare_classes, state.pool(), rules, state.objective()) if chosen else None


MODES = {SOLVERS: solvers, "Objectives": objectives, "Rules": classes}


def run(task: partial[Comparison], mode: str) -> None:
    # The plain model has a variable for each possible transplant at each place in a capped chain.
    places = max(2, state.rules().max_chain or 0) if state.pool().altruists else 2
    large = mode == SOLVERS and len(state.pool().arcs) * places > STARTS_UNASKED
    if large:
        st.caption(
            "With this pool and these rules a run can be slow. The first few show how long the "
            "rest will take, and Cancel keeps the estimates so far."
        )
    results = state.results()

    def present(comparison: Comparison) -> None:
        results.comparison = comparison
        comparison_view(comparison)

    results.comparison = None
    comparison = jobs.run(
        # The solvers have a slot of their own, so they run on while the user looks at the rest.
        "baselines" if mode == SOLVERS else "compare",
        partial(task, priorities=state.priorities(), floors=state.floors()),
        label="Comparing",
        button="Run the comparison" if large else None,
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
            [*MODES, PRICE],
            default=SOLVERS,
            required=True,
            label_visibility="collapsed",
        )
        task = MODES[mode]() if mode in MODES else None
    if task:
        run(task, mode)
        favours = st.expander("Priorities and floors", key="compare.favours", on_change="rerun")
        if favours.open:
            with favours:
                priorities_panel(current_lottery())
    elif mode == PRICE:
        price_panel()
    else:
        results.comparison = None
        st.info("Nothing is chosen to compare. Choose in the settings above.")
