"""The five-minute tour: one claim and one large picture at a time."""

import html
import random
from collections.abc import Callable
from functools import partial

import streamlit as st

from kepcore.analysis.compare.comparison import DEFAULT_RUNS
from kepcore.generate.examples import DEFAULT_EXAMPLE, EXAMPLES, example
from kepcore.model import InputError
from kepcore.model.assets import ASSETS
from kepcore.model.words import DISCLAIMER, count, natural_order, percent
from kepcore.present import palette
from kepcore.present.plan import plan_network
from kepcore.present.tickets import tickets_figure
from kepcore.programme.tickets import issue_tickets
from kepcore.teaching.tour import (
    Brick,
    Contrast,
    contrast,
    dice_seed,
    recap_html,
    sizes_figure,
    wall_html,
)
from kepcore.ui import page, show
from kepcore.ui.show import exchange_legend, graph
from kepcore.ui.views.learn.frame import Lesson, open_pool
from kepcore.ui.widgets import remembered

RUNS = 5  # of the usual solver with its seed fixed
RESEEDED = 20  # runs that each have a new seed
DICE = 10
POOL = example(DEFAULT_EXAMPLE)
RULES = EXAMPLES[DEFAULT_EXAMPLE].rules
TOUR = Lesson("tour")
PASSED_OVER = palette.HIGHLIGHT
PICKED = palette.PRIMARY
GREY = palette.NEUTRAL


def go(step: int) -> None:
    """Show a step, counting from 1."""
    st.query_params.from_dict({"tour": str(step)})


def draw() -> None:
    """Draw the step that the address asks for."""
    numbers = {str(number): number for number in range(1, len(STEPS) + 1)}
    number = numbers.get(st.query_params["tour"], 1)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(number / len(STEPS), f"The five-minute tour: step {number} of {len(STEPS)}")
        st.button(
            "Back",
            "tour-back",
            on_click=go,
            args=(number - 1,),
            disabled=number == 1,
            shortcut="PageUp",
        )
        last = number == len(STEPS)
        st.button(
            "Next",
            "tour-next",
            type="primary",
            on_click=go,
            args=(number + 1,),
            disabled=last,
            shortcut="PageDown",
        )
    st.html(ASSETS / "lessons" / "tour.css")
    with st.container(key="tour"), st.container(key=f"tour-{number}"):
        STEPS[number - 1]()
    page.notes([" ".join([*POOL.caveats, DISCLAIMER])])
    if number == 1:
        _contrast()  # while the presenter is still talking


def _contrast() -> Contrast:
    return TOUR.compute("contrast", partial(contrast, POOL, RULES, RUNS, RESEEDED))


def _claim(step: str, **figures: object) -> None:
    claim, detail = (html.escape(TOUR.text(f"{step}.{p}", **figures)) for p in ("claim", "detail"))
    st.html(f'<h1>{claim}</h1><p class="detail">{detail}</p>')


def _key(colours: dict[str, str]) -> None:
    with st.container(key="tour-key"):
        show.legend(colours)


def _wall(both: Contrast, brick: Callable[[str], Brick], key: dict[str, str]) -> None:
    """Those passed over first, and each pair in the same place at every step."""
    chances = both.lottery.probabilities
    missed = set(both.passed_over)
    pairs = sorted(POOL.pairs, key=natural_order)
    pairs.sort(key=lambda pair: (pair not in missed, not chances[pair], round(chances[pair], 6)))
    st.html(wall_html(list(map(brick, pairs))))
    _key(key)


def _pool() -> None:
    altruists = count(len(POOL.altruists), "altruist")
    _claim("pool", pairs=len(POOL.pairs), arcs=f"{len(POOL.arcs):,}", altruists=altruists)
    st.html(wall_html([Brick(p.id, GREY, note=p.blood_group or "") for p in POOL.patients]))
    _key({"A pair: a patient and their donor. The letter is the patient's blood group.": GREY})


def _plan() -> None:
    plan = _contrast().plans[0]
    _claim("plan", size=len(plan.pairs), pairs=len(POOL.pairs))
    alt = f"A plan of {len(plan.pairs)} transplants, in cycles and chains"
    network = plan_network(POOL, plan)
    graph(network, "tour-plan", height=350, alt=alt, download=False)
    with st.container(key="tour-key"):
        exchange_legend(network)


def _passed_over() -> None:
    both = _contrast()
    missed = both.passed_over
    out = len(POOL.pairs) - len(both.lottery.coverable)
    size = len(both.plans[0].pairs)
    still = len(both.passed_over_by_any_seed)
    _claim("passed_over", missed=len(missed), size=size, reseeded=RESEEDED, still=still)

    def brick(pair: str) -> Brick:
        share = sum(pair in plan.pairs for plan in both.plans) / RUNS
        if pair in missed:
            return Brick(pair, PASSED_OVER, 0, percent(share))
        return Brick(pair, PICKED, share, percent(share)) if share else Brick(pair, GREY)

    picked = len(both.lottery.coverable) - len(missed)
    key = {f"Passed over: {len(missed)}": PASSED_OVER, f"Picked: {picked}": PICKED}
    _wall(both, brick, key | {f"In no best plan: {out}": GREY})


def _chances() -> None:
    both = _contrast()
    chances = both.lottery.probabilities
    missed = both.passed_over
    low, high = (percent(end(chances[pair] for pair in missed)) for end in (min, max))
    _claim("chances", missed=len(missed), low=low, high=high, giving=len(both.giving_way))

    def brick(pair: str) -> Brick:
        if pair not in both.lottery.coverable:
            return Brick(pair, GREY)
        colour = PASSED_OVER if pair in missed else PICKED
        return Brick(pair, colour, chances[pair], percent(chances[pair]))

    _wall(
        both,
        brick,
        {"Passed over before": PASSED_OVER, "Picked before": PICKED, "In no best plan": GREY},
    )


def _cost() -> None:
    both = _contrast()
    usual = len(both.plans[0].pairs)
    lottery = both.lottery
    fewest = min(len(plan.pairs) for plan in lottery.packings)
    cost = count(usual - fewest, "transplant") if fewest < usual else "no transplant"
    _claim("cost", cost=cost, plans=len(lottery.packings), fewest=fewest, usual=usual)
    alt = "The planned transplants of the usual plan and of each plan in the lottery"
    show.chart(sizes_figure(usual, lottery), "tour-sizes", alt=alt, download=False)


def _draw() -> None:
    both = _contrast()
    tickets = issue_tickets(both.lottery.with_secret("tour"))  # the same on every computer
    drawn = fault = None
    if seed := dice_seed(TOUR.value("seed", "")):
        try:
            drawn = tickets.draw(seed)
        except InputError as error:
            fault = error
    chosen = drawn.packing.pairs if drawn else frozenset()
    figures = {"tickets": f"{tickets.total:,}", "plans": sum(map(bool, tickets.counts))}
    if drawn:
        saved = len(chosen.intersection(both.passed_over))
        _claim("drawn", ticket=f"{drawn.ticket:,}", plan=drawn.plan, size=len(chosen), saved=saved)
    else:
        _claim("draw", dice=DICE, **figures)

    def roll() -> None:
        TOUR.remember("seed", " ".join(str(random.randint(1, 6)) for _ in range(DICE)))

    with st.container(horizontal=True, vertical_alignment="center"):
        hint = "Type the dice rolls and press Enter"
        remembered(st.text_input, TOUR.key("seed"))(
            "Seed", placeholder=hint, label_visibility="collapsed"
        )
        st.button("Roll for me", icon=":material/casino:", on_click=roll)
    if fault:
        page.problem(fault)
    if not drawn:
        figure = tickets_figure(tickets).update_layout(height=300).update_traces(textfont_size=18)
        figure.update_xaxes(tickfont_size=16, title_font_size=18)
        show.chart(figure, "tour-tickets", alt="The tickets, cut into plans", download=False)
        return

    def brick(pair: str) -> Brick:
        colour = PASSED_OVER if pair in both.passed_over else PICKED
        return Brick(pair, colour, 1) if pair in chosen else Brick(pair, GREY)

    names = {"Selected, and passed over before": PASSED_OVER, "Selected": PICKED}
    _wall(both, brick, names | {"Not selected this time": GREY})


def _onward() -> None:
    both = _contrast()
    usual = both.plans[0].pairs
    lottery = both.lottery
    chances = [lottery.probabilities[pair] for pair in lottery.coverable]
    _claim("onward", more=len(both.passed_over), runs=DEFAULT_RUNS)
    lowest = percent(float(not both.passed_over)), percent(min(chances))
    rows = {
        "Planned transplants": (len(usual), f"{lottery.expected_transplants:.3g}"),
        "Pairs with a chance of being selected": (len(usual), sum(map(bool, chances))),
        f"Lowest chance of the {len(chances)} in a best plan": lowest,
    }
    st.html(recap_html(rows))
    with st.container(horizontal=True):
        open_pool(POOL, RULES, "compare", label="Compare with other methods")
        open_pool(POOL, RULES, "draw", label="Hold a recorded draw")
        if st.button("Use your own pool", icon=page.PAGES["pool"]):
            page.go("pool")
        first = partial(st.query_params.from_dict, {"lesson": "1"})
        st.button("Start the lessons", icon=page.PAGES["learn"], on_click=first)


STEPS = (_pool, _plan, _passed_over, _chances, _cost, _draw, _onward)
