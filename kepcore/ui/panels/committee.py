"""The questions that a committee asks before it adopts a lottery, each with its controls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from kepcore.analysis.committee.hospitals import HospitalShares, hospital_shares
from kepcore.analysis.committee.points import TOLERANCES, tolerance_curve
from kepcore.analysis.committee.recruiting import recruitment
from kepcore.analysis.committee.replay import QUARTERLY, replay
from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.analysis.estimates import MAX_RUNS, RUNS
from kepcore.analysis.trade_offs import points_last, price_of_fairness
from kepcore.clinical.policy import Policy
from kepcore.model import Lottery
from kepcore.present import committee
from kepcore.present.parts import Part, download_notes
from kepcore.present.trade_offs import before_and_after, price_parts
from kepcore.storage.policy import SCHEMES, points_table
from kepcore.ui import jobs, page, show, state
from kepcore.ui.session import Choices
from kepcore.ui.text import safe
from kepcore.ui.widgets import bound, remembered

_SECONDS_EACH = 15  # for a tolerance, unless the visitor allows more
_OWN = "Your own"
_settings = partial(st.popover, "Settings", icon=":material/tune:")


@dataclass
class _Floors:
    """The policy before the hospitals' floors were set, the choices after, and what it cost."""

    before: Policy | None = None
    after: Choices | None = None
    cost: str = ""


def _points(lottery: Lottery) -> None:
    given = state.problem()
    weighted = len(set(given.pool.graph.weight.tolist())) > 1
    with _settings():
        schemes = sorted(SCHEMES, key=lambda name: name != "uk")
        scheme = remembered(st.radio, "committee.points")(
            "Points",
            [_OWN, *schemes] if weighted else schemes,
            format_func=lambda name: SCHEMES.get(name, name),
        )
        seconds = remembered(st.number_input, "committee.seconds")(
            "Seconds for each tolerance", 1, 3600, _SECONDS_EACH, 15
        )
    # Adopting a step changes the policy, but must leave this task as it is.
    policy = replace(state.policy(), rules=points_last(state.rules()))
    if scheme != _OWN:
        table = points_table(scheme)
        policy = replace(policy, name=policy.name or table.name, points=table.points)
    problem = policy.problem(state.pool())
    tolerances = tuple(sorted({0.0, *TOLERANCES, given.rules.weight_tolerance}))
    task = partial(tolerance_curve, problem, tolerances=tolerances, time_limit=seconds)
    curve = jobs.run("tolerances", task, label="Trying each tolerance", preview=_show).value
    if curve is None:
        return
    adopted = None
    if replace(given, rules=replace(given.rules, weight_tolerance=0)) == problem:
        adopted = given.rules.weight_tolerance
        if lottery.status == "optimal" and lottery.arranged:
            # So that this step and the rest of the page cannot differ.
            curve = curve.with_step(adopted, lottery, proved=True)
    lead, picture, *rest = committee.points_parts(curve, adopted)
    notes = [*show.about(), *download_notes(rest)]
    show.parts([lead, picture], notes)
    label = "Use a tolerance on every page"
    if policy.points != state.policy().points:
        label += f", with {SCHEMES[scheme]} points{' in place of your own' if weighted else ''}"
    bound(st.pills, "committee.tolerance", adopted, partial(_adopt, policy))(
        label, [step.tolerance for step in curve.steps], format_func="{:g}%".format
    )
    show.parts(rest, notes)


def _adopt(policy: Policy, tolerance: float | None) -> None:
    rules = replace(policy.rules, weight_tolerance=tolerance or 0.0)
    state.set_policy(replace(policy, rules=rules))


def _price(_: Lottery) -> None:
    problem = state.problem()
    task = partial(price_of_fairness, replace(problem, rules=problem.rules.limits))
    label = "Finding the price of fairness"
    price = jobs.run("price", task, label=label, preview=lambda p: _parts(price_parts(p))).value
    if price is None:
        return
    _parts(price_parts(price))
    if (step := price.everyone) and step.slack:
        rules = replace(price.rules, slack=step.slack, failure_rates=problem.rules.failure_rates)
        label = f"Use a slack of {step.slack}"
        if problem.rules.criteria != rules.criteria:
            label += ", with most transplants as the only criterion"
        st.button(label, on_click=state.set_rules, args=(rules,), disabled=rules == problem.rules)


def _history(_: Lottery) -> None:
    if _lacks("waiting_days", "waiting times or dates of listing"):
        return
    problem = state.problem()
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
    names = (*(name for name in chosen if name != problem.objective), problem.objective)
    task = partial(replay, problem, algorithms=names, match_every=every, **repeats)
    if past := jobs.run("replay", task, label="Replaying", preview=_show).value:
        _show(past)
        with st.expander("Pair by pair"):
            show.parts([committee.replay_pairs_table(past)], [*show.about(), *past.caveats])


def _hospitals(lottery: Lottery) -> None:
    if _lacks("hospital", "hospitals"):
        return
    task = partial(hospital_shares, state.pool(), lottery)
    if shares := jobs.run("hospitals", task, label="Looking at each hospital", preview=_show).value:
        _show(shares)
        _offer_floors(shares)


def _offer_floors(shares: HospitalShares) -> None:
    last = state.local(_Floors)
    protected = shares.with_floors
    if last.before and last.after == state.choices():
        st.markdown(f"**The floors are set.** {safe(last.cost)}")
        undo = ":material/undo:"
        st.button("Remove the floors", icon=undo, on_click=state.set_policy, args=(last.before,))
    elif protected and set(protected.floors) != set(shares.lottery.floors):
        if st.button("Set the floors", type="primary"):
            last.before = state.policy()
            last.cost = committee.floors_sentence(shares)
            floors = Policy.of(protected, state.pool()).floors
            state.set_policy(replace(state.policy(), rules=protected.rules, floors=floors))
            last.after = state.choices()
            st.rerun()
        _parts(before_and_after(state.pool(), shares.lottery, protected))


def _recruiting(lottery: Lottery) -> None:
    if _lacks("blood_group", "blood groups"):
        return
    with _settings():
        task = partial(recruitment, state.pool(), lottery, **_repeats("Crossmatches of each"))
    if recruits := jobs.run("recruits", task, label="Trying each recruit", preview=_show).value:
        _show(recruits)


PANELS: dict[str, Callable[[Lottery], None]] = {
    "What would it cost to give everyone a chance?": _price,
    "What do points leave to a lottery?": _points,
    "What would it have done for us?": _history,
    "Would our hospital lose?": _hospitals,
    "Where should we recruit?": _recruiting,
}


def _lacks(field: str, what: str) -> bool:
    """Whether no patient has this detail, in which case the visitor is told what to do."""
    if any(getattr(patient, field) is not None for patient in state.pool().patients):
        return False
    st.info(f"This pool records no {what}. Upload one that does, or try an example programme.")
    page.link("pool", "Go to the Pool page")
    return True


def _repeats(label: str) -> dict[str, Any]:
    more = "More give narrower intervals. Cancel keeps the estimates so far."
    runs = remembered(st.number_input, "committee.runs")(label, 1, MAX_RUNS, RUNS, 10, help=more)
    seed = remembered(st.number_input, "committee.seed")("Seed", 0)
    return {"runs": runs, "seed": seed, "jobs": jobs.cores()}


def _show(finding: committee.Finding) -> None:
    _parts(committee.answer(finding))


def _parts(parts: Sequence[Part]) -> None:
    show.parts(parts, show.about())
