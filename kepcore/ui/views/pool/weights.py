"""Weighing the possible transplants by an editable table of points."""

from dataclasses import dataclass, field, replace
from typing import NoReturn

import pandas as pd
import streamlit as st

from kepcore.analysis.trade_offs.tolerance import suggested_tolerance
from kepcore.clinical.points import SCHEMES, PointsTable, parse_points, points_table, with_points
from kepcore.clinical.summary import describe_weights
from kepcore.model import Pool, Rules
from kepcore.studies.committee.points import points_last
from kepcore.ui import page, state, widgets
from kepcore.ui.text import safe
from kepcore.ui.views.pool.changes import commit, errors_in_place, saved_table, show_receipt


@dataclass
class _Drafts:
    """Each scheme's points as edited. A new ``version`` clears the cells typed."""

    tables: dict[str, PointsTable] = field(default_factory=dict)
    version: int = 0


def weights_panel(pool: Pool) -> None:
    """Say what the weights are now, and offer points in their place."""
    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown(f"**{describe_weights(pool)}**")
        if pool.decisions.points is not None:
            name = safe(pool.decisions.points_name)
            st.markdown(f"They are {name} points, and are worked out again after every edit.")
        st.markdown("Weights count only under rules that have the criterion *most weight*.")
        scheme = widgets.remembered(st.radio, "pool.scheme")(
            "Points",
            SCHEMES,
            format_func=SCHEMES.__getitem__,
            horizontal=True,
        )
    with right:
        table = _points_editor(scheme)
    with left:
        with st.container(horizontal=True):
            apply = st.button("Use these points", type="primary", disabled=table is None)
            level = st.button("Make all weights 1")
        with errors_in_place():
            if level:
                commit(with_points(pool, None).with_notes("Every weight is 1."))
            if apply and table:
                commit(with_points(pool, table))
        show_receipt()
        if "weight" not in state.rules().criteria:
            _offer_rules(state.rules())


def _offer_rules(rules: Rules) -> None:
    st.caption(
        "The rules in the sidebar ignore weights at present. Fine points nearly always leave one "
        "best plan, and so no lottery, unless the rules allow a tolerance."
    )
    tolerance = suggested_tolerance(state.pool())
    if st.button(f"Add most weight to the rules, within {tolerance:g}%"):
        state.set_rules(replace(points_last(rules), weight_tolerance=tolerance))
        st.rerun()


def _points_editor(scheme: str) -> PointsTable | None:
    """The table as edited, or ``None`` while a cell is wrong."""
    published = points_table(scheme)
    drafts = state.local(_Drafts)
    table = drafts.tables.get(scheme, published)
    frame = st.data_editor(
        pd.DataFrame({"Item": table.labels, "Points": list(table.points.values())}),
        column_config={"Points": st.column_config.NumberColumn(required=True, width="small")},
        disabled=["Item"],
        hide_index=True,
        key=f"pool.points-cells-{scheme}-{drafts.version}",
    )
    edited = None
    with errors_in_place():
        points = dict(zip(table.points, frame["Points"].tolist(), strict=True))
        if points != dict(table.points):
            table = replace(
                table, name=f"adjusted {table.name.removeprefix('adjusted ')}", points=points
            )
        edited = drafts.tables[scheme] = table
    page.notes([f"Not an official table: change any figure. {table.source}"])
    with st.container(horizontal=True):
        if st.button("Reset", key="pool.reset-points", disabled=table == published):
            _use(scheme, published)
        if opened := saved_table("points", table.to_json(), f"{scheme}-points.json", parse_points):
            _use(scheme, opened)
    return edited


def _use(scheme: str, table: PointsTable) -> NoReturn:
    drafts = state.local(_Drafts)
    drafts.tables[scheme] = table
    drafts.version += 1
    st.rerun()
