"""Tickets and the draw, as Parts."""

from collections.abc import Sequence

import pandas as pd

from kepcore import views
from kepcore.charts.draw import tickets_figure
from kepcore.model.words import count
from kepcore.present.notebook import View
from kepcore.programme.tickets import Draw, Tickets


@views.register
def _tickets(tickets: Tickets) -> View:
    def table() -> pd.DataFrame:
        plans = enumerate(zip(tickets.ranges, tickets.counts, strict=True), 1)
        rows = [(n, run[0], run[-1], held / tickets.total) for n, (run, held) in plans if held]
        columns = ["plan", "first_ticket", "last_ticket", "probability"]
        return pd.DataFrame(rows, columns=columns).set_index("plan")

    summary = f"{count(tickets.total, 'ticket')} for {count(len(tickets.counts), 'plan')}"
    headline = f"{summary}. Their fingerprint is {tickets.fingerprint}."
    return View.of(
        summary, headline, table, lambda: tickets_figure(tickets), tickets.lottery.caveats
    )


@views.register
def _draw(drawn: Draw) -> View:
    return View.of(
        f"ticket {drawn.ticket:,} of {drawn.tickets.total:,}, plan {drawn.plan}",
        drawn.sentence(),
        drawn.packing.to_frame,
        lambda: tickets_figure(drawn.tickets, drawn),
        drawn.tickets.lottery.caveats,
    )


def _index(labels: Sequence[str], name: str = "pair") -> "pd.Index[str]":
    return pd.Index(list(labels), name=name)
