"""Column generation step by step, beside the ellipsoid shrinking."""

from functools import partial

import streamlit as st

from kepcore.fairness.ellipsoid import Trace, trace_ellipsoid
from kepcore.generate.examples import example
from kepcore.matching.structure import SWAPS
from kepcore.model.tolerances import ROUNDING
from kepcore.model.words import count, listing, percent
from kepcore.teaching.charts import ellipsoid_figure, stacked_figure
from kepcore.teaching.stepwise import Pricing, maximin_rounds
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import remembered

EPSILON = 0.01
PRICED = ("Everyone equally", "Those it selects", "Whoever it leaves out")


def draw(lesson: Lesson) -> None:
    pool = example("path-of-7")
    lesson.say("intro")
    rounds = lesson.compute("rounds", partial(maximin_rounds, pool, SWAPS))
    trace = lesson.compute("trace", partial(trace_ellipsoid, pool, SWAPS, "maximin", EPSILON))
    priced = {pair for pair, price in rounds[1].prices.items() if price}
    right = PRICED[0 if priced == set(pool.pairs) else 1 if priced & rounds[0].plan.pairs else 2]
    lowest = listing([percent(step.lowest) for step in rounds[:-1]], 9)
    lesson.predict(PRICED, right, priced=listing(sorted(priced)), lowest=lowest, rounds=len(rounds))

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
    step, ends = trace.steps[number - 1], (trace.pairs[0], trace.pairs[-1])
    figure = ellipsoid_figure(trace, number - 1, ends[0], ends[1], 320)
    lesson.chart(figure, "ellipsoid", "The ellipsoid's shadow on two pairs' chances")
    lesson.say(
        "ellipsoid",
        dimensions=len(trace.pairs),
        reason=lesson.text(f"reasons.{step.reason}"),
        calls=count(step.oracle_calls, "question"),
        value=percent(step.value),
        upper=percent(step.upper),
    )
