"""What ``solve`` finds out only when asked, since each takes time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

import kepcore
from kepcore.cli.groups import equity_to_json, print_equity
from kepcore.cli.output import print_table, progress_bar, say
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Lottery, Pool, Rules
from kepcore.model.table import AVERAGE, FINE, Table, Write
from kepcore.model.words import count, listing, percent


class Insight(NamedTuple):
    """One finding: its keys in the JSON, and the way to print it."""

    keys: dict[str, Any]
    show: Callable[[], None]


def by_group(pool: Pool, lottery: Lottery, columns: Sequence[str]) -> Insight:
    equities = {column: kepcore.equity(pool, lottery, column) for column in columns}

    def show() -> None:
        for found in equities.values():
            print_equity(found)

    return Insight({"groups": {name: equity_to_json(e) for name, e in equities.items()}}, show)


def effects(pool: Pool, lottery: Lottery, time_limit: float | None) -> Insight:
    from kepcore.analysis.trade_offs import effects_of_rules
    from kepcore.present.trade_offs import effects_sentences

    with progress_bar() as progress:
        effects = effects_of_rules(pool, lottery, time_limit=time_limit, progress=progress)
    said = effects_sentences(effects)
    return Insight({"effects_of_rules": said}, partial(say, "", *said.values()))


def details(pool: Pool, lottery: Lottery) -> Iterator[Insight]:
    from kepcore.analysis.trade_offs import weight_given_up
    from kepcore.present.trade_offs import tolerance_sentence

    if lottery.priorities or lottery.floors:
        lines = kepcore.cost_of_favours(pool, lottery)
        yield Insight({"cost_of_priorities_and_floors": lines}, partial(say, "", *lines))
    if lottery.rules.weight_tolerance:
        cost = weight_given_up(pool, lottery)
        yield Insight({"weight": asdict(cost)}, partial(say, "", tolerance_sentence(cost)))
    yield _agreement(pool, lottery)


def price(pool: Pool, rules: Rules) -> Insight:
    from kepcore.present.terminal import lines
    from kepcore.present.trade_offs import price_parts

    with progress_bar() as progress:
        found = kepcore.price_of_fairness(pool, rules, progress=progress)

    def show() -> None:
        say("", *lines(price_parts(found)))

    return Insight({"price_of_fairness": [step._asdict() for step in found.steps]}, show)


def _agreement(pool: Pool, lottery: Lottery) -> Insight:
    from kepcore.analysis.trade_offs import objectives_agree
    from kepcore.present.trade_offs import agreement_lead

    with progress_bar() as progress:
        found = objectives_agree(pool, lottery.rules, start=lottery.packings, progress=progress)
    always = [pair for pair in pool.pairs if pair in found.always_included]
    scores = {name: found.scores(name) for name in found.lotteries}

    def show() -> None:
        names = f": {listing(always, len(always))}" if always else ""
        say("", f"Every acceptable plan includes {count(len(always), 'pair')}{names}.")
        lead = agreement_lead(found)
        say("", lead.text, lead.detail)
        columns: dict[str, Write] = {"Objective": str, "Planned transplants": AVERAGE}
        columns |= {"Least chance": percent, "Nash welfare": FINE, "Gini": FINE}
        rows = (
            (OBJECTIVES[name].title, s.expected_transplants, s.least_chance, s.nash, s.gini)
            for name, s in scores.items()
        )
        print_table(Table(columns, tuple(rows)))

    proved = all(each.status == "optimal" for each in found.lotteries.values())
    objectives = {
        "agree": not found.dissenters if proved else None,
        "lorenz_dominant": found.parting is None if proved else None,
        "scores": {name: asdict(own) for name, own in scores.items()},
    }
    return Insight({"always_included": always, "objectives": objectives}, show)
