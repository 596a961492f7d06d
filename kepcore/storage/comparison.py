"""A comparison as JSON: what ``compare --json`` prints, and what a workspace keeps."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from kepcore.model import InputError
from kepcore.model.comparison import RESAMPLED, Comparison, Outcome
from kepcore.model.rules import PRESETS
from kepcore.model.words import DISCLAIMER
from kepcore.storage.policy import SavedRules
from kepcore.storage.record import (
    Count,
    NoteDetails,
    Number,
    Record,
    SavedFile,
    details_of,
    fields_to_json,
    restore_notes,
)

# Files from when SCIP was the only solver do not name it. These baselines ran on it.
_ONCE_ON_SCIP = ("implicit", "heuristic", "relabel")


def _chance(value: float) -> float:
    if not 0 <= round(value, 9) <= 1:
        raise InputError(f"{value!r} is not a chance. It must be from 0 to 1.")
    return value


class SavedOutcome(Record):
    title: str
    label: str | None = None
    rules: SavedRules
    runs: Annotated[int, Field(strict=True, ge=1, le=10**12)] | None = None
    proved: StrictBool = False
    solver: Literal["highs", "scip"] | None = None
    fixed: StrictBool = False
    probabilities: dict[str, Annotated[Number, AfterValidator(_chance)]]
    go_ahead: dict[str, Annotated[Number, AfterValidator(_chance)]] | None = None
    gain_from_arranging: Number | None = None
    points: dict[str, Number] | None = None


class ComparisonFile(SavedFile):
    """The file also holds intervals, scores and a headline, which are worked out afresh."""

    SIGNATURE = "algorithms"
    OTHER_FILE = "This is not a saved comparison. Compare again, and save the result."

    format: int
    status: Literal["finished", "stopped"]
    caveats: list[str] = []
    caveat_details: list[NoteDetails] = []
    of_problems: StrictBool | None = None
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


def comparison_to_json(comparison: Comparison) -> dict[str, Any]:
    """All that ``comparison_from_json`` needs, and each estimate's intervals."""
    resampled = comparison.resampled
    return {
        "format": ComparisonFile.NEWEST,
        "notice": DISCLAIMER,
        "status": "finished" if comparison.finished else "stopped",
        "caveats": list(comparison.caveats),
        "caveat_details": details_of(comparison.caveats),
        "of_problems": comparison.of_problems,
        "runs": comparison.runs,
        "seed": comparison.seed,
        "solver": next((o.solver for o in comparison.outcomes if o.solver), None),
        "pool_fingerprint": comparison.pool_fingerprint,
        "coverable": [pair for pair in comparison.pairs if pair in comparison.coverable],
        "algorithms": {outcome.name: _outcome_to_json(outcome) for outcome in comparison.outcomes},
        "resampled": _outcome_to_json(resampled) if resampled else None,
    }


def comparison_from_json(document: object) -> Comparison:
    """A saved comparison, of any release."""
    saved = ComparisonFile.parse(document)
    of_problems = saved.of_problems
    if of_problems is None:  # earlier releases told packing classes by their names
        of_problems = all(name in (*PRESETS, "Your rules") for name in saved.algorithms)
    return Comparison(
        outcomes=tuple(_outcome(name, outcome) for name, outcome in saved.algorithms.items()),
        coverable=saved.coverable,
        pool_fingerprint=saved.pool_fingerprint,
        runs=saved.runs,
        seed=saved.seed,
        resampled=_outcome(RESAMPLED, saved.resampled) if saved.resampled else None,
        finished=saved.status == "finished",
        of_problems=of_problems,
        caveats=restore_notes(saved.caveats, saved.caveat_details),
    )


def _outcome_to_json(outcome: Outcome) -> dict[str, Any]:
    record = fields_to_json(outcome, SavedOutcome)
    if outcome.intervals is not None:
        record["intervals"] = {pair: list(ends) for pair, ends in outcome.intervals.items()}
    return record


def _outcome(name: str, saved: SavedOutcome) -> Outcome:
    fields: dict[str, Any] = dict(saved, name=name, rules=saved.rules.build())
    if "solver" not in saved.model_fields_set and name in _ONCE_ON_SCIP:
        fields["solver"] = "scip"
    return Outcome(**fields)
