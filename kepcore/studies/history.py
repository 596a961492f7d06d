"""One history of a pool: batches arrive, plans are drawn, and the matched leave."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from kepcore.model import Arcs, Column, Donor, InputError, Packing, Patient, Pool, Rules
from kepcore.model.decisions import Decisions, PastRun
from kepcore.model.errors import require_whole
from kepcore.model.frozen import Bools, Ints, assign
from kepcore.model.setback import Setback, left_open
from kepcore.programme.repair import attainable, keeping
from kepcore.runtime.context import RunContext
from kepcore.studies.arrivals import Cohort
from kepcore.studies.waiting_list import WaitingList

DAYS_PER_MONTH = 30
Choose: TypeAlias = Callable[..., Packing]  # of a pool; a repair also passes its ``rules``


@dataclass(frozen=True, repr=False)
class Drawn(Packing):
    """A plan from a lottery, with the pairs who had a chance in it."""

    hopeful: frozenset[str] = frozenset()


@dataclass(frozen=True, kw_only=True)
class Realism:
    """
    What the paper's model leaves out. All of it is off by default.

    Parameters
    ----------
    departures
        The percentage of unmatched pairs that leave at the end of each month.
    failures
        Whether planned transplants fail, at the rules' ``failure_rates``. A failure cancels its
        cycle or the rest of its chain, and that pair is never offered to that patient again.
    bridge_donors
        Whether a chain's last donor stays to start another, instead of leaving.
    match_every
        Months from one match run to the next.
    recourse
        Whether a plan with failures is repaired once, in the same month. It implies ``failures``.
    """

    departures: float = 0.0
    failures: bool = False
    bridge_donors: bool = False
    match_every: int = 1
    recourse: bool = False

    def __post_init__(self) -> None:
        assign(self, failures=self.failures or self.recourse)
        require_whole("The months between match runs", self.match_every, 1, 1000)
        if not 0 <= self.departures <= 100:
            raise InputError(f"Departures are {self.departures:g}% a month. Use 0 to 100.")


class Fate(IntEnum):
    """How a pair's wait ends."""

    MATCHED = 0
    DEPARTED = 1
    WAITING = 2


@dataclass(frozen=True, eq=False)
class History:
    """
    What became of everyone. Months count from 0.

    Parameters
    ----------
    arrived, left, fate
        For each pair of the cohort. A pair that is still waiting has the last month as ``left``.
    transplants
        For each month, the cycles and chains that went ahead, in the cohort's nodes.
    sizes
        For each month, how many pairs were waiting at its end.
    planned
        All planned transplants, those that did not go ahead included.
    """

    arrived: Ints
    left: Ints
    fate: Ints
    transplants: tuple[Column, ...]
    sizes: tuple[int, ...]
    planned: int

    @property
    def waits(self) -> Ints:
        """Months in the pool, the month of arrival included: 1 for a pair matched at once."""
        return self.left - self.arrived + 1


def run_history(
    cohort: Cohort,
    ordering: Sequence[int],
    rules: Rules,
    realism: Realism,
    choose: Choose,
    luck: np.random.Generator,
) -> History:
    """
    Let the batches arrive in this order, one a month, with ``choose`` picking each plan.

    ``luck`` settles in advance when each pair would depart and which transplants would fail, so
    that algorithms given equal generators meet the same luck.
    """
    graph, months = cohort.graph, len(ordering)
    pairs = graph.num_pairs
    arrived = np.empty(graph.num_nodes, dtype=int)
    for month, batch in enumerate(ordering):
        arrived[cohort.batches[batch]] = month
    queue = np.concatenate([cohort.batches[batch] for batch in ordering])
    patience = luck.geometric(realism.departures / 100, pairs) if realism.departures else months + 1
    doomed = _doomed(cohort, rules, luck) if realism.failures else np.zeros(len(graph.tail), bool)

    pool = WaitingList(graph, rules)
    left, fate = np.full(pairs, months - 1), np.full(pairs, Fate.WAITING)
    transplants, sizes, planned, missed = [], [], 0, np.zeros(pairs, dtype=int)

    def leave(who: Ints, month: int, how: Fate) -> None:
        pool.waiting[who], left[who], fate[who] = False, month, how

    def carry_out(plan: Packing, nodes: Ints) -> Setback:
        tail, head = _in_nodes(plan, nodes).arcs
        if not (fails := doomed[graph.find(tail, head)]).any():
            return Setback(plan=plan)
        pool.rule_out(tail[fails], head[fails])
        broken = set(head[fails].tolist())
        failed = ((donor, p) for p, donor in plan.donors.items() if nodes[int(p)] in broken)
        return Setback(plan=plan, failed=tuple(failed))

    for month, batch in enumerate(ordering):
        pool.arrive(cohort.batches[batch])
        plan = Column()
        if (month + 1) % realism.match_every == 0 and len(arcs := pool.usable_arcs()):
            offer, nodes = _offer(cohort, pool, arcs, queue, month - arrived, missed)
            draws = [carry_out(choose(offer), nodes)]
            planned += len(draws[0].plan.pairs)
            if realism.recourse and draws[0].failed:
                draws.append(carry_out(_repaired(offer, draws[0], rules, choose), nodes))
                planned += len(draws[1].plan.pairs - draws[0].kept.pairs)
            plan = _in_nodes(draws[-1].kept if draws[-1].failed else draws[-1].plan, nodes)
            hopeful = (
                draw.plan.hopeful - draw.plan.pairs
                for draw in draws
                if isinstance(draw.plan, Drawn)
            )
            lost = frozenset().union(*hopeful) - draws[-1].plan.pairs
            missed[nodes[[int(name) for name in lost]]] += 1
        leave(plan.covered, month, Fate.MATCHED)
        for chain in plan.chains:
            pool.givers[[chain[0], chain[-1]]] = False, realism.bridge_donors
        out_of_patience = month - arrived[:pairs] + 1 >= patience
        leave(np.flatnonzero(pool.waiting & out_of_patience), month, Fate.DEPARTED)
        transplants.append(plan)
        sizes.append(int(pool.waiting.sum()))
    return History(arrived[:pairs], left, fate, tuple(transplants), tuple(sizes), planned)


def _offer(
    cohort: Cohort, pool: WaitingList, arcs: Ints, queue: Ints, months_before: Ints, missed: Ints
) -> tuple[Pool, Ints]:
    """Those on these arcs as a pool, numbered in the order they arrived, and their nodes."""
    graph = cohort.graph
    arcs, weight = cohort.scored(arcs, DAYS_PER_MONTH * months_before.astype(float))
    tail, head = graph.tail[arcs], graph.head[arcs]
    involved = np.zeros(graph.num_nodes, dtype=bool)
    involved[tail] = involved[head] = True
    pairs, givers = (queue[(involved & role)[queue]] for role in (~pool.givers, pool.givers))
    nodes = np.concatenate([pairs, givers])
    number = np.empty(graph.num_nodes, dtype=int)
    number[nodes] = np.arange(len(nodes))

    names = [str(position) for position in range(len(nodes))]
    patients = [
        Patient(name, cpra=None if np.isnan(cpra) else cpra, waiting_days=DAYS_PER_MONTH * months)
        for name, cpra, months in zip(
            names, graph.cpra[pairs].tolist(), months_before[pairs].tolist(), strict=False
        )
    ]
    donors = [*(Donor(p.id, p.id) for p in patients), *map(Donor, names[len(pairs) :])]
    offers = Arcs(names, names[: len(pairs)], number[tail], number[head], weight.round(6))
    losers = np.repeat(np.arange(len(pairs)), missed[pairs]).tolist()
    history = tuple(PastRun(names[pair], 0, math.nan, "not-drawn") for pair in losers)
    return Pool(patients, donors, offers, decisions=Decisions(history=history)), nodes


def _repaired(offer: Pool, setback: Setback, rules: Rules, choose: Choose) -> Packing:
    remaining, kept = left_open(offer, [setback]), setback.kept
    rules = attainable(remaining, rules, kept.pairs, RunContext(seconds=None))
    plan = choose(remaining, rules=keeping(rules, kept.pairs))
    return plan if kept.pairs <= plan.pairs else kept  # a user's method may ignore the rules


def _in_nodes(packing: Packing, nodes: Ints) -> Column:
    cycles, chains = (
        tuple(tuple(int(nodes[int(name)]) for name in exchange) for exchange in exchanges)
        for exchanges in (packing.cycles, packing.chains)
    )
    return Column(cycles, chains)


def _doomed(cohort: Cohort, rules: Rules, luck: np.random.Generator) -> Bools:
    """For each arc, whether it would fail if it were planned."""
    graph, (starts, rates) = cohort.graph, np.array(rules.failure_rates).T
    band = np.searchsorted(starts, np.nan_to_num(graph.cpra), side="right") - 1
    doomed: Bools = luck.random(len(graph.head)) < rates[band][graph.head]
    return doomed
