"""Wording that every page, command and export shares."""

import re
from json import JSONDecodeError

from kepcore.model.tolerances import SAME_LEVEL

DISCLAIMER = "For exploration and teaching, not for clinical decisions."


def count(number: int, noun: str, plural: str | None = None) -> str:
    """``count(1200, "pair")`` is ``"1,200 pairs"``."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def percent(chance: float) -> str:
    """A chance as a percentage that never rounds to a false 0% or 100%."""
    if SAME_LEVEL < chance < 0.0005:
        return "<0.1%"
    if 0.9995 <= chance < 1 - SAME_LEVEL:
        return ">99.9%"
    return f"{abs(chance) * 100:.1f}".removesuffix(".0") + "%"


def transplants(number: float) -> str:
    """An average number of planned transplants, in words."""
    figure = f"{number:.2g}" if 0 < number < 0.1 else f"{round(number, 2):g}"
    return f"{figure} planned transplant{'' if figure == '1' else 's'}"


def duration(seconds: float) -> str:
    """A rough length of time in the unit that suits it."""
    for unit, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= 1.5 * length:
            return count(round(seconds / length), unit)
    return count(max(5, 5 * round(seconds / 5)), "second")


def time_left(seconds: float) -> str:
    """The end of a progress report, such as ``", about 2 minutes left"``."""
    return f", about {duration(seconds)} left"


def listing(items: list[str] | tuple[str, ...], most: int = 5, last: str = "and") -> str:
    """``"a, b and c"``, cut to ``most`` items and a count of the rest."""
    shown = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else list(items)
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def natural_order(text: str) -> tuple[list[str], str]:
    """A sort key that puts R2 before R10."""
    parts = re.split(r"([0-9]+)", text)
    return [part.zfill(24) if odd % 2 else part for odd, part in enumerate(parts)], text


def json_fault(error: JSONDecodeError) -> str:
    """What is wrong with some JSON, and the fix, for someone who may have edited it by hand."""
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not before and not after:
        return "It is empty. Check that it is the right file, or save it again."
    if after.startswith(("//", "/*", "#", "```")):
        return "This is not valid JSON, which has no comments or code fences. Delete this one."
    if (before.endswith(",") and after.startswith(("}", "]"))) or "trailing comma" in error.msg:
        return "This is not valid JSON: a comma follows the last item. Delete it."
    if before and error.msg != "Extra data" and not after.endswith(("}", "]")):
        return "The JSON stops short, so the file is probably cut off. Save or download it again."
    return f"This is not valid JSON ({error.msg.removesuffix(' at')}). Correct it there."


def cycle_name(pairs: int) -> str:
    """What a cycle of so many pairs is called."""
    return {1: "Own donor", 2: "Swap"}.get(pairs, f"Cycle of {pairs}")


def exchange_title(cycle: tuple[str, ...], number: int) -> str:
    """The heading of a plan's cycle, such as ``"Swap 2"``."""
    return f"{cycle_name(len(cycle)) if len(cycle) < 3 else 'Cycle'} {number}"
