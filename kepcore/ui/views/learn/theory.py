"""The last lessons: the price of including everyone, hardness, oracles and testing a proof."""

from collections.abc import Callable
from functools import partial
from itertools import product

import streamlit as st

from kepcore import solve
from kepcore.analysis.trade_offs import find_losses
from kepcore.fairness.coverage import loss_bound
from kepcore.fairness.ellipsoid import Trace, trace_ellipsoid
from kepcore.generate.examples import example
from kepcore.generate.gadgets import (
    WITHOUT_COVER,
    Triples,
    costly_pair,
    made_up,
    row,
    three_dimensional,
)
from kepcore.matching.structure import SWAPS
from kepcore.model import Packing, Pool, Rules
from kepcore.model.tolerances import ROUNDING
from kepcore.model.words import count, listing, percent
from kepcore.present.network import circle
from kepcore.teaching import printed
from kepcore.teaching.by_hand import Pricing, maximin_rounds, perfect_triples
from kepcore.teaching.pictures import (
    Places,
    ellipsoid_figure,
    gadget_places,
    row_places,
    small_network,
    stacked_figure,
)
from kepcore.ui import show
from kepcore.ui.views.learn.basics import LEGEND
from kepcore.ui.views.learn.frame import Lesson, text_of
from kepcore.ui.views.learn.swaps import GALLAI_PLACES
from kepcore.ui.widgets import remembered

LIMITS = (3, 4)
ASKED_LIMIT = LIMITS[-1]

PUZZLE_RULES = Rules(2, 2)
TRIPLES = {f"x{x} y{y} z{z}": (x, y, z) for x, y, z in product((1, 2), repeat=3)}
NAMES = {triple: name for name, triple in TRIPLES.items()}
CANDIDATES = ("x1 y1 z2", "x2 y1 z1", "x2 y2 z1")

EPSILON = 0.01
EVERYONE = "Everyone equally"
SELECTED = "Those it selects"
LEFT_OUT = "Whoever it leaves out"

ROW = "row"
MOST_NAMED = 15  # pairs whose chances fit on the picture
_SPELLINGS: dict[str, Callable[[float], str]] = {
    "chance": percent,
    "number": "{:g}".format,
    "truth": lambda holds: "Yes" if holds else "No",
}


def including(lesson: Lesson) -> None:
    """The price of including everyone."""
    lesson.say("intro")
    task = partial(find_losses, costly_pair(ASKED_LIMIT), Rules(ASKED_LIMIT, 0))
    cost = lesson.compute("cost", task).by_pair["v1"] or 0
    figures = {
        "limit": ASKED_LIMIT,
        "others": ASKED_LIMIT - 1,
        "spoilt": ASKED_LIMIT * (ASKED_LIMIT - 1),
    }
    lesson.predict([0, 1, ASKED_LIMIT - 1, loss_bound(ASKED_LIMIT)], cost, str, **figures)

    with st.container(border=True):
        with st.container(horizontal=True, gap="large"):
            limit = remembered(st.segmented_control, lesson.key("limit"))(
                "Longest cycle",
                LIMITS,
                default=ASKED_LIMIT,
                required=True,
                format_func="{} pairs".format,
            )
            slack = remembered(st.slider, lesson.key("slack"))(
                "Transplants to give up (slack)", 0, 10
            )
        pool = made_up(costly_pair(limit), "A pair that is costly to include")
        rules = Rules(limit, 0, slack=slack)
        lottery = lesson.compute("lottery", partial(solve, pool, rules))
        picture, cards = st.columns([3, 1])
        with picture:
            network = small_network(pool, _ring_of_rings(limit), chances=lottery.probabilities)
            lesson.graph(network, "pool", "Each pair's chance", 420)
        cards.metric("Chance of v1", percent(lottery.probabilities["v1"]), border=True)
        cards.metric("Planned transplants", f"{lottery.expected_transplants:.3g}", border=True)
        fewest = min(len(plan.pairs) for plan in lottery.packings)
        cards.metric("Smallest plan", fewest, border=True)
    lesson.close(pool, rules)


def _ring_of_rings(limit: int) -> Places:
    """v1 at the top of its ring, and each other ring outside the pair that it shares."""
    ring = [complex(*point) for point in circle(limit, 0.85)]
    points = [*ring, *(2 * own - own * at / ring[0] for own in ring[1:] for at in ring[1:])]
    return {f"v{n}": (1.15 * point.real, point.imag) for n, point in enumerate(points, 1)}


def gadget(lesson: Lesson) -> None:
    """Why chains are hard: a pool that solves a puzzle."""
    start = [NAMES[triple] for triple in WITHOUT_COVER]
    lesson.say("intro")
    for name in CANDIDATES:
        pool, plan = _solved(lesson, name, [*WITHOUT_COVER, TRIPLES[name]])
        if len(plan.pairs) == len(pool.pairs):
            break
    solution = _named(perfect_triples([*WITHOUT_COVER, TRIPLES[name]]) or ())
    lesson.predict(
        CANDIDATES, name, start=_named(WITHOUT_COVER), solution=solution, pairs=len(pool.pairs)
    )

    with st.container(border=True):
        picked = remembered(st.pills, lesson.key("triples"))(
            "The puzzle's triples", list(TRIPLES), default=start, selection_mode="multi"
        )
        triples = [TRIPLES[name] for name in picked]
        if any(len({triple[axis] for triple in triples}) < 2 for axis in range(3)):
            st.info(lesson.text("too_few"))
            return
        pool, plan = _solved(lesson, "picked", triples)
        cover = perfect_triples(triples)
        sizes = {"reached": len(plan.pairs), "pairs": len(pool.pairs)}
        lesson.say("solved" if cover else "unsolved", solution=_named(cover or ()), **sizes)
        show.legend({name: colour for name, colour in LEGEND.items() if "cycle" not in name})
        network = small_network(pool, gadget_places(triples), plan=plan)
        lesson.graph(network, "pool", "The puzzle as a pool, with a best plan in bold", 380)
    lesson.close(pool, PUZZLE_RULES)


def _solved(lesson: Lesson, slot: str, triples: Triples) -> tuple[Pool, Packing]:
    pool = made_up(three_dimensional(triples), "A puzzle as a pool")
    return pool, lesson.compute(slot.replace(" ", ""), partial(solve, pool, PUZZLE_RULES)).packings[
        0
    ]


def _named(triples: Triples) -> str:
    return listing([f"({NAMES[triple]})" for triple in triples])


def oracle(lesson: Lesson) -> None:
    """Column generation step by step, beside the ellipsoid shrinking."""
    pool = example("path-of-7")
    lesson.say("intro")
    rounds = lesson.compute("rounds", partial(maximin_rounds, pool, SWAPS))
    trace = lesson.compute("trace", partial(trace_ellipsoid, pool, SWAPS, "maximin", EPSILON))
    priced = {pair for pair, price in rounds[1].prices.items() if price}
    right = LEFT_OUT
    if priced == set(pool.pairs):
        right = EVERYONE
    elif priced & rounds[0].plan.pairs:
        right = SELECTED
    lowest = listing([percent(step.lowest) for step in rounds[:-1]], 9)
    options = [EVERYONE, SELECTED, LEFT_OUT]
    lesson.predict(
        options, right, priced=listing(sorted(priced)), lowest=lowest, rounds=len(rounds)
    )

    left, right_half = st.columns(2, border=True)
    with left:
        _columns(lesson, rounds)
    with right_half:
        _ellipsoid(lesson, trace)
    lesson.close(pool, SWAPS, objective="maximin")


def _columns(lesson: Lesson, rounds: list[Pricing]) -> None:
    number = remembered(st.slider, lesson.key("round"))(
        "**Column generation:** round", 1, len(rounds)
    )
    now = rounds[number - 1]
    draws = [(step.plan, share) for step, share in zip(rounds, now.shares, strict=False)]
    figure = stacked_figure(list(now.chances), draws[:-1] if now.proved else draws, 320)
    lesson.chart(figure, "columns", "Each pair's chance, from the plans known so far")
    by_price: dict[str, list[str]] = {}
    for pair, price in now.prices.items():
        if price > ROUNDING:
            by_price.setdefault(f"{price:.2f}", []).append(pair)
    prices = "; ".join(
        f"{price} for pair{'s' * (len(pairs) > 1)} {listing(pairs, 9)}"
        for price, pairs in by_price.items()
    )
    left = listing([pair for pair in now.chances if pair not in now.plan.pairs])
    figures = {"prices": prices, "left": left, "worth": f"{now.worth:.2f}"}
    lesson.say("proved" if now.proved else "improved", lowest=percent(now.lowest), **figures)


def _ellipsoid(lesson: Lesson, trace: Trace) -> None:
    number = remembered(st.slider, lesson.key("cut"))(
        "**Ellipsoid method:** cut", 1, len(trace.steps)
    )
    step = trace.steps[number - 1]
    figure = ellipsoid_figure(trace, number - 1, trace.pairs[0], trace.pairs[-1], 320)
    lesson.chart(figure, "ellipsoid", "The ellipsoid's shadow on two pairs' chances")
    lesson.say(
        "ellipsoid",
        dimensions=len(trace.pairs),
        reason=lesson.text(f"reasons.{step.reason}"),
        calls=count(step.oracle_calls, "question"),
        value=percent(step.value),
        upper=percent(step.upper),
    )


def proofs(lesson: Lesson) -> None:
    """The small graphs on which the paper's printed algorithms need their corrections."""
    lesson.say("intro")
    shortest = lesson.compute("shortest", partial(printed.shortest_failing_row))
    failure = lesson.compute("failure", partial(printed.try_formula, row(shortest)))
    figures = {"printed": percent(failure.printed), "exact": percent(failure.exact)}
    lesson.predict([3, 5, 7, 9], shortest, "{} pairs".format, **figures)

    cases = text_of(lesson.name)["cases"]
    with st.container(border=True):
        choice, length = st.columns([3, 2], gap="medium")
        name = remembered(choice.selectbox, lesson.key("case"))(
            "Claim to test", cases, format_func=lambda n: cases[n]["title"]
        )
        places: Places | None = GALLAI_PLACES if name == "edmonds-gallai" else None
        if name == ROW:
            pool = row(remembered(length.slider, lesson.key(ROW))("Pairs in the row", 2, 11, 3))
            rules = SWAPS
            places = row_places(pool)
            task = partial(printed.try_formula, pool)
        else:
            unnamed, rules = printed.COUNTEREXAMPLES[name]
            pool = made_up(unnamed, cases[name]["title"])
            task = partial(printed.try_counterexample, name)
        lesson.say(f"cases.{name}.claim")
        trial = lesson.compute("trial", task)
        _verdict(lesson, name, trial)
        if not trial.agrees:
            lesson.say(f"cases.{name}.why")
        named = len(pool.pairs) <= MOST_NAMED
        chances = trial.lottery.probabilities if named else None
        plan = None if named else trial.lottery.packings[0]
        swaps = rules.max_cycle == 2 and not pool.altruists
        network = small_network(pool, places, plan=plan, chances=chances, lines=swaps)
        shown = (
            "The pool, with its exact leximin chances" if named else "The pool, with a best plan"
        )
        lesson.graph(network, "pool", shown, 300 if named else 560)
        st.caption(f"{shown}.")
    lesson.close(pool, rules)


def _verdict(lesson: Lesson, name: str, trial: printed.Trial) -> None:
    spell = _SPELLINGS[lesson.text(f"cases.{name}.kind")]
    figure = lesson.text(f"cases.{name}.figure")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.metric(f"{figure}, as printed", spell(trial.printed), border=True)
        st.metric(f"{figure}, exact", spell(trial.exact), border=True)
        if trial.agrees:
            st.badge("They agree", icon=":material/check:", color="green")
        else:
            st.badge("They differ", icon=":material/close:", color="orange")
