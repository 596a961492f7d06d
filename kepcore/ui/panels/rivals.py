"""One group of rivals, shown the same way on the Structure and Patient pages."""

from functools import partial

import streamlit as st

from kepcore.analysis.competition import Competition, Rivals, find_competition
from kepcore.model import Lottery
from kepcore.present.chances import CHANCE
from kepcore.reports.tables import chances_table
from kepcore.ui import jobs, show, state
from kepcore.ui.text import safe
from kepcore.wording import competition as sentences


def current_competition(lottery: Lottery) -> Competition | None:
    """The groups of rivals in the visitor's lottery, once they are found."""
    if lottery.status != "optimal":
        st.info("The groups of rivals need a lottery that is proved. Let it finish first.")
        return None
    task = partial(find_competition, state.pool(), lottery)
    return jobs.run("competition", task, label="Finding who competes with whom").value


def group_detail(found: Competition, group: Rivals) -> None:
    """A group's places, its bottleneck and its pairs."""
    story = f"{sentences.places_sentence(found, group)} {sentences.bottleneck_sentence(group)}"
    st.markdown(f"**{sentences.name(found, group)}.** {safe(story)}")
    table = chances_table(state.pool(), found.lottery, group.pairs).without("Outlook")
    show.table(table, "rivals", caveats=[story, *show.about(found.lottery)], bars=[CHANCE])
