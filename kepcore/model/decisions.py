"""What people decided about a pool. It stays with the pool, and arcs and weights follow from it."""

import math
from collections import Counter
from collections.abc import Callable, Container
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, Self, runtime_checkable

from kepcore.model.errors import InputError
from kepcore.model.frozen import assign, real
from kepcore.model.people import Donor, Patient
from kepcore.model.words import listing

_CHOICES = {
    "crossmatch": ("virtual", "simulated", "blood-groups"),
    "untyped": ("block", "allow"),
    "antibodies": ("antigen", "allele"),
}


class PastRun(NamedTuple):
    """A pair's part in an earlier match run. ``cancelled``: selected, but it did not go ahead."""

    pair: str
    run: int
    chance: float
    outcome: Literal["no-chance", "not-drawn", "cancelled"]


@runtime_checkable
class Scorer(Protocol):
    """A policy's rows of points and of forbidden transplants: ``clinical.points.Scoring``."""

    @property
    def name(self) -> str: ...

    def apply(self, pool: Any) -> Any:
        """The pool with these points as its weights, and without what is forbidden."""


@dataclass(frozen=True)
class OwnWeights:
    """
    That a pool's weights came from a function of the user's, through ``with_weights``.

    Parameters
    ----------
    stale
        The pool has changed since, and the function was no longer there to ask.
    score
        The function. No file and no other process has it.
    """

    stale: bool = False
    score: Callable[[Donor, Patient], float] | None = field(default=None, compare=False)

    def __reduce__(self) -> tuple[type, tuple[bool]]:
        return OwnWeights, (self.stale,)


@dataclass(frozen=True, kw_only=True)
class Decisions:
    """
    How a pool's arcs and weights are derived, and what earlier match runs left behind.

    Parameters
    ----------
    crossmatch
        How the arcs came from the people: ``None`` if the source stated them.
    untyped
        Whether a donor may give who is not typed at a locus where the patient has antibodies.
    seed
        Of simulated crossmatches.
    mfi
        The cut-off at or above which a bead counts as an antibody, if one was chosen.
    antibodies
        Whether an antibody to one allele blocks its whole antigen, or that allele's P group.
    overrides
        For a donor's id and a patient's, whether that transplant was ruled in or out by hand.
    withheld
        The arcs that the source stated and the people's details rule out, with their weights.
        One returns when nothing speaks against it any more, as under a higher cut-off.
    scoring, own_weights
        The rows of points and of forbidden transplants, or the function, that the pool follows.
    weights
        The weights set by hand, which take the place of points.
    failure_rates
        For single transplants, the chance of failing, in place of that for the patient's cPRA.
    history
        The earlier match runs of the pairs who are still waiting, oldest first.
    past_draws
        For each earlier match run, the fingerprint of the tickets that decided it.
    """

    BY_COUPLE: ClassVar = ("overrides", "withheld", "weights", "failure_rates")

    crossmatch: Literal["virtual", "simulated", "blood-groups"] | None = None
    untyped: Literal["block", "allow"] = "block"
    seed: int = 0
    mfi: float | None = None
    antibodies: Literal["antigen", "allele"] = "antigen"
    overrides: tuple[tuple[str, str, bool], ...] = ()
    withheld: tuple[tuple[str, str, float], ...] = ()
    scoring: Scorer | None = None
    own_weights: OwnWeights | None = None
    weights: tuple[tuple[str, str, float], ...] = ()
    failure_rates: tuple[tuple[str, str, float], ...] = ()
    history: tuple[PastRun, ...] = ()
    past_draws: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value not in choices and (name, value) != ("crossmatch", None):
                raise InputError(f"Unknown {name} {value!r}. Use {listing(choices, last='or')}.")
        if self.mfi is not None:
            assign(self, mfi=real("The MFI cut-off", self.mfi))
            if not 0 <= self.mfi < math.inf:
                raise InputError(f"The MFI cut-off is {self.mfi:g}. Use a number of at least 0.")
        for name in self.BY_COUPLE:
            assign(self, **{name: tuple(map(tuple, getattr(self, name)))})
        assign(self, history=tuple(PastRun(*row) for row in self.history))
        assign(self, past_draws=tuple(self.past_draws))
        for donor, patient, rate in self.failure_rates:
            if not 0 <= rate <= 1:
                raise InputError(
                    f"Donor {donor!r} to patient {patient!r} has failure rate {rate:g}. Use 0 to 1."
                )

    def owed(self, carry_over: float) -> dict[str, float]:
        """A priority of 1, plus ``carry_over`` for each run lost, for every pair that lost one."""
        lost = Counter(past.pair for past in self.history if past.outcome == "not-drawn")
        return {pair: 1 + carry_over * runs for pair, runs in lost.items() if carry_over}

    def among(self, donors: Container[str], patients: Container[str]) -> Self:
        """Without what was decided about anyone else, so that no newcomer inherits it by id."""
        kept: dict[str, Any] = {
            name: tuple(r for r in getattr(self, name) if r[0] in donors and r[1] in patients)
            for name in self.BY_COUPLE
        }
        return replace(self, history=tuple(r for r in self.history if r.pair in patients), **kept)
