"""Simulate: what happens to waiting times over months?"""

from functools import partial
from typing import Any

import streamlit as st

from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.clinical.policy import Policy
from kepcore.generate import MODELS
from kepcore.model import InputError, Rules
from kepcore.model.words import count, duration, percent
from kepcore.present.simulation import answer, simulation_report, waits_of
from kepcore.storage.policy import SCHEMES, points_table
from kepcore.studies.design import CLASSES
from kepcore.studies.history import Realism
from kepcore.studies.simulation import (
    MAX_BATCHES,
    MAX_REPEATS,
    PAPER_ALGORITHMS,
    Simulation,
    SimulationResult,
    simulate,
)
from kepcore.ui import jobs, page, show, state
from kepcore.ui.views.pool.sources import GENERATORS
from kepcore.ui.widgets import remembered

AT_ONCE = 20  # estimated seconds of work that start without a click
OWN = "own"
SIDEBAR = "sidebar"


def arrivals() -> dict[str, Any]:
    source, months, pairs, altruists = st.columns([2, 1, 1, 1])
    model = remembered(source.selectbox, "simulate.model")(
        "Who arrives",
        [*MODELS, OWN],
        format_func=lambda name: (
            "Your pool, cut into batches" if name == OWN else f"Synthetic: {GENERATORS[name]}"
        ),
        help="\n".join(f"- {about}" for about in MODELS.values()),
    )
    own = model == OWN
    sizes = {
        "batches": remembered(months.number_input, "simulate.batches")(
            "Months", 1, MAX_BATCHES, 12
        ),
        "pairs": remembered(pairs.number_input, "simulate.pairs")(
            "Pairs a month", 1, None, 20, disabled=own
        ),
        "altruists": remembered(altruists.number_input, "simulate.altruists")(
            "Altruists a month", 0, None, 1, disabled=own
        ),
    }
    return {"pool": state.pool(), "batches": sizes["batches"]} if own else {"model": model, **sizes}


def matching() -> dict[str, Any]:
    rules, algorithms = st.columns([2, 3])
    name = remembered(rules.selectbox, "simulate.rules")(
        "Policy",
        [SIDEBAR, "swaps-weight", "cycles-weight"],
        format_func=lambda name: "As in the sidebar" if name == SIDEBAR else CLASSES[name].title,
        help="The sidebar's, with its points, caps, priorities and floors; or the rules of one of "
        "the paper's two tables.",
    )
    chosen = remembered(algorithms.multiselect, "simulate.algorithms")(
        "Methods",
        list(ALGORITHMS),
        PAPER_ALGORITHMS,
        format_func=lambda name: ALGORITHMS[name].title,
        help="All meet the same arrivals. Differences are from the first.",
        wrap=True,
    )
    policy = state.policy() if name == SIDEBAR else Policy(rules=CLASSES[name].rules)
    return {"policy": policy, "algorithms": chosen}


def repeats(policy: Policy) -> dict[str, Any]:
    orderings, runs, seed, weights = st.columns(4)
    scheme = remembered(weights.selectbox, "simulate.points")(
        "Points",
        [*SCHEMES, OWN],
        format_func=lambda name: SCHEMES.get(name, "The pool's own"),
        help="For rules that count points, if the policy has none. A pool's own do not grow.",
        disabled=bool(policy.points) or "weight" not in policy.rules.criteria,
    )
    return {
        "orderings": remembered(orderings.number_input, "simulate.orders")(
            "Orderings", 1, MAX_REPEATS, 6, help="Random orders of the same batches."
        ),
        "runs": remembered(runs.number_input, "simulate.runs")(
            "Runs of each ordering", 1, MAX_REPEATS, 1
        ),
        "seed": remembered(seed.number_input, "simulate.seed")("Seed", 0, None, 0),
        "points": None if scheme == OWN else points_table(scheme),
    }


def realism(rules: Rules) -> Realism:
    departures, interval = st.columns(2)
    failures, repairs, bridges = st.columns(3)
    rates = (f"{percent(rate)} from cPRA {cpra:g}" for cpra, rate in rules.failure_rates)
    return Realism(
        departures=remembered(departures.number_input, "simulate.departures")(
            "Departures (% a month)", 0.0, 100.0, 0.0, 0.5, "%g"
        ),
        match_every=remembered(interval.number_input, "simulate.every")(
            "Months between match runs", 1, 12, 1
        ),
        failures=remembered(failures.toggle, "simulate.failures")(
            "Failed transplants",
            help=f"Assumed rates: {', '.join(rates)}. A failure cancels its cycle, or the rest of "
            "its chain.",
        ),
        recourse=remembered(repairs.toggle, "simulate.recourse")(
            "Failures, with repair",
            help="Transplants fail, and each plan is repaired once in the same month.",
        ),
        bridge_donors=remembered(bridges.toggle, "simulate.bridges")(
            "Bridge donors",
            help="A chain's last donor stays to start another. It needs rules with chains.",
            disabled=rules.max_chain == 0,
        )
        and rules.max_chain != 0,
    )


def so_far(result: SimulationResult) -> None:
    total = count(result.simulation.orderings, "ordering")
    st.caption(f"After {result.histories.orderings} of {total}.")
    show.chart(waits_of(result).unmatched_figure(), "so-far", download=False)


def render() -> None:
    page.header("Simulate", "Waiting times when pairs arrive month after month.", uses_pool=False)
    with st.container(border=True):
        settings = arrivals() | matching()
        policy = settings["policy"]
        with st.expander("Repeats, points, and options beyond the paper"):
            settings |= repeats(policy) | {"realism": realism(policy.rules)}
    try:
        if not settings["algorithms"]:
            raise InputError("Choose at least one method.")
        simulation = Simulation(**settings)
    except InputError:
        jobs.stop("simulate")
        raise

    button = None
    if simulation.seconds >= AT_ONCE:
        button = f"Simulate (roughly {duration(simulation.seconds / jobs.cores())})"
    task = partial(simulate, simulation, jobs=None)
    run = jobs.run("simulate", task, label="Simulating", button=button, preview=so_far)
    if result := run.value:
        show.standalone(answer(result, months=True))
        show.download("Download the report", partial(simulation_report, result), "simulation.html")
