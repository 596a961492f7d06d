"""The first lessons: plans, ties, a lottery, and what fair may mean."""

from dataclasses import replace
from functools import partial

import streamlit as st

from kepcore import solve
from kepcore.analysis.compare.comparison import compare
from kepcore.analysis.explain import Exchange
from kepcore.fairness.objective import score
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.generate.examples import EXAMPLES, example
from kepcore.generate.gadgets import FIRST_RULES, first_pool
from kepcore.matching.structure import SWAPS
from kepcore.model.comparison import Comparison
from kepcore.model.tolerances import (
    ACCURACY,
    ROUNDING,
)
from kepcore.model.words import count, listing, percent
from kepcore.present import palette
from kepcore.present.comparison_figures import lorenz_figure
from kepcore.present.scorecard import SCORES
from kepcore.teaching.by_hand import all_exchanges, mixed_chances, plan_of, shuffled_plans
from kepcore.teaching.pictures import row_places, shares_figure, small_network, stacked_figure
from kepcore.ui import show
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import bound, remembered

FIRST_PLACES = {
    **{"A": (0.65, 0), "B": (0, 1), "C": (1.3, 1), "D": (1.95, 0), "E": (2.6, 1)},
    **{"F": (3.65, 1), "G": (4.7, 1), "H": (4.05, 0), "Alt": (3, 0)},
}
LEGEND = {
    "In a swap or cycle": palette.CYCLE,
    "In a chain": palette.CHAIN,
    "Not selected": palette.NEUTRAL,
    "Altruist": palette.ALTRUIST,
}

FILES = 61  # the first, and its shuffles
NOTHING = "Nothing"
WHO = "Who is selected"
HOW_MANY = "The number of transplants"

ASKED_SHARE = 0.7  # the first plan's share in the question

FIGURES = {"Figure 1a": "figure-1a", "Figure 1b": "figure-1b"}
FIGURE_PLACES = {
    "figure-1a": {"v1": (0, 0), "v2": (1.3, 0), "v3": (3, 0), "v4": (2.15, 0.9)},
    "figure-1b": {
        **{"v1": (2.1, 0), "v2": (1.35, 0.8), "v3": (2.85, 0.8)},
        **{"v4": (0.65, 0), "v5": (-0.05, 0.8), "v6": (3.55, 0), "v7": (4.25, 0.8)},
    },
}


def exchanges(lesson: Lesson) -> None:
    """Pick exchanges by hand, and try to match the solver."""
    pool = first_pool()
    on_offer = {exchange.describe(): exchange for exchange in all_exchanges(pool, FIRST_RULES)}
    lesson.say("intro", cycle=FIRST_RULES.max_cycle, chain=FIRST_RULES.max_chain)
    best = lesson.compute("best", partial(solve, pool, FIRST_RULES)).packings[0]
    most = len(best.pairs)
    size = len(pool.pairs)
    left = listing([pair for pair in pool.pairs if pair not in best.pairs])
    lesson.predict(range(size - 3, size + 1), most, pairs=size, left=left)

    with st.container(border=True):
        change = partial(_make_room, lesson, on_offer)
        picked = bound(st.pills, lesson.key("picked"), lesson.value("picked", []), change)(
            "Pick exchanges for your plan", list(on_offer), selection_mode="multi"
        )
        plan = plan_of(pool, (on_offer[name] for name in picked))
        with st.container(horizontal=True, vertical_alignment="center"):
            verdict = "behind" if picked else "empty"
            if len(plan.pairs) == most:
                verdict = "matched"
            said = lesson.text(verdict, yours=count(len(plan.pairs), "transplant"))
            if dropped := lesson.value("dropped", list[str]()):
                said += " " + lesson.text("dropped", exchanges=listing(dropped))
            st.markdown(said, width="stretch")
            solver = remembered(st.toggle, lesson.key("solver"))("Show the solver's plan")
        show.legend(LEGEND)
        network = small_network(pool, FIRST_PLACES, plan=best if solver else plan)
        lesson.graph(network, "pool", "The pool, with the plan in bold", 260)
    lesson.close(pool, FIRST_RULES, "pool")


def _make_room(lesson: Lesson, exchanges: dict[str, Exchange], picked: list[str]) -> None:
    """Drop the earlier exchanges that share a member with the one just picked."""
    new = set(picked) - set(lesson.value("picked", list[str]()))
    members = {member for name in new for member in exchanges[name].members}
    dropped = [n for n in picked if n not in new and members & set(exchanges[n].members)]
    lesson.remember("picked", [name for name in picked if name not in dropped])
    lesson.remember("dropped", dropped)


def ties(lesson: Lesson) -> None:
    """Shuffle the file, and watch the solver pick other people."""
    pool = example("path-of-7")
    lesson.say("intro", pairs=len(pool.pairs))
    files = lesson.compute("files", partial(shuffled_plans, pool, SWAPS, FILES))
    covers = {plan.pairs for _, plan in files}
    sizes = sorted({str(len(pairs)) for pairs in covers})
    missed = [pair for pair in pool.pairs if not all(pair in pairs for pairs in covers)]
    right = NOTHING
    if len(sizes) > 1:
        right = HOW_MANY
    elif len(covers) > 1:
        right = WHO
    figures = {"sizes": listing(sizes, last="or"), "missed": listing(missed, last="or")}
    lesson.predict([NOTHING, WHO, HOW_MANY], right, str, shuffles=FILES - 1, **figures)

    done = lesson.value("done", 0)

    def go(shuffles: int) -> None:
        lesson.remember("done", min(shuffles, FILES - 1))

    with st.container(border=True):
        with st.container(horizontal=True):
            for label, more in (("Shuffle the file", 1), ("Shuffle ten times", 10)):
                spent = done == FILES - 1
                st.button(label, on_click=go, args=(done + more,), disabled=spent)
            st.button("Start again", type="tertiary", on_click=go, args=(0,), disabled=not done)
        order, plan = files[done]
        left = listing([pair for pair in pool.pairs if pair not in plan.pairs])
        lesson.say("file", order=", ".join(order), size=len(plan.pairs), left=left)
        picture, tally = st.columns([6, 5])
        with picture:
            network = small_network(pool, row_places(pool), plan=plan, lines=True)
            lesson.graph(network, "plan", f"The solver's plan, which leaves out pair {left}", 260)
        with tally:
            shares = mixed_chances(pool, ((plan, 1 / (done + 1)) for _, plan in files[: done + 1]))
            title = f"Picked, in {count(done + 1, 'file')}"
            figure = shares_figure(shares, title, palette.algorithm_colour("relabel"))
            lesson.chart(figure, "tally", "How often each pair has been picked")
    lesson.close(pool, SWAPS, "compare")


def mixing(lesson: Lesson) -> None:
    """Mix two plans with a slider."""
    pool = first_pool()
    lottery = lesson.compute("plans", partial(solve, pool, FIRST_RULES))
    first, second = sorted(lottery.packings, key=lambda plan: plan.chains)
    only = {"first": min(first.pairs - second.pairs), "second": min(second.pairs - first.pairs)}
    lesson.say("intro", size=len(first.pairs), **only)
    asked = mixed_chances(pool, [(first, ASKED_SHARE), (second, 1 - ASKED_SHARE)])
    figures = {f"{name}_chance": percent(asked[pair]) for name, pair in only.items()}
    options = [1 - ASKED_SHARE, 0.5, ASKED_SHARE, 1]
    lesson.predict(options, asked["E"], percent, share=percent(ASKED_SHARE), **only, **figures)

    with st.container(border=True):
        for number, column, plan in zip((1, 2), st.columns(2), (first, second), strict=True):
            with column, st.container(gap=None):
                st.markdown(f"**Plan {number}**")
                network = small_network(pool, FIRST_PLACES, plan=plan)
                lesson.graph(network, f"plan-{number}", f"Plan {number}", 140)
        control, bars = st.columns([1, 2], gap="medium")
        with control:
            label = "Chance of drawing plan 1"
            share = remembered(st.slider, lesson.key("share"))(label, 0, 100, 100, 5, "%d%%") / 100
            draws = [(first, share), (second, 1 - share)]
            chances = mixed_chances(pool, draws)
            lowest = min(chances.values())
            fairest = abs(lowest - min(lottery.probabilities.values())) < ACCURACY
            who = listing([pair for pair, chance in chances.items() if chance < lowest + ROUNDING])
            lesson.say("fairest" if fairest else "unfair", lowest=percent(lowest), who=who)
            st.metric("Planned transplants", f"{sum(chances.values()):.3g}")
        with bars:
            lesson.chart(stacked_figure(pool.pairs, draws, 260), "chances", "Each pair's chance")
    lesson.close(pool, FIRST_RULES)


def objectives(lesson: Lesson) -> None:
    """The paper's Figure 1 under each objective."""
    lesson.say("intro")
    asked = _compared(lesson, "figure-1b")
    v1 = {outcome.name: round(outcome.probabilities["v1"], 4) for outcome in asked.outcomes}
    figures = {name: percent(chance) for name, chance in v1.items()}
    lesson.predict([0, 0.2, 0.5, 1], v1["gini"], percent, **figures)

    with st.container(border=True):
        with st.container(horizontal=True, gap="medium"):
            title = remembered(st.segmented_control, lesson.key("pool"))(
                "Pool", list(FIGURES), default="Figure 1b", required=True
            )
            objective = remembered(st.segmented_control, lesson.key("objective"))(
                "Objective",
                list(OBJECTIVES),
                default="leximin",
                required=True,
                format_func=lambda name: OBJECTIVES[name].title,
            )
        name = FIGURES[title]
        comparison = _compared(lesson, name)
        chances = comparison[objective].probabilities
        st.markdown(f"**{OBJECTIVES[objective].title}.** {OBJECTIVES[objective].about}")
        picture, scores = st.columns([3, 2])
        with picture:
            network = small_network(example(name), FIGURE_PLACES[name], chances=chances)
            lesson.graph(network, "chances", "Each pair's chance under this objective", 220)
        scored = score(chances, comparison.coverable)
        for row in (
            {
                "Lowest chance": percent(scored.least_chance),
                "Gini": f"{scored.gini:.3f}",
            },
            {
                "Nash welfare": f"{scored.nash:.3f}",
                "Planned transplants": f"{scored.expected_transplants:.3g}",
            },
        ):
            cards = scores.container(horizontal=True, wrap=False)
            for label, value in row.items():
                cards.metric(label, value, help=SCORES[label], border=True)
        lesson.say("lorenz")
        shown = comparison["leximin"], comparison["nash" if objective == "leximin" else objective]
        figure = lorenz_figure(replace(comparison, outcomes=shown), 320)
        lesson.chart(figure, "lorenz", "Lorenz curves")
    lesson.close(example(name), EXAMPLES[name].rules, objective=objective)


def _compared(lesson: Lesson, name: str) -> Comparison:
    task = partial(compare, example(name), EXAMPLES[name].rules, tuple(OBJECTIVES))
    return lesson.compute("objectives", task)
