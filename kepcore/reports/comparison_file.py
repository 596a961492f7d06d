"""A comparison to and from the JSON that ``storage.comparison`` describes."""

from typing import Any

from kepcore.analysis.compare.baselines import solver_of
from kepcore.analysis.compare.outcome import Comparison, Outcome
from kepcore.analysis.compare.scorecard import Score, scorecard
from kepcore.model.words import DISCLAIMER
from kepcore.storage.comparison import ComparisonFile, SavedOutcome
from kepcore.storage.notes import details_of, restore_notes
from kepcore.storage.record import fields_to_json
from kepcore.wording.comparison import verdict


def comparison_to_json(comparison: Comparison) -> dict[str, Any]:
    """A comparison with its intervals, scores and headline, which reading works out afresh."""
    records = [(row.outcome.name, _outcome_to_json(row)) for row in scorecard(comparison)]
    resampled = records.pop()[1] if comparison.resampled else None
    return {
        "format": ComparisonFile.NEWEST,
        "notice": DISCLAIMER,
        "status": "finished" if comparison.finished else "stopped",
        **verdict(comparison)._asdict(),
        "caveats": list(comparison.caveats),
        "caveat_details": details_of(comparison.caveats),
        "runs": comparison.runs,
        "seed": comparison.seed,
        "solver": next((o.solver for o in comparison.outcomes if o.solver), None),
        "pool_fingerprint": comparison.pool_fingerprint,
        "coverable": [pair for pair in comparison.pairs if pair in comparison.coverable],
        "algorithms": dict(records),
        "resampled": resampled,
    }


def comparison_from_json(document: object) -> Comparison:
    """The inverse of ``comparison_to_json``."""
    saved = ComparisonFile.parse(document)
    return Comparison(
        outcomes=tuple(_outcome(name, outcome) for name, outcome in saved.algorithms.items()),
        coverable=saved.coverable,
        pool_fingerprint=saved.pool_fingerprint,
        runs=saved.runs,
        seed=saved.seed,
        resampled=_outcome("resampled", saved.resampled) if saved.resampled else None,
        finished=saved.status == "finished",
        caveats=restore_notes(saved.caveats, saved.caveat_details),
    )


def _outcome_to_json(row: Score) -> dict[str, Any]:
    record = fields_to_json(row.outcome, SavedOutcome)
    record["scores"] = {name: value for name, value in row._asdict().items() if name != "outcome"}
    if (intervals := row.outcome.intervals) is not None:
        record["intervals"] = {pair: list(ends) for pair, ends in intervals.items()}
    return record


def _outcome(name: str, saved: SavedOutcome) -> Outcome:
    fields: dict[str, Any] = dict(saved, name=name, rules=saved.rules.build())
    if "solver" not in saved.model_fields_set:  # saved when SCIP was the only one
        fields["solver"] = solver_of(name, "scip")
    return Outcome(**fields)
