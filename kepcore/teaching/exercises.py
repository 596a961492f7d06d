"""Exercises on a small pool drawn from a seed: a sheet to print, and its key."""

import random
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import NamedTuple

import plotly.graph_objects as go

from kepcore.analysis.explain import Exchange, explain
from kepcore.analysis.rivals import find_competition
from kepcore.fairness import solve
from kepcore.model import Lottery, Packing, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.errors import require_whole
from kepcore.model.table import Table
from kepcore.model.words import count, listing
from kepcore.present.html import document
from kepcore.present.network import network_figure
from kepcore.present.parts import Figure, Part, Section
from kepcore.present.rivals import STANDINGS
from kepcore.teaching.by_hand import all_exchanges, mixed_chances, plan_of
from kepcore.teaching.pictures import ring_places, small_network

PAIRS = "ABCDEFGH"
ALTRUIST = "Z"
RULES = Rules(3, 0)
WITH_CHAINS = Rules(3, 2)
_TITLE = "Fair lotteries for kidney exchange"
_INK = "#566370"
_MADE_UP = "Synthetic pool: it describes no real person."
_OPENING = (
    "Each letter is a pair: a patient and a donor. An arrow means that the first pair's donor can "
    "give to the second pair's patient. An exchange is a cycle of two or three pairs. A plan is a "
    "set of exchanges with no pair in common, and a best plan has the most transplants."
)


class Exercises(NamedTuple):
    """Two HTML pages that print well: the students' ``sheet``, and the teacher's ``key``."""

    sheet: str
    key: str


@dataclass(frozen=True)
class Puzzle:
    """A pool with its exchanges and best plans, and a pair to whom an altruist could give."""

    pool: Pool
    exchanges: list[Exchange]
    plans: list[Packing]
    lottery: Lottery
    left_out: str

    @property
    def with_altruist(self) -> Pool:
        arcs = [(arc.donor, arc.patient) for arc in self.pool.arcs]
        return Pool.from_arcs(PAIRS, [*arcs, (ALTRUIST, self.left_out)], [ALTRUIST])

    @property
    def even_chances(self) -> dict[str, float]:
        """Each pair's chance if every best plan is as likely."""
        return mixed_chances(self.pool, ((plan, 1 / len(self.plans)) for plan in self.plans))


@checked
def exercises(seed: int = 1) -> Exercises:
    """
    Set seven exercises on a pool of eight pairs, and work out their key.

    Parameters
    ----------
    seed
        Chooses the pool. The same seed gives the same exercises.

    Returns
    -------
    Exercises
        The ``sheet`` and the ``key``, each as HTML that needs no network.

    Raises
    ------
    InputError
        If the seed is not a whole number of at least 0.

    Examples
    --------
    >>> sheet, key = exercises(seed=7)
    >>> "Key to sheet 7" in key, "Key" in sheet.split("<body>")[1]
    (True, False)
    """
    require_whole("The seed", seed, 0)
    puzzle = draw_puzzle(int(seed))
    questions = list(_questions(puzzle))
    pool = puzzle.pool
    takers = (", ".join(sorted(a.patient for a in pool.arcs if a.donor == p)) for p in PAIRS)
    gifts = Table(dict.fromkeys(["The donor of", *PAIRS], str), (("can give to", *takers),))
    sheet = [Section("", [_OPENING, Figure("pool", partial(_picture, pool)), gifts])]
    sheet += [Section(f"{n}.", [question]) for n, (question, _) in enumerate(questions, 1)]
    key = [Section("", [gifts])]
    key += [Section(f"{n}.", [text, *answer]) for n, (text, answer) in enumerate(questions, 1)]
    page = partial(document, caveats=[_MADE_UP], layout="exercises")
    return Exercises(
        page(_TITLE, f"Sheet {seed} · Name: {'_' * 30}", sheet, data={"blanks": True}),
        page(f"Key to sheet {seed}", _TITLE, key, data={"blanks": False}),
    )


def draw_puzzle(seed: int) -> Puzzle:
    """The seed's first pool that is small enough to do by hand, and has something to teach."""
    # Only random() is promised to give the same numbers in every version of Python.
    chance = random.Random(seed).random
    while True:
        cycles = [sorted(PAIRS, key=lambda _: chance())[:size] for size in (2, 2, 2, 2, 3, 3)]
        arcs = {(cycle[at - 1], pair) for cycle in cycles for at, pair in enumerate(cycle)}
        if {giver for giver, _ in arcs} == set(PAIRS) and (puzzle := _puzzle(sorted(arcs))):
            return puzzle


def _puzzle(arcs: list[tuple[str, str]]) -> Puzzle | None:
    pool = Pool.from_arcs(PAIRS, arcs)
    exchanges = all_exchanges(pool, RULES)
    if len(exchanges) > 7:
        return None
    choices = (c for size in range(1, 5) for c in combinations(exchanges, size))
    members = {choice: [pair for e in choice for pair in e.members] for choice in choices}
    sizes = {choice: len(m) for choice, m in members.items() if len(m) == len(set(m))}
    most = max(sizes.values())
    plans = [plan_of(pool, choice) for choice, size in sizes.items() if size == most]
    left_out = sorted(set(PAIRS).difference(*(plan.pairs for plan in plans)))
    if not (left_out and 3 <= len(plans) <= 5):
        return None
    puzzle = Puzzle(pool, exchanges, plans, solve(pool, RULES), left_out[0])
    least = _lowest(puzzle.lottery.probabilities)
    crowded = _crowded(puzzle)
    return puzzle if least > _lowest(puzzle.even_chances) and crowded else None


def _crowded(puzzle: Puzzle) -> tuple[str, ...]:
    """The fewest pairs whose places alone prove that the lowest chance cannot rise."""
    least = _lowest(puzzle.lottery.probabilities)
    reach = sorted(puzzle.lottery.coverable)
    groups = (group for size in range(2, len(reach)) for group in combinations(reach, size))
    return next((g for g in groups if _places(puzzle, g) == least * len(g)), ())


def _places(puzzle: Puzzle, group: Iterable[str]) -> int:
    return max(len(plan.pairs.intersection(group)) for plan in puzzle.plans)


def _questions(puzzle: Puzzle) -> Iterator[tuple[str, list[Part]]]:
    pool = puzzle.pool
    lottery = puzzle.lottery
    most = len(puzzle.plans[0].pairs)
    yield "List every exchange.", ["; ".join(e.describe() for e in puzzle.exchanges) + "."]
    yield (
        "How many transplants does a best plan have? List every best plan.",
        [f"{most} transplants, in {len(puzzle.plans)} ways.", *map(_written, puzzle.plans)],
    )
    competition = find_competition(pool, lottery)
    standings = {STANDINGS[name]: competition.with_standing(name) for name in STANDINGS}
    cost = explain(pool, lottery, puzzle.left_out).cost or 0
    yield (
        "Which pairs are in every best plan, which are contested (in some but not all), and which "
        "are in none? Of those in none, take the first in the alphabet. How many transplants "
        "fewer does the largest plan that includes it have?",
        [
            " ".join(f"{name}: {listing(sorted(p), 8)}." for name, p in standings.items() if p),
            f"Including {puzzle.left_out} costs {count(cost, 'transplant')}.",
        ],
    )
    yield (
        "Put the best plans in a hat, and draw one at random. What is each pair's chance?",
        [_chances(puzzle.even_chances)],
    )
    draws = sorted(lottery.draws, key=lambda draw: _written(draw[0]))
    odds = (f"{_fraction(share)} for {_written(plan)}" for plan, share in draws)
    yield (
        "Now give the best plans unequal odds. Among the pairs that are in some best plan, raise "
        "the lowest chance as far as it will go, then the next lowest, and so on. This is the "
        "leximin lottery. Give the odds, and each pair's chance.",
        [
            _chances(lottery.probabilities),
            "Any odds that give these chances are right. For example:",
            *odds,
        ],
    )
    group = _crowded(puzzle)
    least = _lowest(lottery.probabilities)
    places = _places(puzzle, group)
    yield (
        "Prove that no lottery among the best plans has a higher lowest chance. Hint: find some "
        "pairs that share too few places.",
        [
            f"No best plan includes more than {places} of {listing(group, 8)}. So their "
            f"{len(group)} chances add up to at most {places}, and the lowest is at most {least}. "
            "Another group may prove it too."
        ],
    )
    after = solve(puzzle.with_altruist, WITH_CHAINS)
    best = min(after.packings, key=_written)
    yield (
        "An altruist, Z, joins, who can give only to the pair that you took in question 3. That "
        "pair's donor may then give to one more patient, or to nobody. How many transplants does "
        "a best plan now have, and what are the leximin chances?",
        [
            f"{len(best.pairs)} transplants, as in {_written(best)}.",
            _chances(after.probabilities),
        ],
    )


def _picture(pool: Pool) -> go.Figure:
    """The pool with each name inside its node, and arrows dark enough to photocopy."""
    picture = network_figure(small_network(pool, ring_places(pool)))
    arrows, nodes = picture.data
    arrows.update(line_color=_INK, marker={"color": _INK, "standoff": 15})
    nodes.update(marker_size=30, textposition="middle center", textfont_color="white")
    return picture.update_layout(height=270, margin_t=0, font_size=15)


def _written(plan: Packing) -> str:
    parts = [Exchange(cycle, False) for cycle in plan.cycles]
    parts += [Exchange(chain, True) for chain in plan.chains]
    return " + ".join(f"({exchange.describe()})" for exchange in parts)


def _chances(chances: Mapping[str, float]) -> Table:
    row = ("Chance", *(str(_fraction(chances[pair])) for pair in PAIRS))
    return Table(dict.fromkeys(["Pair", *PAIRS], str), (row,))


def _lowest(chances: Mapping[str, float]) -> Fraction:
    return min(filter(None, map(_fraction, chances.values())))


def _fraction(chance: float) -> Fraction:
    return Fraction(chance).limit_denominator(1000)
