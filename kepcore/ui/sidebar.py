"""The choices that follow the user from page to page: the pool, and the policy."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import streamlit as st

from kepcore.clinical.policy import Policy
from kepcore.fairness.objectives import OBJECTIVES, find_objective
from kepcore.formats import Source
from kepcore.model import InputError, Rules
from kepcore.model.criteria import CRITERIA
from kepcore.model.errors import at
from kepcore.model.rules import PRESETS
from kepcore.model.words import count
from kepcore.present.policy import in_force, rule_changes
from kepcore.storage.policy import parse_policy, policy_text
from kepcore.ui import page, policy_editor, show, state
from kepcore.ui.panels.going_ahead import failure_rates
from kepcore.ui.text import safe
from kepcore.ui.widgets import bound, opened_file

_ADJUSTED = "adjusted"
_MORE = "more"
_NONE = "none"
_NO_LIMIT = -1
_FIRST_CLASSES = ("most-transplants", "cycles-only", "swaps", "include-everyone", "uk")
_RULES_HELP = """
A **plan** is a set of cycles and chains that share nobody. The **policy** says which plans are
acceptable (the paper's *packing class*), and how the lottery shares chances between pairs. A
chain's length is its number of transplants.
"""
_CRITERIA_HELP = """
Each criterion keeps only the best of the plans that the one before it left. With none, any plan
to which nothing can be added is acceptable.

""" + "\n".join(f"- **{c.title.capitalize()}.** {c.about}" for c in CRITERIA.values())


class _Receipt(NamedTuple):
    """A change of many settings at once. It is shown, and can be undone, until the next change."""

    text: str
    before: Policy
    after: Policy


@dataclass
class _Sidebar:
    refusal: str = ""  # why the last change was not made
    expanded: bool = False
    more_classes: bool = False
    receipt: _Receipt | None = None


def sidebar(place: str) -> None:
    """Draw the choices that count on the page named ``place``, and say where they are kept."""
    with st.sidebar:
        _choices(place)
        page.kept_note()
    policy_editor.dialog()


def _choices(place: str) -> None:
    _pool(place)
    if place == "study":
        st.caption("A study has rules and methods of its own. Yours are kept as you left them.")
        return
    sidebar = state.local(_Sidebar)
    rules = state.rules()
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        st.subheader("Policy", anchor=False, help=_RULES_HELP, width="stretch")
        _open_and_save()
    if state.policy().name:
        st.markdown(f"**{safe(state.policy().name)}**")
    _packing_class(rules)
    messages = st.container()
    _limits(rules)
    if place == "simulate":
        st.caption("A simulation runs the objectives that you choose under Methods.")
    else:
        _objective()
    _rows()
    with st.expander("Adjust further", sidebar.expanded):
        _criteria(rules)
        _relaxation(rules)
        if "expected-transplants" in rules.criteria:
            failure_rates("sidebar")
    with messages:
        if sidebar.refusal:
            page.problem(f"Not changed. {sidebar.refusal}")
            sidebar.refusal = ""
        _receipt()


def _change(text: str, policy: Policy) -> None:
    state.local(_Sidebar).receipt = _Receipt(text, state.policy(), policy)
    state.set_policy(policy)


def _receipt() -> None:
    receipt = state.local(_Sidebar).receipt
    if receipt and receipt.after == state.policy() != receipt.before:
        with st.container(border=True, gap=None):
            st.caption(safe(receipt.text))
            look: dict[str, Any] = {"type": "tertiary", "icon": ":material/undo:"}
            st.button("Change it back", on_click=state.set_policy, args=(receipt.before,), **look)


def _rows() -> None:
    with st.container(gap="xsmall"):
        policy_editor.edit_button("Points, caps and priorities", "sidebar", width="stretch")
        if lines := in_force(state.policy()):
            st.caption("  \n".join(map(safe, lines)))
        own = state.choices().own_policy
        if own and own.has_rows:
            st.caption("Your own policy is set aside while this example is open.")
            st.button("Use it here", on_click=state.set_policy, args=(own,))


def _open_and_save() -> None:
    def take(file: Source) -> None:
        try:
            with at(file.name):
                policy = parse_policy(file.data, file.stem)
                find_objective(policy.objective)
            _change(f"Opened {file.name}.", policy)
        except InputError as error:
            state.local(_Sidebar).refusal = str(error)

    policy = state.policy()
    stem = re.sub(r"[^\w-]+", "-", policy.name).strip("-")[:60] or "policy"
    opened = state.tab().mounts["sidebar.policy"]  # a new key shuts the popover after each file
    with st.popover("Open", type="tertiary", key=f"sidebar.open.{opened}"):
        opened_file("sidebar.policy", "A policy, or a table of points", ["toml", "json"], take)
    show.download("Save", partial(policy_text, policy), f"{stem}.toml", quiet=True)


def _adjust(**changes: Any) -> None:
    try:
        state.set_rules(replace(state.rules(), **changes))
    except InputError as error:
        state.local(_Sidebar).refusal = str(error)


def _pool(place: str) -> None:
    pool = state.pool()
    with st.container(border=True, gap="xsmall"):
        st.markdown(f"**{safe(pool.name) or 'Your pool'}**")
        facts = [count(len(pool.pairs), "pair"), count(len(pool.altruists), "altruist")]
        if earlier := pool.decisions.past_draws:
            facts.insert(0, f"Run {len(earlier) + 1}")
        st.caption(" · ".join(facts))
        icon = page.PAGES["pool"]
        if st.button("Use another pool", icon=icon, width="stretch", disabled=place == "pool"):
            page.go("pool")


def _packing_class(rules: Rules) -> None:
    sidebar = state.local(_Sidebar)

    def choose(name: str | None) -> None:
        sidebar.more_classes = name == _MORE
        if name not in PRESETS:
            return
        chosen = state.rules().in_class(name)
        _change(rule_changes(state.rules(), chosen), replace(state.policy(), rules=chosen))
        # These classes are not much use until their number is set.
        if chosen.transplants is not None or chosen.criteria == ("weight",):
            sidebar.expanded = True

    titles = {name: preset.title for name, preset in PRESETS.items()}
    titles |= {_ADJUSTED: "Your own rules", _MORE: "More…"}
    current = next((name for name in PRESETS if rules.in_class(name) == rules), _ADJUSTED)
    bound(st.selectbox, "sidebar.class", _MORE if sidebar.more_classes else current, choose)(
        "Acceptable plans",
        list(dict.fromkeys([*_FIRST_CLASSES, current, _MORE])),
        format_func=titles.__getitem__,
    )
    if sidebar.more_classes:
        others = [name for name in PRESETS if name not in _FIRST_CLASSES]
        bound(st.radio, "sidebar.more-classes", None, choose)(
            "More packing classes",
            others,
            index=None,
            format_func=titles.__getitem__,
            captions=[safe(PRESETS[name].about) for name in others],
            label_visibility="collapsed",
        )
    elif current in PRESETS:
        st.caption(safe(PRESETS[current].about))
    else:
        st.caption(safe(f"{replace(rules, include=(), own_donors=False, at_most={}).describe()}."))


def _limits(rules: Rules) -> None:
    cycle, chain = st.columns(2, gap="xsmall")
    bound(
        cycle.selectbox, "sidebar.cycle", rules.max_cycle, lambda pairs: _adjust(max_cycle=pairs)
    )(
        "Longest cycle",
        sorted({*range(2, 7), rules.max_cycle}),
        format_func=lambda pairs: f"{pairs} pairs",
    )
    cap = _NO_LIMIT if rules.max_chain is None else rules.max_chain
    bound(
        chain.selectbox,
        "sidebar.chain",
        cap,
        lambda cap: _adjust(max_chain=None if cap == _NO_LIMIT else cap),
    )(
        "Longest chain",
        sorted({_NO_LIMIT, *range(51), cap}),
        format_func=lambda cap: {_NO_LIMIT: "No limit", 0: "No chains"}.get(cap, str(cap)),
    )


def _criteria(rules: Rules) -> None:
    def choose(rank: int, criterion: str) -> None:
        now = state.rules()
        chosen = [*now.criteria[:rank], criterion, *now.criteria[rank + 1 :]]
        criteria = tuple(dict.fromkeys(name for name in chosen if name != _NONE))
        # A slack or a tolerance belongs to the last criterion, and goes when that changes.
        _adjust(
            criteria=criteria,
            slack=now.slack if criteria[-1:] == ("transplants",) else 0,
            weight_tolerance=now.weight_tolerance if criteria[-1:] == ("weight",) else 0.0,
        )

    for rank, current in enumerate([*rules.criteria, _NONE][: len(CRITERIA)]):
        bound(st.selectbox, f"sidebar.criterion-{rank}", current, partial(choose, rank))(
            f"Criterion {rank + 1}",
            [*(name for name in CRITERIA if name not in rules.criteria[:rank]), _NONE],
            format_func=lambda name: (
                CRITERIA[name].title if name in CRITERIA else _NONE
            ).capitalize(),
            help=None if rank else _CRITERIA_HELP,
        )
    bound(
        st.number_input,
        "sidebar.exact",
        rules.transplants,
        lambda number: _adjust(transplants=number, slack=0),
    )(
        "Exact number of transplants",
        min_value=0,
        value=None,
        placeholder="Any",
        help="Accept only plans with exactly this many transplants, before any criterion.",
    )


def _relaxation(rules: Rules) -> None:
    if rules.takes_slack:
        automatic = rules.slack == "auto"
        bound(
            st.number_input,
            "sidebar.slack",
            0 if automatic else rules.slack,
            lambda n: _adjust(slack=n or 0),
        )(
            "Transplants to give up (slack)",
            min_value=0,
            disabled=automatic,
            help="Also accept plans with up to this many transplants fewer than the most.",
        )
        bound(st.toggle, "sidebar.auto", automatic, lambda on: _adjust(slack="auto" if on else 0))(
            "Include everyone",
            help="The least slack (δ*) that gives a chance to every pair that is in some exchange.",
        )
    if rules.takes_tolerance:
        bound(
            st.number_input,
            "sidebar.tolerance",
            float(rules.weight_tolerance),
            lambda share: _adjust(weight_tolerance=share or 0.0),
        )(
            "Tolerance in points (%)",
            min_value=0.0,
            max_value=100.0,
            step=0.5,
            format="%g",
            help="Also accept plans whose points are this far below the most.",
        )


def _objective() -> None:
    bound(st.selectbox, "sidebar.objective", state.objective(), state.set_objective)(
        "Objective",
        list(OBJECTIVES),
        format_func=lambda name: OBJECTIVES[name].title,
    )
    st.caption(OBJECTIVES[state.objective()].about)
