"""A lottery as JSON: what ``solve --json`` prints and ``solve -o`` saves."""

import json
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

from kepcore.formats.fields import field, list_of, map_of, number, text
from kepcore.formats.import_log import at
from kepcore.formats.json_text import load_json
from kepcore.formats.records import as_record, check_version
from kepcore.formats.source import Source
from kepcore.formats.writing import save
from kepcore.model import Floor, InputError, Lottery, Packing, Round, Rules
from kepcore.model.words import DISCLAIMER, natural_order

VERSION = 1


def write_lottery(lottery: Lottery, path: str | PathLike[str]) -> None:
    """Save a lottery, with its rules and its certificate, as JSON."""
    save(Path(path), json.dumps(lottery_to_json(lottery), indent=1).encode() + b"\n")


def read_lottery(path: str | PathLike[str]) -> Lottery:
    """Open a saved lottery. Its shape is checked here, and its truth by ``verify``."""
    source = Source.open(Path(path))
    with at(Path(path).name):
        return lottery_from_json(load_json(source))


def packing_to_json(packing: Packing) -> dict[str, Any]:
    return {
        "cycles": [list(cycle) for cycle in packing.cycles],
        "chains": [list(chain) for chain in packing.chains],
        "donors": dict(packing.donors),
    }


def rules_to_json(rules: Rules) -> dict[str, Any]:
    bands = [list(band) for band in rules.failure_rates]
    return asdict(rules) | {"criteria": list(rules.criteria), "failure_rates": bands}


def floor_to_json(floor: Floor) -> dict[str, Any]:
    pairs = sorted(floor.pairs, key=natural_order)
    return {"name": floor.name, "least": floor.least, "pairs": pairs}


def lottery_to_json(lottery: Lottery) -> dict[str, Any]:
    return {
        "format": VERSION,
        "notice": DISCLAIMER,
        "status": lottery.status,
        "caveats": list(lottery.caveats),
        "objective": lottery.objective,
        "method": lottery.method,
        "unique": lottery.unique,
        "value": lottery.value,
        "gap": lottery.gap,
        "expected_transplants": round(lottery.expected_transplants, 9),
        "rules": rules_to_json(lottery.rules),
        "priorities": dict(lottery.priorities),
        "floors": [floor_to_json(floor) for floor in lottery.floors],
        "pool_fingerprint": lottery.pool_fingerprint,
        "probabilities": dict(lottery.probabilities),
        "coverable": [pair for pair in lottery.pairs if pair in lottery.coverable],
        "packings": [
            {"probability": probability, **packing_to_json(packing)}
            for packing, probability in lottery.draws
        ],
        "certificate": [
            {
                "level": step.level,
                "settled": list(step.settled),
                "bound": step.bound,
                "prices": dict(step.prices),
                "floor_prices": list(step.floor_prices),
            }
            for step in lottery.certificate
        ],
        "oracle_calls": dict(lottery.oracle_calls),
        "seconds": round(lottery.seconds, 3),
    }


def lottery_from_json(document: object) -> Lottery:
    """The inverse of ``lottery_to_json``. The stated chances give only the list of pairs."""
    if not isinstance(document, dict) or "packings" not in document:
        raise InputError("This is not a saved lottery. Make one with: kepcore solve POOL -o FILE")
    check_version(document.get("format"), VERSION)
    status = field(document, "status", text)
    if status not in ("optimal", "stopped"):
        raise InputError(f"'status' is {status!r}. It must be 'optimal' or 'stopped'.")
    draws = field(document, "packings", list_of(_draw))
    return Lottery(
        pairs=tuple(field(document, "probabilities", map_of(number))),
        packings=tuple(packing for packing, _ in draws),
        packing_probabilities=tuple(probability for _, probability in draws),
        rules=field(document, "rules", rules_from_json),
        objective=field(document, "objective", text),
        method=field(document, "method", text),
        status="optimal" if status == "optimal" else "stopped",
        coverable=frozenset(field(document, "coverable", list_of(text))),
        pool_fingerprint=field(document, "pool_fingerprint", text),
        certificate=field(document, "certificate", list_of(_round), ()),
        priorities=field(document, "priorities", map_of(number), {}),
        floors=field(document, "floors", list_of(floor_from_json), ()),
        unique=document.get("unique") is True,
        value=field(document, "value", number, None),
        gap=field(document, "gap", number, None),
        caveats=field(document, "caveats", list_of(text), ()),
        oracle_calls=field(document, "oracle_calls", map_of(lambda n: int(number(n))), {}),
        seconds=field(document, "seconds", number, 0.0),
    )


def rules_from_json(value: object) -> Rules:
    try:
        return Rules(**as_record(value, "It"))
    except (TypeError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("These are not rules that kepcore saved. Solve the pool again.") from None


def floor_from_json(value: object) -> Floor:
    record = as_record(value, "It")
    pairs = frozenset(field(record, "pairs", list_of(text)))
    return Floor(pairs, field(record, "least", number), field(record, "name", text))


def _draw(value: object) -> tuple[Packing, float]:
    record, exchanges = as_record(value, "It"), list_of(list_of(text))
    cycles, chains = field(record, "cycles", exchanges), field(record, "chains", exchanges)
    donors = field(record, "donors", map_of(text), {})
    return Packing(cycles, chains, donors=donors), field(record, "probability", number)


def _round(value: object) -> Round:
    record = as_record(value, "It")
    return Round(
        prices=field(record, "prices", map_of(number)),
        bound=field(record, "bound", number),
        floor_prices=field(record, "floor_prices", list_of(number), ()),
        settled=field(record, "settled", list_of(text), ()),
        level=field(record, "level", number, None),
    )
