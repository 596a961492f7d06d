"""A lottery as JSON: what ``solve --json`` prints and ``solve -o`` saves."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from kepcore.formats.account import at
from kepcore.formats.json_text import load_json
from kepcore.formats.records import as_record, check_version
from kepcore.formats.source import Source
from kepcore.formats.writing import save
from kepcore.model import Floor, InputError, Lottery, Packing, Round, Rules
from kepcore.model.words import DISCLAIMER, natural_order

VERSION = 1
T = TypeVar("T")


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
    status = _field(document, "status", _text)
    if status not in ("optimal", "stopped"):
        raise InputError(f"'status' is {status!r}. It must be 'optimal' or 'stopped'.")
    draws = _field(document, "packings", _list_of(_draw))
    return Lottery(
        pairs=tuple(_field(document, "probabilities", _map_of(_number))),
        packings=tuple(packing for packing, _ in draws),
        packing_probabilities=tuple(probability for _, probability in draws),
        rules=_field(document, "rules", rules_from_json),
        objective=_field(document, "objective", _text),
        method=_field(document, "method", _text),
        status="optimal" if status == "optimal" else "stopped",
        coverable=frozenset(_field(document, "coverable", _list_of(_text))),
        pool_fingerprint=_field(document, "pool_fingerprint", _text),
        certificate=_field(document, "certificate", _list_of(_round), ()),
        priorities=_field(document, "priorities", _map_of(_number), {}),
        floors=_field(document, "floors", _list_of(floor_from_json), ()),
        unique=document.get("unique") is True,
        value=_field(document, "value", _number, None),
        gap=_field(document, "gap", _number, None),
        caveats=_field(document, "caveats", _list_of(_text), ()),
        oracle_calls=_field(document, "oracle_calls", _map_of(lambda n: int(_number(n))), {}),
        seconds=_field(document, "seconds", _number, 0.0),
    )


def rules_from_json(value: object) -> Rules:
    try:
        return Rules(**as_record(value, "It"))
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("These are not rules that kepcore saved. Solve the pool again.") from None


def floor_from_json(value: object) -> Floor:
    record = as_record(value, "It")
    pairs = frozenset(_field(record, "pairs", _list_of(_text)))
    return Floor(pairs, _field(record, "least", _number), _field(record, "name", _text))


def _draw(value: object) -> tuple[Packing, float]:
    record, exchanges = as_record(value, "It"), _list_of(_list_of(_text))
    cycles, chains = _field(record, "cycles", exchanges), _field(record, "chains", exchanges)
    donors = _field(record, "donors", _map_of(_text), {})
    return Packing(cycles, chains, donors=donors), _field(record, "probability", _number)


def _round(value: object) -> Round:
    record = as_record(value, "It")
    return Round(
        prices=_field(record, "prices", _map_of(_number)),
        bound=_field(record, "bound", _number),
        floor_prices=_field(record, "floor_prices", _list_of(_number), ()),
        settled=_field(record, "settled", _list_of(_text), ()),
        level=_field(record, "level", _number, None),
    )


def _field(record: Mapping[str, Any], key: str, read: Callable[[object], T], *default: Any) -> T:
    if record.get(key) is None:
        if not default:
            raise InputError(f"{key!r} is missing. Save the lottery again.")
        missing: T = default[0]
        return missing
    with at(repr(key)):
        return read(record[key])


def _list_of(read: Callable[[object], T]) -> Callable[[object], tuple[T, ...]]:
    def read_list(value: object) -> tuple[T, ...]:
        if not isinstance(value, list):
            raise InputError("A list belongs here. Save the lottery again.")
        items = []
        for number, item in enumerate(value, 1):
            try:
                items.append(read(item))
            except InputError:
                with at(f"item {number}"):
                    raise
        return tuple(items)

    return read_list


def _map_of(read: Callable[[object], T]) -> Callable[[object], dict[str, T]]:
    return lambda value: {_text(key): read(item) for key, item in as_record(value, "It").items()}


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{value!r:.40} must be text, in quotes.")
    return value


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError(f"{value!r:.40} must be a finite number.")
    return float(value)
