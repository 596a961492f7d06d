"""A draw that nobody can rig and anybody can repeat: tickets, a fingerprint, then a public seed."""

import hashlib
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from os import PathLike
from pathlib import Path

from kepcore.model import InputError, Lottery, Packing, Pool
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.errors import at
from kepcore.model.words import count
from kepcore.programme.codes import Codes
from kepcore.runtime.files import as_path
from kepcore.storage.lottery import LotteryFile
from kepcore.storage.source import Source, load_json
from kepcore.storage.ticket_list import TicketListFile, caveats_naming_nobody, ticket_list
from kepcore.verification.saved import SavedLottery, consistent, require_pool

# Published draws depend on these numbers, so they are not shared with the solver's tolerances.
FEWEST_TICKETS = 1000
MOST_ROUNDING = 1e-4  # in any pair's chance
CERTAIN = 1 - 1e-7  # a higher chance may be given every ticket
MOST_EXACT_TICKETS = 10**12
MOST_DENOMINATOR = 10**6  # that can be recognised in a floating-point number
EXACT = 1e-11  # chances are rounded to twelve places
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
        """The ticket list: the file to publish. It has codes in place of ids."""
        if not self.lottery.is_coded:
            return ticket_list(self.lottery, self.ranges, self.held)
        coded = Codes.of(self.lottery).lottery(self.lottery)
        coded = replace(coded, caveats=caveats_naming_nobody(self.lottery.caveats))
        return ticket_list(coded, self.ranges, Tickets(coded, self.counts).held)

    def key(self, pool: Pool | None = None) -> list[tuple[str, str, str]]:
        """Rows of code, role and id, to keep private. With ``pool``, every donor has one."""
        if pool is not None:
            require_pool(pool, self.lottery)
        elif not self.lottery.is_coded:
            raise InputError("This older lottery takes its codes from its pool. Give the pool too.")
        return Codes.of(self.lottery, pool).key

    def public_list(self, pool: Pool | None) -> bytes:
        """``published``, which with the pool is in codes for an older lottery too."""
        if pool is None:
            return self.published
        require_pool(pool, self.lottery)
        return self.published_in_codes(Codes.of(self.lottery, pool).lottery(self.lottery), pool)

    def published_in_codes(self, coded: Lottery, pool: Pool | None = None) -> bytes:
        """
        The ticket list in codes, for a lottery whose ``ticket_version`` is below 3.

        ``coded`` is that lottery in codes. The list states the fingerprint of the one with ids, and
        so gives the same draw. For any later lottery, this is ``published``.
        """
        if self.lottery.is_coded:
            return self.published
        caveats = (*self.lottery.caveats, *(pool.caveats if pool else ()))
        coded = replace(coded, caveats=caveats_naming_nobody(caveats))
        return ticket_list(coded, self.ranges, Tickets(coded, self.counts).held, self.fingerprint)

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
        earlier = self.lottery.follows if self.lottery.is_coded else ()
        if any(same_seed(setback.seed, seed) for setback in earlier):
            raise InputError(
                "That seed drew the plan that this repair follows, so it was known before these "
                "tickets were issued. Get a new one."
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
class ListedTickets(Tickets):
    """Tickets that were read from a published list, whose own bytes decide the draw."""

    content: bytes
    stated_fingerprint: str | None = None

    @cached_property
    def published(self) -> bytes:
        return self.content

    @cached_property
    def fingerprint(self) -> str:
        return self.stated_fingerprint or hashlib.sha256(self.content).hexdigest()

    def key(self, pool: Pool | None = None) -> list[tuple[str, str, str]]:
        raise InputError(
            "A ticket list does not hold the key to its codes. Use the lottery's file."
        )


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


@checked
def issue_tickets(lottery: Lottery) -> Tickets:
    """
    Share out numbered tickets among a lottery's plans, ready for a public draw.

    Where the chances are simple fractions, each pair's share of the tickets is exactly its chance.
    Otherwise, and for a lottery saved with ``ticket_version`` 1, it is within 0.0001.

    Parameters
    ----------
    lottery
        As ``solve`` or ``read_lottery`` gives it.

    Returns
    -------
    Tickets
        Publish its ``published`` file and its ``fingerprint``; then call ``draw`` with a seed.

    Raises
    ------
    InputError
        If the lottery contradicts itself.

    Examples
    --------
    >>> from kepcore import Pool, solve
    >>> tickets = issue_tickets(solve(Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])))
    >>> dict(tickets.held), len(tickets.draw("3 6 1 4").packing.pairs)
    ({'a': 1000, 'b': 2000, 'c': 1000}, 2)
    """
    shares = [Fraction(share) for share in consistent(lottery).packing_probabilities]
    exact = _exact_tickets(lottery, shares) if lottery.ticket_version > 1 else None
    return exact or _rounded_tickets(lottery, shares)


def read_tickets(path: str | PathLike[str]) -> Tickets:
    """
    Open a published ticket list, to redo its draw from that file alone.

    Parameters
    ----------
    path
        A ticket list, or a saved lottery.

    Returns
    -------
    Tickets
        Their plans name people as the file does: by codes in a list, and by ids in a lottery.

    Raises
    ------
    InputError
        If the file is neither, or contradicts itself.

    Examples
    --------
    >>> import kepcore, pathlib, tempfile
    >>> tickets = issue_tickets(kepcore.solve(kepcore.example("path-of-7")))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tickets.json")
    ...     _ = path.write_bytes(tickets.published)
    ...     read_tickets(path).draw("3 6 1 4").plan == tickets.draw("3 6 1 4").plan
    True
    """
    source = Source.open(as_path(path))
    with at(source.name):
        document = load_json(source)
        if not isinstance(document, dict) or TicketListFile.SIGNATURE not in document:
            return issue_tickets(SavedLottery.of(LotteryFile.parse(document)).checked())
        listed = TicketListFile.parse(document)
        lottery = consistent(listed.build())
        tickets = ListedTickets(lottery, listed.counts(), source.data, listed.fingerprint)
        if tickets.held != listed.tickets_by_pair:
            raise InputError(
                "Its tickets by pair do not follow from its plans. Use it as published."
            )
        return tickets


def same_seed(one: str, other: str) -> bool:
    """Whether whoever knew one seed knew the other, which differs at most in case and spacing."""
    return one.casefold().split() == other.casefold().split()


def keeping_codes(lottery: Lottery, path: Path) -> Lottery:
    """The lottery under the codes of the one saved at ``path``, if that is of the same pool."""
    if lottery.follows or not path.is_file():
        return lottery
    with suppress(InputError):
        earlier = SavedLottery.open(path).lottery
        if earlier.secret and earlier.pool_fingerprint == lottery.pool_fingerprint:
            return lottery.with_secret(earlier.secret)
    return lottery


def _exact_tickets(lottery: Lottery, shares: list[Fraction]) -> Tickets | None:
    """Tickets over the plans' common denominator, if that reproduces every chance."""
    total = 1
    for number in (*map(Fraction, sorted(lottery.probabilities.values())), *shares):
        total *= (number * total).limit_denominator(MOST_DENOMINATOR).denominator
        if total > MOST_EXACT_TICKETS:
            return None
    while total < FEWEST_TICKETS:
        total *= 10
    tickets = Tickets(lottery, tuple(round(share * total) for share in shares))
    exact = tickets.total == total and tickets.rounding_error < EXACT
    return tickets if exact and _keeps_possibilities(tickets) else None


def _rounded_tickets(lottery: Lottery, shares: list[Fraction]) -> Tickets:
    """By largest remainders, with the first of 1,000, 10,000... tickets that is close enough."""
    whole, total = sum(shares), FEWEST_TICKETS
    while True:
        quotas = [share / whole * total for share in shares]
        counts = [int(quota) for quota in quotas]
        by_remainder = sorted(range(len(counts)), key=lambda plan: counts[plan] - quotas[plan])
        for plan in by_remainder[: total - sum(counts)]:
            counts[plan] += 1
        tickets = Tickets(lottery, tuple(counts))
        if tickets.rounding_error <= MOST_ROUNDING and _keeps_possibilities(tickets):
            return tickets
        total *= 10


def _keeps_possibilities(tickets: Tickets) -> bool:
    """Whether no chance is rounded to nothing or to a certainty."""
    return all(
        (tickets.held[pair] > 0 or not chance)
        and (tickets.held[pair] < tickets.total or chance > CERTAIN)
        for pair, chance in tickets.lottery.probabilities.items()
    )


def draw(lottery: Lottery, seed: str) -> Draw:
    """
    Draw one plan with a public seed, such as dice rolled in the room.

    The draw proves something only if ``issue_tickets(lottery).fingerprint`` was announced before
    anyone knew the seed.
    """
    return issue_tickets(lottery).draw(seed)
