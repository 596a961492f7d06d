"""A comparison as JSON: what ``compare --json`` prints, and what a workspace keeps."""

from typing import Any

from kepcore.analysis.compare.outcome import Comparison, Outcome
from kepcore.analysis.verdict import Score, scorecard, verdict
from kepcore.formats.fields import field, list_of, map_of, number, text
from kepcore.formats.import_log import at
from kepcore.formats.lottery_file import rules_from_json, rules_to_json
from kepcore.formats.records import as_record, check_version
from kepcore.model import InputError
from kepcore.model.words import DISCLAIMER

VERSION = 1


def comparison_to_json(comparison: Comparison) -> dict[str, Any]:
    """A comparison with its intervals, scores and headline, which reading works out afresh."""
    records = [(row.outcome.name, _outcome_to_json(row)) for row in scorecard(comparison)]
    resampled = records.pop()[1] if comparison.resampled else None
    return {
        "format": VERSION,
        "notice": DISCLAIMER,
        "status": "finished" if comparison.finished else "stopped",
        **verdict(comparison)._asdict(),
        "caveats": list(comparison.caveats),
        "runs": comparison.runs,
        "seed": comparison.seed,
        "pool_fingerprint": comparison.pool_fingerprint,
        "coverable": [pair for pair in comparison.pairs if pair in comparison.coverable],
        "algorithms": dict(records),
        "resampled": resampled,
    }


def comparison_from_json(document: object) -> Comparison:
    """The inverse of ``comparison_to_json``."""
    if not isinstance(document, dict) or not document.get("algorithms"):
        raise InputError(
            "This is not a saved comparison. Make one with: kepcore compare POOL --json"
        )
    check_version(document.get("format"), VERSION)
    outcomes = []
    for name, record in as_record(document["algorithms"], "'algorithms'").items():
        with at(repr(name)):
            outcomes.append(_outcome(record, name))
    comparison = Comparison(
        outcomes=tuple(outcomes),
        coverable=frozenset(field(document, "coverable", list_of(text))),
        pool_fingerprint=field(document, "pool_fingerprint", text),
        runs=field(document, "runs", _whole),
        seed=field(document, "seed", _whole),
        resampled=field(document, "resampled", lambda r: _outcome(r, "resampled"), None),
        finished=field(document, "status", text) == "finished",
        caveats=field(document, "caveats", list_of(text), ()),
    )
    pairs = set(comparison.pairs)
    listed = (set(o.probabilities) for o in filter(None, (*outcomes, comparison.resampled)))
    if not comparison.coverable <= pairs or any(own != pairs for own in listed):
        raise InputError("The comparison's parts list different pairs. Run it again.")
    return comparison


def _outcome_to_json(row: Score) -> dict[str, Any]:
    outcome, intervals = row.outcome, row.outcome.intervals
    record = {
        "title": outcome.title,
        "rules": rules_to_json(outcome.rules),
        "runs": outcome.runs,
        "proved": outcome.proved,
        "scores": {name: value for name, value in row._asdict().items() if name != "outcome"},
        "probabilities": dict(outcome.probabilities),
    }
    if intervals is not None:
        record["intervals"] = {pair: list(ends) for pair, ends in intervals.items()}
    return record


def _outcome(value: object, name: str) -> Outcome:
    record = as_record(value, "It")
    return Outcome(
        name=name,
        title=field(record, "title", text),
        rules=field(record, "rules", rules_from_json),
        probabilities=field(record, "probabilities", map_of(_chance)),
        runs=field(record, "runs", lambda runs: _whole(runs, least=1), None),
        proved=record.get("proved") is True,
    )


def _chance(value: object) -> float:
    if not 0 <= number(value) <= 1 + 1e-9:
        raise InputError(f"{value!r} is not a chance. It must be from 0 to 1.")
    return number(value)


def _whole(value: object, least: int = 0) -> int:
    if number(value) < least or not isinstance(value, int):
        raise InputError(f"{value!r} must be a whole number of at least {least}.")
    return value
