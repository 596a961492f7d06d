"""What ``verify`` found."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from kepcore.model import KepcoreError
from kepcore.model.display import Displayed


class FaultError(KepcoreError):
    """A lottery is not what it says it is. The message says how."""


class UnprovedError(KepcoreError):
    """Something is neither proved nor found wrong. The message says what."""


class Check(NamedTuple):
    """One check. It is ``unfinished`` if time ran out or the pool is too large for it."""

    title: str
    outcome: Literal["passed", "failed", "not proved", "unfinished"]
    detail: str


@dataclass(frozen=True, repr=False)
class Verification(Displayed):
    """
    The checks that were made, in order. They end at the first that fails or is unfinished.

    Parameters
    ----------
    optimal
        Whether the lottery was shown to be the best under its objective.
    """

    checks: tuple[Check, ...]
    optimal: bool = False

    @property
    def faults(self) -> tuple[str, ...]:
        """What was found wrong."""
        return tuple(check.detail for check in self.checks if check.outcome == "failed")

    @property
    def passed(self) -> bool:
        """Whether every check ran to its end and found no fault."""
        return all(check.outcome in ("passed", "not proved") for check in self.checks)

    @property
    def summary(self) -> str:
        """The result in one sentence."""
        if self.faults:
            return "The lottery fails verification."
        if not self.passed:
            return "The checks did not finish. Those that did found no fault."
        if self.optimal:
            return "The lottery is valid, and is proved the best under its objective."
        if any(check.outcome == "not proved" for check in self.checks):
            return "No fault was found, but not everything about this lottery is proved."
        return "The lottery is valid. Whether it is the fairest was not checked."
