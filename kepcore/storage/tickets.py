"""Reading a published ticket list."""

from typing import Literal, Self

from pydantic import Field, model_validator

from kepcore.model import InputError, Lottery
from kepcore.storage.limits import MAX_PAIRS
from kepcore.storage.lottery import SavedPlan
from kepcore.storage.policy import SavedRules
from kepcore.storage.record import Count, SavedFile


class ListedPlan(SavedPlan):
    plan: Count = Field(le=10 * MAX_PAIRS)
    first: Count
    last: Count


class TicketListFile(SavedFile):
    """What a draw needs of a list. Version 2 is in codes, and has a seal for the pool."""

    NEWEST = 2
    SIGNATURE = "tickets_by_pair"
    OTHER_FILE = "This is not a ticket list. Make one with: kepcore draw LOTTERY -o FILE.json"

    format: int
    caveats: tuple[str, ...] = ()
    fingerprint: str | None = None
    pool_fingerprint: str = ""
    seal: str = ""
    rules: SavedRules
    objective: str
    status: Literal["optimal", "stopped"]
    tickets: Count
    tickets_by_pair: dict[str, Count]
    plans: list[ListedPlan] = Field(min_length=1)

    @model_validator(mode="after")
    def _make_sense(self) -> Self:
        if self.fingerprint is not None and self.format > 1:
            raise InputError("It states a fingerprint of its own. Use the list as published.")
        number = 0
        ticket = 0
        for plan in self.plans:
            if plan.plan <= number or plan.first != ticket or plan.last < plan.first:
                raise InputError(
                    f"Plan {plan.plan} does not go on from ticket {ticket:,}. "
                    "Use the list as published."
                )
            number = plan.plan
            ticket = plan.last + 1
        if ticket != self.tickets:
            raise InputError(
                f"Its plans hold {ticket:,} tickets, not {self.tickets:,}. "
                "Use the list as published."
            )
        return self

    def counts(self) -> tuple[int, ...]:
        """The tickets of each plan. One that the list leaves out has none."""
        held = {plan.plan: plan.last - plan.first + 1 for plan in self.plans}
        return tuple(held.get(number, 0) for number in range(1, max(held) + 1))

    def build(self) -> Lottery:
        """The lottery that these tickets amount to."""
        listed = {plan.plan: plan.build() for plan in self.plans}
        stand_in = self.plans[0].build()
        return Lottery(
            pairs=tuple(self.tickets_by_pair),
            packings=tuple(listed.get(number, stand_in) for number in range(1, max(listed) + 1)),
            packing_probabilities=tuple(held / self.tickets for held in self.counts()),
            rules=self.rules.build(),
            objective=self.objective,
            method="tickets",
            status=self.status,
            coverable=frozenset(pair for pair, held in self.tickets_by_pair.items() if held),
            pool_fingerprint=self.seal or self.pool_fingerprint,
            caveats=self.caveats,
        )
