"""The four questions that a committee asks before it adopts a lottery."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from kepcore.analysis.compare.outcome import ALGORITHMS
from kepcore.charts.committee import finding_figure, points_figure
from kepcore.clinical.points import scoring_of, with_points
from kepcore.model.notes import NoteKind, as_note
from kepcore.storage.policy import SCHEMES, points_table
from kepcore.studies.committee.hospitals import HospitalShares, hospital_shares
from kepcore.studies.committee.points import (
    TOLERANCES,
    ToleranceCurve,
    points_last,
    tolerance_curve,
)
from kepcore.studies.committee.recruiting import recruitment
from kepcore.studies.committee.repeats import RUNS
from kepcore.studies.committee.replay import QUARTERLY, Replay, replay
from kepcore.studies.simulation import MAX_REPEATS
from kepcore.ui import jobs, page, show, state
from kepcore.ui.lottery import current_lottery
from kepcore.ui.session import Choices
from kepcore.ui.text import safe
from kepcore.ui.widgets import bound, remembered
from kepcore.wording.committee import Finding, answer, floors_sentence, fortunes_table

_SECONDS_EACH = 15  # for a tolerance, unless the visitor allows more
_OWN = "The pool's own"
_settings = partial(st.popover, "Settings", icon=":material/tune:")


@dataclass
class _Floors:
    """The choices before and after the hospitals' floors were set, and what that cost."""

    before: Choices | None = None
    after: Choices | None = None
    cost: str = ""


def committee_view() -> None:
    """A tab for each question."""
    questions = {
        "What do points leave to a lottery?": _points,
        "What would it have done for us?": _history,
        "Would our hospital lose?": _hospitals,
        "Where should we recruit?": _recruiting,
    }
    page.tabs("committee.question", questions)


def _points() -> None:
    pool, rules, body = state.pool(), state.rules(), st.container()
    weighted = len(set(pool.graph.weight.tolist())) > 1
    with _settings():
        schemes = [_OWN] * weighted + sorted(SCHEMES, key=lambda name: name != "uk")
        scheme = remembered(st.radio, "committee.points")(
            "Points", schemes, format_func=lambda name: SCHEMES.get(name, name)
        )
        seconds = remembered(st.number_input, "committee.seconds")(
            "Seconds for each tolerance", 1, 3600, _SECONDS_EACH, 15
        )
    # Adopting a step changes the pool and the rules, but must leave this task as it is.
    task = partial(
        tolerance_curve,
        pool if scheme == _OWN else with_points(pool, points_table(scheme)),
        points_last(rules),
        tolerances=tuple(sorted({0.0, *TOLERANCES, rules.weight_tolerance})),
        time_limit=seconds,
    )
    with body:
        preview = partial(_lead, name="tolerances")
        curve = jobs.run("tolerances", task, label="Trying each tolerance", preview=preview).value
        if curve is None:
            return
        tolerances = [step.tolerance for step in curve.steps]
        in_use = curve.pool == pool and replace(rules, weight_tolerance=0) == curve.rules
        adopted, adopt = rules.weight_tolerance if in_use else None, partial(_adopt, curve)
        figure = points_figure(curve, adopted)
        _lead(curve, "tolerances", figure, lambda position: adopt(tolerances[position]))
        label = "Click a bar, or choose here, to use that tolerance on every page"
        if curve.pool != pool:
            label += f", with {scoring_of(curve.pool).name} points as the pool's weights"
        bound(st.pills, "committee.tolerance", adopted, adopt)(
            label, [*tolerances], format_func="{:g}%".format
        )
        if any(step.tolerance == adopted and not step.proved for step in curve.steps):
            st.info(
                "At this tolerance the other pages may take long. Cancel keeps a valid lottery."
            )
        _figures(curve, "tolerances")


def _adopt(curve: ToleranceCurve, tolerance: float | None) -> None:
    if curve.pool != state.pool():
        state.set_pool(curve.pool, edited=True)
    state.set_rules(replace(curve.rules, weight_tolerance=tolerance or 0.0))


def _history() -> None:
    if _lacks("waiting_days", "waiting times or dates of listing"):
        return
    body = st.container()
    with _settings():
        chosen = remembered(st.multiselect, "committee.methods")(
            "Set the lottery against",
            list(ALGORITHMS),
            ["implicit", "heuristic"],
            format_func=lambda name: ALGORITHMS[name].title,
            width=420,
        )
        every = remembered(st.number_input, "committee.every")(
            "Months between match runs", 1, 24, QUARTERLY
        )
        repeats = _repeats("Replays of each")
    own = state.objective()
    names = (*(name for name in chosen if name != own), own)
    task = partial(replay, state.pool(), state.rules(), names, match_every=every, **repeats)
    with body:
        preview = partial(_lead, name="replay")
        found: Replay | None = jobs.run("replay", task, label="Replaying", preview=preview).value
        if found:
            _lead(found, "replay")
            _figures(found, "replay")
            with st.expander("Pair by pair"):
                show.table(
                    fortunes_table(found), "replay-pairs", caveats=_about(found), search=True
                )


def _hospitals() -> None:
    if _lacks("hospital", "hospitals"):
        return
    task, preview = (
        partial(hospital_shares, state.pool(), current_lottery()),
        partial(_lead, name="hospitals"),
    )
    found = jobs.run("hospitals", task, label="Looking at each hospital", preview=preview).value
    if found:
        _lead(found, "hospitals")
        _offer_floors(found)
        _figures(found, "hospitals")


def _offer_floors(found: HospitalShares) -> None:
    last, protected = state.local(_Floors), found.with_floors
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        if last.before and last.after == state.choices():
            st.markdown(f"**The floors are set.** {safe(last.cost)}")
            if st.button("Remove the floors", icon=":material/undo:"):
                state.set_rules(last.before.rules)
                state.set_floors(last.before.floors)
                st.rerun()
        elif protected and protected.floors and set(protected.floors) == set(state.floors()):
            st.markdown("**The floors are set.** The Lottery page shows their cost under Equity.")
        else:
            st.markdown(safe(floors_sentence(found)))
            needed = protected and any(share.alone for share in found.shares)
            if needed and protected and st.button("Set the floors", type="primary"):
                last.before, last.cost = state.choices(), floors_sentence(found)
                if protected.rules != found.lottery.rules:
                    state.set_rules(protected.rules)
                state.set_floors(protected.floors)
                last.after = state.choices()
                st.rerun()


def _recruiting() -> None:
    if _lacks("blood_group", "blood groups"):
        return
    lottery, body = current_lottery(), st.container()
    with _settings():
        task = partial(recruitment, state.pool(), lottery, **_repeats("Crossmatches of each"))
    with body:
        preview = partial(_lead, name="recruits")
        if found := jobs.run("recruits", task, label="Trying each recruit", preview=preview).value:
            _lead(found, "recruits")
            _figures(found, "recruits")


def _lacks(field: str, what: str) -> bool:
    """Whether no patient has this detail, in which case the visitor is told what to do."""
    if any(getattr(patient, field) is not None for patient in state.pool().patients):
        return False
    st.info(f"This pool records no {what}. Upload one that does, or try an example programme.")
    page.link("pool", "Go to the Pool page")
    return True


def _repeats(label: str) -> dict[str, Any]:
    more = "More give narrower intervals. Cancel keeps the estimates so far."
    runs = remembered(st.number_input, "committee.runs")(label, 1, MAX_REPEATS, RUNS, 10, help=more)
    seed = remembered(st.number_input, "committee.seed")("Seed", 0)
    return {"runs": runs, "seed": seed, "jobs": jobs.cores()}


def _lead(
    found: Finding,
    name: str,
    figure: go.Figure | None = None,
    on_click: Callable[[int], object] | None = None,
) -> None:
    told = answer(found)
    page.headline(told.headline, told.detail)
    if told.rows:
        figure = figure or finding_figure(found)
        show.chart(figure, name, alt=told.headline, caveats=_about(found), on_click=on_click)
    page.notes(note for note in found.caveats if as_note(note).kind is NoteKind.UNFINISHED)


def _figures(found: Finding, name: str) -> None:
    """How to read the picture, what it cannot show, and its table."""
    own = [note for note in found.caveats if note not in state.pool().caveats]
    rest = " ".join(note for note in own if as_note(note).kind is not NoteKind.UNFINISHED)
    page.notes(filter(None, [answer(found).method, rest]))
    with st.expander("The figures"):
        show.table(answer(found).table, name, caveats=_about(found))


def _about(found: Finding) -> list[str]:
    return list(dict.fromkeys([*show.about(), answer(found).method, *found.caveats]))
