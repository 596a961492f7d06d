"""Reading the small JSON tables that users save and edit: points, and generators' figures."""

import json
import math
from collections import Counter
from typing import Any

from kepcore.model import InputError
from kepcore.model.words import json_fault

FORMAT = 1
_MAX_BYTES = 1_000_000


def parse_saved(data: bytes, key: str) -> dict[str, Any]:
    """The object in a versioned JSON file, which must hold an object under ``key``."""
    if len(data) > _MAX_BYTES:
        raise InputError(f"The file is over 1 MB, too large to be a file of {key}.")
    try:
        saved = json.loads(data, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"Line {error.lineno}: {json_fault(error)}") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("The file is not JSON text. Save it as UTF-8.") from None
    if not isinstance(saved, dict) or not isinstance(saved.get(key), dict):
        raise InputError(f'The file has no "{key}". Start from one that kepcore saved.')
    if saved.get("format") not in (FORMAT, str(FORMAT)):
        raise InputError(
            f'The file has "format": {saved.get("format")!r}, and this version reads {FORMAT}.'
        )
    return saved


def number(value: object, what: str, low: float, high: float) -> float:
    """``value`` as a float, if it is a number in this range."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        shown = (
            "empty"
            if value is None or (isinstance(value, float) and math.isnan(value))
            else repr(value)
        )
        bare = ", with no quotes" if isinstance(value, str) else ""
        raise InputError(f"{what} is {shown}. Use a number from {low:,.0f} to {high:,.0f}{bare}.")
    return float(value)


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, uses in Counter(key for key, _ in items).most_common(1):
        if uses > 1:
            raise InputError(f"{key!r} is listed twice. Keep one.")
    return dict(items)
