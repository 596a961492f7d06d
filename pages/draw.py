"""Draw: which plan do we carry out, and how can anyone check the draw?"""

from collections.abc import Callable
from functools import partial

import streamlit as st

from kepcore.charts import chances
from kepcore.charts import draw as charts
from kepcore.draw.tickets import RECIPE, Draw, Tickets, issue_tickets, rounding_sentence
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.formats import Source
from kepcore.model import InputError, Lottery
from kepcore.model.words import count
from kepcore.ui import page, show, state
from kepcore.ui.lottery import current_lottery, lottery_download
from kepcore.ui.plan import plan_view
from kepcore.ui.report import report_panel
from kepcore.verification.saved import SavedLottery


def tickets_for(lottery: Lottery) -> Tickets:
    tickets: Tickets | None = state.kept("tickets")
    if tickets is None or tickets.lottery != lottery:
        tickets = issue_tickets(lottery)
        state.keep("tickets", tickets, of_lottery=True)
    return tickets


def answer(tickets: Tickets, drawn: Draw | None) -> None:
    plans = sum(map(bool, tickets.counts))
    if drawn:
        page.headline(drawn.sentence(), "Anyone with the ticket list and the seed gets the same.")
    elif plans == 1:
        page.headline("The lottery has a single plan, so every seed picks it.")
    else:
        page.headline(
            f"{tickets.total:,} numbered tickets are shared among {count(plans, 'plan')}. "
            "A public seed picks one.",
            rounding_sentence(tickets),
        )
    alt = "The tickets in a row, cut into plans"
    show.chart(charts.tickets_figure(tickets, drawn), "ticket-strip", alt=alt, download=False)


def publish(tickets: Tickets) -> None:
    st.markdown("**1. Publish the fingerprint**")
    st.markdown(
        "It fixes the pool, the rules and the tickets. Announce it, and hand out the ticket list, "
        "before anyone knows the seed. To draw on another day, save the lottery: solving again "
        "can give the same chances from other tickets."
    )
    st.code(tickets.fingerprint, language=None, wrap_lines=True)
    with st.container(horizontal=True):
        show.download("Ticket list", lambda: tickets.published, "tickets.json")
        lottery_download("Lottery file", tickets.lottery)


def pick(tickets: Tickets, drawn: Draw | None) -> None:
    st.markdown("**2. Draw with a public seed**")
    st.markdown(
        "Use something that nobody could know or choose, such as ten dice rolled in the room. "
        "A seed that the organiser picks proves nothing."
    )
    if drawn:
        st.code(drawn.seed, language=None, wrap_lines=True)
        st.button(
            "Discard this draw",
            on_click=state.keep,
            args=("draw", None),
            help="For rehearsal. A real draw is made once, and stands.",
        )
        return
    with st.form("draw.form", border=False):
        example = "For example: 3 6 1 4 4 2 5 1 6 2"
        seed = st.text_input("Seed", placeholder=example, label_visibility="collapsed")
        if st.form_submit_button("Draw the ticket", type="primary"):
            try:
                state.keep("draw", tickets.draw(seed.strip()), of_lottery=True)
                st.rerun()
            except InputError as error:
                page.problem(error)


def announced_earlier() -> None:
    with st.popover("Use a lottery saved earlier", type="tertiary", icon=":material/upload:"):
        file = st.file_uploader("The lottery whose fingerprint was announced", type="json")
        if file and st.button("Use this lottery"):
            try:
                lottery = SavedLottery.read(Source(file.name, file.getvalue())).for_pool(
                    state.pool()
                )
                adopt(lottery)
                st.rerun()
            except InputError as error:
                page.problem(error)


def adopt(lottery: Lottery) -> None:
    if lottery.status != "optimal" or lottery.objective not in OBJECTIVES:
        raise InputError(
            "The dashboard opens only a proved lottery with a built-in objective. "
            "Draw from this one with: kepcore draw FILE --seed TEXT"
        )
    state.set_rules(lottery.rules)
    state.set_objective(lottery.objective)
    state.set_priorities(lottery.priorities)
    state.set_floors(lottery.floors)
    state.keep("lottery", lottery, of_lottery=True)


def ticket_lists(tickets: Tickets) -> None:
    caveats = tickets.lottery.caveats
    st.markdown(rounding_sentence(tickets))
    whole = st.column_config.NumberColumn(format="localized")
    columns = dict.fromkeys(["First ticket", "Last ticket", "Tickets"], whole)
    fine = st.column_config.NumberColumn(format="percent", step=1e-6)
    columns |= dict.fromkeys(["Share of the tickets", chances.CHANCE, chances.DRAWN], fine)
    show.table(charts.tickets_table(tickets), "tickets", caveats=caveats, columns=columns)
    show.table(charts.holdings_table(tickets), "by-pair", caveats=caveats, columns=columns)


def practice(tickets: Tickets) -> None:
    if not chances.by_outlook(tickets.lottery)[chances.IN_LOTTERY]:
        st.info("Every draw selects the same pairs, so there is nothing to practise.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        sizes = [10, 100, 1000, 10_000, 100_000]
        draws = st.segmented_control(
            "Practice draws",
            sizes,
            default=1000,
            format_func="{:,}".format,
            required=True,
            **page.lasting("draw.practice"),
        )
        if st.button("Practise again", icon=":material/replay:"):
            st.session_state["draw.series"] = st.session_state.get("draw.series", 1) + 1
    plans = tickets.practise(draws, st.session_state.get("draw.series", 1))
    said = charts.practice_sentence(tickets, plans)
    st.markdown(said)
    caveats = tickets.lottery.caveats
    show.chart(charts.practice_figure(tickets, plans), "practice", alt=said, caveats=caveats)
    st.caption("Practice uses the real rule with made-up seeds. Dotted lines are the chances.")


def how_to_check(drawn: Draw | None) -> None:
    st.markdown(
        "Save the ticket list as `tickets.json`, and run these five lines of Python beside it. "
        "They need nothing of kepcore."
    )
    st.code(RECIPE.replace("SEED", repr(drawn.seed if drawn else "the seed")), wrap_lines=True)
    st.markdown(
        "The fingerprint must be the one that was announced. The plan drawn is the one in the "
        "list whose tickets, from `first` to `last`, include that ticket."
    )


def the_plan(drawn: Draw) -> None:
    caveats = [drawn.sentence(), *drawn.tickets.lottery.caveats]
    plan_view(state.pool(), drawn.packing, "drawn-plan", caveats=caveats)


page.header("Draw", "Pick the plan to carry out, in a way that anyone can check.")
lottery = current_lottery()
if lottery.status == "optimal" and not lottery.coverable:
    page.headline(chances.chances_sentence(lottery), "So there is nothing to draw.")
    page.no_exchange()
    st.stop()
tickets = tickets_for(lottery)
drawn: Draw | None = state.kept("draw")
if drawn and drawn.tickets.fingerprint != tickets.fingerprint:
    drawn = None
answer(tickets, drawn)
with st.container():
    if state.outdated("draw"):
        st.info(
            "Your earlier draw was for another pool or other choices, so it does not count here."
        )
first, second = st.columns(2, border=True)
with first:
    publish(tickets)
with second:
    pick(tickets, drawn)
    if not drawn:
        announced_earlier()
views: dict[str, Callable[[], object]] = {
    **({"The plan drawn": partial(the_plan, drawn)} if drawn else {}),
    "Practice": partial(practice, tickets),
    "The tickets": partial(ticket_lists, tickets),
    "Check the draw": partial(how_to_check, drawn),
    "Report": partial(report_panel, tickets.lottery),
}
page.tabs(f"draw.tab.{bool(drawn)}", views)
