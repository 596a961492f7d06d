"""A draw that nobody can rig and anybody can repeat: tickets, a fingerprint, then a public seed."""

import hashlib
import json
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from kepcore.formats.lottery_file import floor_to_json, packing_to_json, rules_to_json
from kepcore.model import InputError, Lottery, Packing
from kepcore.model.display import Displayed
from kepcore.model.words import DISCLAIMER, count
from kepcore.verification.saved import consistent

VERSION = 1
FEWEST_TICKETS = 1000
MOST_ROUNDING = 1e-4  # in any pair's chance
RULE = (
    "Join the SHA-256 of this file (in lower-case hexadecimal), a colon and the seed. "
    "The SHA-256 of that text in UTF-8, as a number, modulo the number of tickets, is the ticket."
)
RECIPE = """\
import hashlib, json, pathlib
published = pathlib.Path("tickets.json").read_bytes()
fingerprint = hashlib.sha256(published).hexdigest()
digest = hashlib.sha256((fingerprint + ":" + SEED).encode()).hexdigest()
print(fingerprint, int(digest, 16) % json.loads(published)["tickets"])"""


@dataclass(frozen=True, repr=False)
class Tickets(Displayed):
    """A lottery as tickets numbered from 0. Each plan holds a run of ``counts`` tickets."""

    lottery: Lottery
    counts: tuple[int, ...]

    @property
    def total(self) -> int:
        return self._ends[-1]

    @property
    def ranges(self) -> tuple[range, ...]:
        """The tickets of each plan. A very unlikely plan may have none."""
        return tuple(range(end - n, end) for end, n in zip(self._ends, self.counts, strict=True))

    @cached_property
    def held(self) -> Mapping[str, int]:
        """How many tickets select each pair."""
        held = dict.fromkeys(self.lottery.pairs, 0)
        for packing, number in zip(self.lottery.packings, self.counts, strict=True):
            for pair in packing.pairs:
                held[pair] += number
        return held

    @property
    def rounding_error(self) -> float:
        """The largest gap between a pair's share of the tickets and its chance."""
        chances = self.lottery.probabilities.items()
        return max((abs(self.held[p] / self.total - chance) for p, chance in chances), default=0.0)

    @cached_property
    def published(self) -> bytes:
        """The ticket list, with the rules and the pool's fingerprint: the file to publish."""
        lottery, tolerance = self.lottery, float(self.lottery.rules.weight_tolerance)
        plans = enumerate(zip(lottery.packings, self.ranges, strict=True), 1)
        # Any change to these bytes changes every draw, so it needs a new VERSION.
        document = {
            "format": VERSION,
            "notice": DISCLAIMER,
            "caveats": list(lottery.caveats),
            "rule": RULE,
            "pool_fingerprint": lottery.pool_fingerprint,
            "rules": rules_to_json(lottery.rules) | {"weight_tolerance": tolerance},
            "objective": lottery.objective,
            "status": lottery.status,
            "priorities": {p: float(w) for p, w in sorted(lottery.priorities.items())},
            "floors": [floor_to_json(f) | {"least": float(f.least)} for f in lottery.floors],
            "tickets": self.total,
            "tickets_by_pair": dict(sorted(self.held.items())),
            "plans": [
                {"plan": number, "first": run[0], "last": run[-1], **packing_to_json(packing)}
                | {"donors": dict(sorted(packing.donors.items()))}
                for number, (packing, run) in plans
                if run
            ],
        }
        return json.dumps(document, indent=1).encode("ascii") + b"\n"

    @cached_property
    def fingerprint(self) -> str:
        """The SHA-256 of ``published``, to be announced before the seed exists."""
        return hashlib.sha256(self.published).hexdigest()

    def draw(self, seed: str) -> "Draw":
        """The ticket that a public seed picks. Every character of the seed counts."""
        if not isinstance(seed, str) or not seed.strip() or not seed.isprintable():
            raise InputError(
                "The seed must be one line of ordinary text, such as dice rolls: 3 6 1 4 4 2 5 1."
            )
        digest = hashlib.sha256(f"{self.fingerprint}:{seed}".encode()).hexdigest()
        ticket = int(digest, 16) % self.total
        return Draw(self, seed, digest, ticket, bisect_right(self._ends, ticket) + 1)

    def practise(self, draws: int, series: int = 1) -> list[int]:
        """The plan numbers that the seeds ``practice SERIES 1``, ``practice SERIES 2``... pick."""
        return [self.draw(f"practice {series} {n}").plan for n in range(1, draws + 1)]

    def frequencies(self, plans: list[int]) -> dict[str, float]:
        """The share of these drawn plans that select each pair."""
        tally = Counter(plans)
        hits = Tickets(self.lottery, tuple(tally[n + 1] for n in range(len(self.counts)))).held
        return {pair: number / len(plans) for pair, number in hits.items()}

    @cached_property
    def _ends(self) -> list[int]:
        return list(accumulate(self.counts))


@dataclass(frozen=True, repr=False)
class Draw(Displayed):
    """The outcome of a draw. ``plan`` counts the lottery's plans from 1."""

    tickets: Tickets
    seed: str
    digest: str
    ticket: int
    plan: int

    @property
    def packing(self) -> Packing:
        """Who gives to whom."""
        return self.tickets.lottery.packings[self.plan - 1]

    def sentence(self) -> str:
        """The outcome in one line."""
        size = count(len(self.packing.pairs), "planned transplant")
        return (
            f'The seed "{self.seed}" picks ticket {self.ticket:,}: plan {self.plan}, with {size}.'
        )


def issue_tickets(lottery: Lottery) -> Tickets:
    """
    Share out tickets among a lottery's plans, by largest remainders in exact arithmetic.

    Their number is the first of 1,000, 10,000... that moves no pair's chance by more than 0.0001,
    and rounds no chance to nothing or to a certainty.
    """
    shares = [Fraction(share) for share in consistent(lottery).packing_probabilities]
    whole, total = sum(shares), FEWEST_TICKETS
    while True:
        quotas = [share / whole * total for share in shares]
        counts = [int(quota) for quota in quotas]
        by_remainder = sorted(range(len(counts)), key=lambda plan: counts[plan] - quotas[plan])
        for plan in by_remainder[: total - sum(counts)]:
            counts[plan] += 1
        tickets = Tickets(lottery, tuple(counts))
        if tickets.rounding_error <= MOST_ROUNDING and all(
            (tickets.held[pair] > 0 or not chance)
            and (tickets.held[pair] < total or chance > 1 - 1e-7)
            for pair, chance in lottery.probabilities.items()
        ):
            return tickets
        total *= 10


def draw(lottery: Lottery, seed: str) -> Draw:
    """
    Draw one plan with a public seed, such as dice rolled in the room.

    The draw proves something only if ``issue_tickets(lottery).fingerprint`` was announced before
    anyone knew the seed.
    """
    return issue_tickets(lottery).draw(seed)


def rounding_sentence(tickets: Tickets) -> str:
    """What turning chances into whole tickets does to them."""
    if tickets.rounding_error < 1e-11:
        return "Every pair's share of the tickets is exactly its chance."
    points = f"{100 * tickets.rounding_error + 5e-5:.4f}"  # rounded up
    return (
        f"Rounding to whole tickets moves no pair's chance by more than {points} percentage "
        "points, and every pair with a chance has a ticket."
    )
