"""The rows of the visitor's policy, in a dialog; and the controls on pages that change it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from statistics import median_high
from typing import Any, NoReturn

import pandas as pd
import streamlit as st

from kepcore.analysis.trade_offs import points_last, suggested_tolerance
from kepcore.clinical import HIGHLY_SENSITISED
from kepcore.clinical.fields import fields_of
from kepcore.clinical.points import scoring_of
from kepcore.clinical.policy import Policy
from kepcore.clinical.summary import describe_weights
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.errors import at
from kepcore.model.groups import one_of
from kepcore.model.notes import NoteKind
from kepcore.model.words import count, natural_order
from kepcore.present.policy import NOTHING_TO_DRAW, breakdown_parts
from kepcore.storage.policy import SCHEMES, points_table
from kepcore.storage.record import plain
from kepcore.ui import page, show, state
from kepcore.ui.text import safe
from kepcore.ui.widgets import bound

_KINDS = {
    "Priority": "a multiple of everyone else's chance to aim for",
    "Floor": "the fewest of the group to be selected, on average",
    "Cap": "the most of the group in any one plan, such as a hospital's theatre slots",
}
_USUAL_LIMITS = {"cpra": f">={HIGHLY_SENSITISED:g}", "age": "<18", "waiting_days": ">=365"}
_MOST_VALUES = 500  # of one column, in a list to choose from
_ROW_HEIGHT = 35
_MOST_ROWS_SHOWN = 7


@dataclass
class _Editor:
    """
    The open dialog.

    Parameters
    ----------
    opened_with
        The policy to go back to. It is ``None`` while the dialog is shut.
    shown, version
        The policy that the tables started from. A new version forgets what was typed in them.
    """

    opened_with: Policy | None = None
    shown: Policy = field(default_factory=Policy)
    version: int = 0


def edit_button(label: str, key: str = "page", **look: Any) -> None:
    """A button that opens the policy's rows."""
    st.button(label, f"policy.edit.{key}", on_click=_open, icon=":material/edit:", **look)


def dialog() -> None:
    """Draw the dialog, if it is open. Each edit that makes sense takes effect at once."""
    if state.local(_Editor).opened_with is not None:
        st.dialog("Points, caps and priorities", width="large", on_dismiss=_shut)(_contents)()


def include_switch(pair: str) -> None:
    """Offer to count only the plans that select a pair."""

    def switch(on: bool) -> None:
        others = [other for other in state.rules().include if other != pair]
        state.set_rules(replace(state.rules(), include=(*others, pair) if on else tuple(others)))

    bound(st.toggle, f"include.{pair}", pair in state.rules().include, switch)(
        "Require this pair in every plan",
        help="As for a patient whose donor has already given. It changes the policy on every page.",
    )


def tolerance_offer(lottery: Lottery) -> None:
    """Where points leave nothing to draw, offer a tolerance; or offer to take one back."""
    rules = state.rules()
    if rules.weight_tolerance:
        strict = replace(rules, weight_tolerance=0.0)
        label = f"Take back the {rules.weight_tolerance:g}% tolerance"
        st.button(label, on_click=state.set_rules, args=(strict,), icon=":material/undo:")
        return
    decided = all(chance in (0, 1) for chance in lottery.probabilities.values())
    if lottery.status == "optimal" and "weight" in rules.criteria and lottery.coverable and decided:
        st.info(NOTHING_TO_DRAW)
        tolerance = suggested_tolerance(state.pool())
        tolerant = replace(points_last(rules), weight_tolerance=tolerance)
        st.button(f"Allow a {tolerance:g}% tolerance", on_click=state.set_rules, args=(tolerant,))


def transplant_points(donor: str, patient: str) -> None:
    """Which rows gave a transplant its points, if the policy or the pool has any."""
    pool = state.problem().pool
    if scoring := scoring_of(pool):
        show.parts(breakdown_parts(scoring.breakdown(pool, donor, patient)))


def _open() -> None:
    state.local(_Editor).opened_with = state.policy()
    _start_from(state.policy())


def _shut() -> None:
    state.local(_Editor).opened_with = None


def _start_from(policy: Policy) -> None:
    editor = state.local(_Editor)
    editor.shown = policy
    editor.version += 1


def _redraw(policy: Policy) -> NoReturn:
    state.set_policy(policy)
    _start_from(policy)
    st.rerun()


def _key(name: str) -> str:
    return f"policy.{name}.{state.local(_Editor).version}"


def _contents() -> None:
    editor = state.local(_Editor)
    pool = state.pool()
    name = st.text_input("The policy's name", editor.shown.name, key=_key("name"), width=420)
    if name.strip() != state.policy().name:
        state.set_policy(replace(state.policy(), name=name.strip()))
    sound = [_points(editor.shown, pool), _forbid(editor.shown), _groups(editor.shown, pool)]
    _single_pairs(pool)
    if all(sound):
        _effect_on_the_pool()
    with st.container(horizontal=True):
        if st.button("Done", type="primary", disabled=not all(sound)):
            _shut()
            st.rerun()
        if st.button("Undo these edits", icon=":material/undo:"):
            state.set_policy(editor.opened_with or state.policy())
            _shut()
            st.rerun()


def _points(shown: Policy, pool: Pool) -> bool:
    st.subheader("Points", anchor=False)
    st.caption("A transplant is worth the sum of the rows that apply to it.")
    columns = {
        "name": st.column_config.TextColumn("Name", width=190),
        "when": st.column_config.TextColumn("When", width=330, help="Empty for every transplant."),
        "per": st.column_config.TextColumn("For each", width=200, help="Multiplies the points."),
        "points": st.column_config.NumberColumn("Points", width=80, format="%g", default=0),
    }
    rows = _table("points", columns, [vars(row) for row in shown.points])
    sound = _take(lambda policy: replace(policy, points=rows))
    tables = {f"Use {title} points": points_table(name) for name, title in SCHEMES.items()}
    if scoring_of(pool).points:
        tables["Use the pool's own rows"] = scoring_of(pool)
    with st.container(horizontal=True, vertical_alignment="center"):
        for label, table in tables.items():
            if st.button(label, help="A starting point, and not an official table."):
                _redraw(replace(state.policy(), points=table.points))
        if rows and st.button("Remove all points", type="tertiary"):
            _redraw(replace(state.policy(), points=()))
        with st.popover("What can I write?", icon=":material/help:", type="tertiary"):
            _guide(pool)
    rules = state.rules()
    if not rows:
        st.caption(safe(f"With no rows, the pool's own weights count. {describe_weights(pool)}"))
    elif "weight" not in rules.criteria:
        st.warning("These points decide nothing yet: *most points* is not among the criteria.")
        st.button("Add most points as the last criterion", on_click=_choose_by_points)
    return sound


def _choose_by_points() -> None:
    state.set_rules(points_last(state.rules()))


def _guide(pool: Pool) -> None:
    st.markdown(
        "**When** is a condition, such as `patient.cpra >= 95 and donor.hospital != "
        "patient.hospital` or `patient.blood_group in ['O', 'B']`.\n\n"
        "**For each** is an amount, such as `abs(donor.age - patient.age)` or "
        "`patient.waiting_days / 365`.\n\n"
        "A missing value earns no points. In a forbidding row, it forbids. This pool's fields are:"
    )
    by_subject = groupby(fields_of(pool), key=lambda field: field.subject)
    for subject, fields in by_subject:
        names = ", ".join(str(field).partition(".")[2] for field in fields)
        st.markdown(f"`{subject}.` {safe(names)}")


def _forbid(shown: Policy) -> bool:
    st.subheader("Forbidden transplants", anchor=False)
    st.caption("For example: `donor.age - patient.age > 30`. A missing value forbids.")
    columns = {
        "name": st.column_config.TextColumn("Name", width=190),
        "when": st.column_config.TextColumn("When", width=610),
    }
    rows = _table("forbid", columns, [vars(row) for row in shown.forbid])
    return _take(lambda policy: replace(policy, forbid=rows))


def _groups(shown: Policy, pool: Pool) -> bool:
    st.subheader("Priorities, floors and caps", anchor=False)
    st.caption(" ".join(f"A **{kind.lower()}** is {meaning}." for kind, meaning in _KINDS.items()))
    columns = {
        "kind": st.column_config.SelectboxColumn(
            "Kind", width=190, options=list(_KINDS), default="Priority"
        ),
        "group": st.column_config.TextColumn("Group", width=530, help="Such as cpra>=80."),
        "number": st.column_config.NumberColumn("Amount", width=80, format="%g"),
    }
    by_kind = {"Priority": shown.priorities, "Floor": shown.floors, "Cap": shown.rules.at_most}
    held = [
        {"kind": kind, "group": group, "number": number}
        for kind, groups in by_kind.items()
        for group, number in groups.items()
    ]
    rows = _table("groups", columns, held)
    sound = _take(lambda policy: _with_groups(policy, rows))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        kind = st.selectbox("Add a", list(_KINDS), key="policy.add.kind", width=150)
        group = st.selectbox(
            "For the group",
            list(_usual_groups(pool)),
            key="policy.add.group",
            format_func=lambda group: f"{group} ({count(len(pool.groups.members(group)), 'pair')})",
            width=330,
        )
        number = st.number_input("Amount", 0.0, value=2.0, step=1.0, format="%g", width=140)
        if st.button("Add to the table", icon=":material/add:", disabled=not (sound and group)):
            others = [row for row in rows if (row["kind"], row["group"]) != (kind, group)]
            added = [*others, {"kind": kind, "group": group, "number": number}]
            if _take(lambda policy: _with_groups(policy, added)):
                _redraw(state.policy())
    return sound


def _usual_groups(pool: Pool) -> Iterator[str]:
    """Groups to choose from, so that nobody has to write a condition."""
    for name, trait in pool.groups.traits.items():
        if not trait.numeric:
            yield from (one_of(name, [text]) for text in trait.texts[:_MOST_VALUES])
        elif name in _USUAL_LIMITS:
            yield name + _USUAL_LIMITS[name]
        else:
            yield f"{name}>={median_high(map(float, trait.values.values())):.10g}"
    pairs = sorted(pool.pairs, key=natural_order)[:_MOST_VALUES]
    yield from (one_of("id", [pair]) for pair in pairs)


def _with_groups(policy: Policy, rows: Sequence[dict[str, Any]]) -> Policy:
    by_kind: dict[str, dict[str, Any]] = {kind: {} for kind in _KINDS}
    for number, row in enumerate(rows, 1):
        with at(f"Row {number}"):
            if "" in row.values():
                raise InputError("It needs a kind, a group and an amount.")
            if row["group"] in by_kind[row["kind"]]:
                raise InputError(f"{row['group']} has a {row['kind'].lower()} already. Keep one.")
            by_kind[row["kind"]][row["group"]] = plain(row["number"])
    rules = replace(policy.rules, at_most=by_kind["Cap"])
    return replace(policy, rules=rules, priorities=by_kind["Priority"], floors=by_kind["Floor"])


def _single_pairs(pool: Pool) -> None:
    def change(**rules: Any) -> None:
        state.set_rules(replace(state.rules(), **rules))

    def carry(weight: float | None) -> None:
        state.set_policy(replace(state.policy(), carry_over=weight or 0.0))

    st.subheader("Single pairs", anchor=False)
    policy = state.policy()
    include = list(policy.rules.include)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        bound(st.multiselect, "policy.include", include, lambda pairs: change(include=pairs))(
            "Pairs that every plan must select",
            sorted({*pool.pairs, *include}, key=natural_order),
            placeholder="None",
            width=420,
        )
        bound(st.number_input, "policy.carry-over", float(policy.carry_over), carry)(
            "Carry-over",
            min_value=0.0,
            step=0.5,
            format="%g",
            width=140,
            help="For pairs who had a chance in an earlier run, and lost the draw. At 1, one lost "
            "draw doubles a pair's priority, and two treble it.",
        )
    compatible = count(len({arc.patient for arc in pool.own_matches}), "pair")
    own_donors = policy.rules.own_donors
    bound(st.toggle, "policy.own-donors", own_donors, lambda on: change(own_donors=on))(
        f"Compatible pairs may use their own donors ({compatible} here)",
        help="As a cycle of one, so that joining the exchange never costs them a transplant.",
    )


def _effect_on_the_pool() -> None:
    try:
        pool = state.problem().pool
    except InputError as error:
        page.problem(error)
        return
    page.notes(note for note in pool.notes if note.kind is NoteKind.SCORING)
    if not scoring_of(pool) or not len(pool.arcs):
        return
    with st.expander("Try the rows on one transplant"):
        example = pool.arcs[0]
        donors = pool.arcs.donor_ids
        with st.container(horizontal=True):
            donor = st.selectbox("From donor", donors, donors.index(example.donor), width=220)
            patient = st.selectbox(
                "To patient", pool.pairs, pool.pairs.index(example.patient), width=220
            )
        transplant_points(donor, patient)


def _table(name: str, columns: dict[str, Any], rows: list[dict[str, Any]]) -> Any:
    """The rows as they are edited, with "" in an empty cell. A row with no text yet is left out."""
    kinds = {key: float if key in ("points", "number") else "string" for key in columns}
    frame = pd.DataFrame(rows, columns=list(columns)).astype(kinds)
    frame.index = pd.RangeIndex(1, len(frame) + 1)  # as messages number the rows
    edited = st.data_editor(
        frame,
        column_config=columns,
        num_rows="dynamic",
        hide_index=False,
        placeholder="",
        height=_ROW_HEIGHT * (_MOST_ROWS_SHOWN + 2) if len(rows) > _MOST_ROWS_SHOWN else "content",
        key=_key(name),
    )
    cells = edited.astype(object).where(edited.notna(), "").to_dict("records")
    return [row for row in cells if any(value for key, value in row.items() if key != "kind")]


def _take(edit: Callable[[Policy], Policy]) -> bool:
    """Make an edit to the visitor's policy, or say what is wrong with it."""
    try:
        alone = edit(Policy())
        alone.check(state.pool())
        if edit(state.policy()) != state.policy():
            alone.problem(state.pool())  # a cell that cannot be read shows only now
            state.set_policy(edit(state.policy()))
    except InputError as error:
        page.problem(error)
        return False
    return True
