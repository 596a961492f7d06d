"""A comparison on the page: its answer, its pictures and its scorecard."""

import json
from functools import partial

import streamlit as st

from kepcore.analysis.compare.outcome import ALGORITHMS, Comparison, Outcome
from kepcore.analysis.compare.scorecard import changes, compares_rules
from kepcore.analysis.going_ahead import assumption
from kepcore.charts import comparison as charts
from kepcore.charts.going_ahead import totals_figure
from kepcore.model.tolerances import ACCURACY
from kepcore.model.words import count, transplants
from kepcore.present.chances import AHEAD
from kepcore.reports.comparison_file import comparison_to_json
from kepcore.reports.comparison_tables import (
    going_ahead_table,
    pairs_table,
    scorecard_table,
)
from kepcore.ui import page, show, state
from kepcore.ui.panels.equity import equity_panel
from kepcore.ui.panels.going_ahead import failure_rates
from kepcore.ui.text import safe
from kepcore.ui.widgets import remembered
from kepcore.wording.comparison import about_the_solvers, main_verdict

SCORES = {
    "Planned transplants": "How many pairs are selected, on average.",
    AHEAD: "How many of those would happen, at the assumed failure rates and before any "
    "repair. It depends on the plans, not only on the chances.",
    "Least chance": "The lowest chance among the pairs within reach.",
    "Never selected": "Pairs within reach that were in no plan.",
    "Nash welfare": "The geometric mean of the chances. Higher is better; a single 0 makes it 0.",
    "Gini": "0 when all chances are equal. Lower is more equal.",
    "Coverage shifted": "The share of a method's transplants that the fair lottery (the row with "
    "no figure) moves to the worst-off pairs.",
}


def comparison_view(comparison: Comparison) -> None:
    """Draw a comparison, finished or not."""
    page.headline(*main_verdict(comparison))
    if comparison.coverable:
        views = {
            "Chances": _chances,
            "Pair by pair": _pair_by_pair,
            "Going ahead": _going_ahead,
            "Lorenz curves": _lorenz,
            "Equity": equity_panel,
        }
        page.tabs("compare.tab", {name: partial(view, comparison) for name, view in views.items()})
        st.subheader("Scorecard", anchor=False)
        if remarks := about_the_solvers(comparison):
            st.markdown(safe(remarks))
        scorecard = scorecard_table(comparison)
        show.table(scorecard, "scorecard", caveats=show.about(comparison), meanings=SCORES)
    elif comparison.subject.proved:
        page.no_exchange()
    page.notes(caveat for caveat in comparison.caveats if caveat not in state.pool().caveats)
    with st.expander("What the methods and the scores mean"):
        st.markdown("\n".join(f"- **{safe(o.title)}.** {_about(o)}" for o in comparison.outcomes))
        st.markdown("The scores count only the pairs that are in some acceptable plan.")
        st.markdown("\n".join(f"- **{score}.** {meaning}" for score, meaning in SCORES.items()))
    show.download(
        "Download the comparison (JSON)",
        lambda: json.dumps(comparison_to_json(comparison), indent=1),
        "comparison.json",
    )


def _chances(comparison: Comparison) -> None:
    figure = charts.overview_figure(comparison)
    show.chart(
        figure, "comparison", alt=main_verdict(comparison).headline, caveats=show.about(comparison)
    )
    curves, notes = len(comparison.coverable) > charts.SMALL_POOL, []
    if curves:
        notes.append("Each curve is sorted by itself: the higher its left end, the fairer it is.")
    if any(outcome.runs for outcome in comparison.outcomes):
        notes.append(f"{'Bands' if curves else 'Whiskers'} are 95% Jeffreys intervals.")
    if curves and comparison.resampled:
        notes.append(_noise(comparison.resampled))
    if hidden := len(comparison.pairs) - len(comparison.coverable):
        notes.append(
            f"{count(hidden, 'pair is', 'pairs are')} in no acceptable plan, so out of reach of "
            "all of these, and in no curve or score."
        )
    page.notes([" ".join(notes)] if notes else [])


def _pair_by_pair(comparison: Comparison) -> None:
    subject, reference = comparison.subject, comparison.reference
    if len(comparison.outcomes) > 2:
        with st.container(horizontal=True):
            subject = _choose("Chances under", list(comparison.outcomes), subject)
            others = [outcome for outcome in comparison.outcomes if outcome is not subject]
            reference = _choose("Against", others, reference)
    if subject is not reference:
        gain, lose = changes(comparison, subject, reference)
        clear = "clearly " if subject.runs or reference.runs else ""
        up = count(len(gain), f"pair {clear}gains", f"pairs {clear}gain")
        down = count(len(lose), f"{clear}loses", f"{clear}lose")
        answer = f"{subject.title} against {reference.title}: {up} and {down}."
        if clear:
            new, old = subject.probabilities, reference.probabilities
            rise = count(sum(new[pair] > old[pair] + ACCURACY for pair in new), "pair")
            fall = sum(new[pair] < old[pair] - ACCURACY for pair in new)
            answer += f" On the estimates alone, the chance rises for {rise} and falls for {fall}."
        st.markdown(f"**{safe(answer)}**")
        figure = charts.pairs_figure(comparison, subject, reference)
        show.chart(figure, "pair-by-pair", alt=answer, caveats=show.about(comparison))
        if subject.runs or reference.runs:
            st.caption(
                "Thin whiskers are 95% intervals. A gain or a loss counts only if it is too large "
                "to be the luck of the runs, allowing for the number of pairs looked at."
            )
    table = pairs_table(comparison, subject, reference)
    show.table(table, "pair-by-pair", caveats=show.about(comparison), search=True)


def _going_ahead(comparison: Comparison) -> None:
    totals = {
        outcome.title: (outcome.expected_transplants, sum(outcome.go_ahead.values()))
        for outcome in comparison.outcomes
        if outcome.go_ahead
    }
    if not totals:
        st.info("Failure rates go by cPRA, which some pairs lack. Set one rate for everyone.")
    else:
        best = max(totals, key=lambda title: totals[title][1])
        planned, ahead = totals[best]
        answer = f"Under “{best}”, an estimated {ahead:.1f} of {transplants(planned)} go ahead"
        largest = max(totals, key=lambda title: totals[title][0])
        if totals[largest][0] > planned + ACCURACY:
            planned, ahead = totals[largest]
            answer += f", against {ahead:.1f} of {round(planned, 2):g} under “{largest}”"
        answer += "."
        why = "Short cycles and chains lose less to each failure."
        if not compares_rules(comparison):
            why += (
                " None of these methods aims at that, so a difference comes from the lengths that "
                "each happens to pick, and not from fairness."
            )
        st.markdown(f"**{safe(answer)}** {why}")
        assumed = assumption(state.pool(), comparison.subject.rules)
        notes = [*show.about(comparison), assumed]
        show.chart(totals_figure(totals), "going-ahead", alt=answer, caveats=notes)
        page.notes([assumed])
        show.table(going_ahead_table(comparison), "going-ahead", caveats=notes, search=True)
    # A preview is redrawn on a timer, and a saved comparison does not follow the rules.
    if comparison.finished and not state.results().comparison_reopened:
        with st.expander("Assumed failure rates", not totals):
            failure_rates("compare")


def _lorenz(comparison: Comparison) -> None:
    alt = "The share of transplants that goes to the worst-off pairs"
    show.chart(charts.lorenz_figure(comparison), "lorenz", alt=alt, caveats=show.about(comparison))
    st.caption(
        "The nearer a curve is to the diagonal, the more equal the chances. The Gini coefficient "
        "is twice the area between them. The right panel shows the gaps between the curves. "
        + (_noise(comparison.resampled) if comparison.resampled else "")
    )


def _choose(label: str, outcomes: list[Outcome], usual: Outcome) -> Outcome:
    titles = {outcome.title: outcome for outcome in outcomes}
    index = list(titles).index(usual.title) if usual.title in titles else 0
    box = remembered(st.selectbox, f"compare.{label}.{'.'.join(titles)}")
    return titles[box(label, list(titles), index, width=300)]


def _noise(resampled: Outcome) -> str:
    return (
        "Estimates look less equal than the truth through luck alone: the dotted line is what "
        f"{count(resampled.runs or 0, 'draw')} from the fair lottery itself look like."
    )


def _about(outcome: Outcome) -> str:
    known = f"{ALGORITHMS[outcome.name].about} " if outcome.name in ALGORITHMS else ""
    return safe(f"{known}{outcome.rules.describe()}.")
