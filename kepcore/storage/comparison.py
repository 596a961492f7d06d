"""A comparison as JSON: what ``compare --json`` prints, and what a workspace keeps."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from kepcore.model import InputError
from kepcore.storage.notes import NoteDetails
from kepcore.storage.policy import SavedRules
from kepcore.storage.record import Count, Number, Record, SavedFile


def _chance(value: float) -> float:
    if not 0 <= round(value, 9) <= 1:
        raise InputError(f"{value!r} is not a chance. It must be from 0 to 1.")
    return value


class SavedOutcome(Record):
    title: str
    rules: SavedRules
    runs: Annotated[int, Field(strict=True, ge=1, le=10**12)] | None = None
    proved: StrictBool = False
    solver: Literal["highs", "scip"] | None = None
    fixed: StrictBool = False
    probabilities: dict[str, Annotated[Number, AfterValidator(_chance)]]
    go_ahead: dict[str, Annotated[Number, AfterValidator(_chance)]] | None = None


class ComparisonFile(SavedFile):
    """The file also holds intervals, scores and a headline, which are worked out afresh."""

    SIGNATURE = "algorithms"
    OTHER_FILE = "This is not a saved comparison. Make one with: kepcore compare POOL --json"

    format: int
    status: Literal["finished", "stopped"]
    caveats: list[str] = []
    caveat_details: list[NoteDetails] = []
    runs: Count
    seed: Count
    pool_fingerprint: str
    coverable: frozenset[str]
    algorithms: dict[str, SavedOutcome] = Field(min_length=1)
    resampled: SavedOutcome | None = None

    @model_validator(mode="after")
    def _list_the_same_pairs(self) -> Self:
        outcomes = filter(None, (*self.algorithms.values(), self.resampled))
        columns = (c for outcome in outcomes for c in (outcome.probabilities, outcome.go_ahead))
        pairs, *others = (set(column) for column in columns if column is not None)
        if not self.coverable <= pairs or any(own != pairs for own in others):
            raise InputError("The comparison's parts list different pairs. Run it again.")
        return self
