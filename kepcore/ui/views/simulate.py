"""Simulate: what happens to waiting times over months?"""

from functools import partial
from typing import Any

import streamlit as st

from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.charts.exhibits import waits_part
from kepcore.charts.waits import unmatched_figure
from kepcore.generate import MODELS
from kepcore.model import InputError, Rules
from kepcore.model.words import count, duration, percent
from kepcore.reports.study import simulation_report
from kepcore.storage.policy import SCHEMES, points_table
from kepcore.studies.catalogue import CLASSES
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
from kepcore.ui.panels.exhibits import part_view
from kepcore.ui.views.pool.sources import GENERATORS
from kepcore.ui.widgets import remembered

AT_ONCE = 20  # estimated seconds of work that start without a click
OWN, SIDEBAR = "own", "sidebar"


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
        "Rules",
        [SIDEBAR, "swaps-weight", "cycles-weight"],
        format_func=lambda name: "As in the sidebar" if name == SIDEBAR else CLASSES[name].title,
        help="Those of the sidebar, or those of one of the paper's two tables.",
    )
    chosen = remembered(algorithms.multiselect, "simulate.algorithms")(
        "Methods",
        list(ALGORITHMS),
        PAPER_ALGORITHMS,
        format_func=lambda name: ALGORITHMS[name].title,
        help="All meet the same arrivals. Differences are from the first.",
        wrap=True,
    )
    return {
        "rules": state.rules() if name == SIDEBAR else CLASSES[name].rules,
        "algorithms": chosen,
    }


def repeats(rules: Rules) -> dict[str, Any]:
    orderings, runs, seed, weights = st.columns(4)
    scheme = remembered(weights.selectbox, "simulate.points")(
        "Weights",
        [*SCHEMES, OWN],
        format_func=lambda name: f"{SCHEMES[name]} points" if name in SCHEMES else "The pool's own",
        help="For rules that use weight. Points grow with the wait; a pool's own weights do not.",
        disabled="weight" not in rules.criteria,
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
    show.chart(unmatched_figure(result.histories), "so-far", download=False)


def render() -> None:
    page.header("Simulate", "Waiting times when pairs arrive month after month.", uses_pool=False)
    with st.container(border=True):
        settings = arrivals() | matching()
        with st.expander("Repeats, weights, and options beyond the paper"):
            settings |= repeats(settings["rules"]) | {"realism": realism(settings["rules"])}
            settings["carry_over"] = remembered(st.number_input, "simulate.carry-over")(
                "Carry-over",
                0.0,
                20.0,
                0.0,
                0.5,
                "%g",
                help="Added to a pair's priority of 1 each time that it has a chance in a fair "
                "lottery and is not drawn.",
                width=200,
            )
    try:
        if not settings["algorithms"]:
            raise InputError("Choose at least one method.")
        simulation = Simulation(**settings)
    except InputError as error:
        jobs.stop("simulate")
        page.problem(error)
        return

    seconds = simulation.seconds
    run = jobs.run(
        "simulate",
        partial(simulate, simulation),
        label="Simulating",
        button=None
        if seconds < AT_ONCE
        else f"Simulate (roughly {duration(seconds / jobs.cores())})",
        preview=so_far,
        hints={"jobs": jobs.cores()},
    )
    if result := run.value:
        own = show.about() if simulation.pool else []
        caveats = list(dict.fromkeys([simulation.describe(), *own, *result.caveats]))
        part_view(waits_part(result.histories), caveats)
        show.download("Download the report", partial(simulation_report, result), "simulation.html")
