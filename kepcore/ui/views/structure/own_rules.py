"""Who competes with whom under the visitor's own rules."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import streamlit as st

from kepcore.analysis.competition import Competition, Rivals
from kepcore.analysis.trade_offs.losses import find_losses
from kepcore.charts import blocks
from kepcore.charts.competition import rivals_figure
from kepcore.model.table import WHOLE, Table
from kepcore.present import palette
from kepcore.reports.tables import standings_table
from kepcore.ui import jobs, page, show, state
from kepcore.ui.lottery import current_lottery
from kepcore.ui.panels.rivals import current_competition, group_detail
from kepcore.ui.widgets import bound
from kepcore.wording import competition as sentences
from kepcore.wording.explanation import STANDINGS


@dataclass
class _Opened:
    """One pair of the group that is open, so that the choice outlasts a change of rules."""

    pair: str = ""


def render() -> None:
    if not (found := current_competition(current_lottery())):
        return
    page.headline(sentences.headline(found), sentences.standings_sentence(found))
    views: dict[str, Callable[[], object]] = {
        "Groups of rivals": partial(_groups, found),
        "Each pair's standing": partial(_pairs, found),
        "Cost of including a pair": _losses,
    }
    page.tabs("structure.own-tab", views)


def _groups(found: Competition) -> None:
    sizes = {name: len(found.with_standing(name)) for name in STANDINGS}
    if not found.groups:
        show.legend(
            {f"{STANDINGS[n]}: {size:,}": palette.STANDINGS[n] for n, size in sizes.items()}
        )
        return
    opened = state.local(_Opened)
    group = found.group_of(opened.pair) or found.groups[0]

    def open_group(position: int) -> None:
        opened.pair = found.groups[position].pairs[0]

    with st.container(border=True):
        show.chart(
            rivals_figure(found, group),
            "rivals",
            alt=sentences.headline(found),
            caveats=show.about(found.lottery),
            on_click=open_group,
        )
        st.caption(
            "Each cell is a pair. Click a group to open it: curves then lead to any groups that it "
            "competes with. Groups with the same chance take no place from each other."
        )
    _choose(found, group, opened)
    group_detail(found, group)


def _choose(found: Competition, group: Rivals, opened: _Opened) -> None:
    names = {other.pairs[0]: sentences.name(found, other) for other in found.groups}
    bound(st.selectbox, "structure.group", group.pairs[0], partial(setattr, opened, "pair"))(
        "Group to open", [*names], format_func=names.__getitem__, width=220
    )


def _pairs(found: Competition) -> None:
    show.table(standings_table(found), "standings", caveats=show.about(found.lottery), search=True)


def _losses() -> None:
    """Coverage loss, for which only the limits on cycles and chains count."""
    limits = state.rules().limits
    task = partial(find_losses, state.pool(), limits)
    cost = jobs.run("losses", task, label="Finding what each pair costs").value
    if not cost:
        return
    allowed = limits.describe().partition("; ")[2].replace(";", ",")
    st.markdown(f"**{cost.summary()}** Only your limits count here: {allowed}.")
    if not (groups := cost.groups()):
        return
    with st.container(border=True):
        show.chart(
            blocks.losses_figure(groups), "losses", alt=cost.summary(), caveats=show.about(limits)
        )
        st.caption(f"The paper calls this coverage loss. {cost.describe_bound()}")
    rows = [(pair, lost) for lost in reversed(groups) for pair in groups[lost]]
    table = Table({"Pair": str, "Transplants lost": WHOLE}, tuple(rows))
    show.table(table, "losses", caveats=show.about(limits), search=True)
