"""Groups of pairs: by a column of the pool, or by a condition such as ``cpra>=80``."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from kepcore.clinical.blood import CPRA_BANDS, cpra_band
from kepcore.model import Pool
from kepcore.model.arguments import checked
from kepcore.model.groups import Trait

UNKNOWN = "Unknown"
MOST_LEVELS = 8  # a column of numbers with more values than this is cut into quarters
_YEAR = 365.25


def traits(pool: Pool) -> dict[str, Trait]:
    """What the pairs can be grouped by, under the names that conditions use."""
    return pool.groups.traits


@checked
def group_pairs(pool: Pool, by: str) -> dict[str, tuple[str, ...]]:
    """
    The pairs in each group of a column, in the groups' natural order, with ``"Unknown"`` last.

    Parameters
    ----------
    pool, by
        A pool and one of its columns. cPRA, waiting time and age come in bands.

    Returns
    -------
    dict
        The pairs under each group's label. No group is empty.

    Raises
    ------
    InputError
        If the pool records no such column.

    Examples
    --------
    >>> from kepcore import example
    >>> list(group_pairs(example("regional"), "blood_group"))
    ['O', 'A', 'B']
    """
    name, trait = find_trait(pool, by)
    labels, label_of = _levels(name, trait)
    groups: dict[str, list[str]] = {label: [] for label in (*labels, UNKNOWN)}
    for pair in pool.pairs:
        groups[label_of(trait.values[pair]) if pair in trait.values else UNKNOWN].append(pair)
    return {label: tuple(pairs) for label, pairs in groups.items() if pairs}


@checked
def select_pairs(pool: Pool, condition: str) -> frozenset[str]:
    """
    The pairs that meet a condition. One whose value is unknown meets none.

    Parameters
    ----------
    pool
        The pool to choose from.
    condition
        A column, one of ``= != < <= > >=`` and a value. ``|`` separates values of which any will
        do, and ``&`` joins conditions: ``blood_group=O|B & cpra>=80``. The column ``id`` names
        pairs.

    Returns
    -------
    frozenset of str
        The patients' ids, as ``Floor`` takes them.

    Raises
    ------
    InputError
        If the condition cannot be read, or no pair meets it.

    Examples
    --------
    >>> sorted(select_pairs(Pool.from_arcs("abc", []), "id!=b"))
    ['a', 'c']
    """
    return pool.groups.select(condition)


def find_trait(pool: Pool, column: str) -> tuple[str, Trait]:
    """A column with its standard name, whatever its case and spacing."""
    return pool.groups.find(column)


def _levels(name: str, trait: Trait) -> tuple[list[str], Callable[[str | float], str]]:
    """A column's group labels in order, and the label of a value."""
    distinct = set(trait.values.values())
    if not trait.numeric:
        return trait.texts, str
    if name == "cpra":
        return list(CPRA_BANDS), lambda cpra: cpra_band(float(cpra))
    if name == "waiting_days":
        labels = ["Under 6 months", "6–12 months", "1–2 years", "2–4 years", "4 years or more"]
        starts = [float(math.floor(years * _YEAR)) for years in (0.5, 1, 2, 4)]
    elif name == "age":
        labels, starts = ["Under 18", "18–34", "35–49", "50–64", "65 or over"], [18, 35, 50, 65]
    elif len(distinct) <= MOST_LEVELS:
        return _written(sorted(map(float, distinct))), lambda value: _written([float(value)])[0]
    else:
        numbers = np.array(list(trait.values.values()), dtype=float)
        starts = sorted(set(np.quantile(numbers, (0.25, 0.5, 0.75), method="higher").tolist()))
        cuts = _written(starts)
        between = (f"{low} to under {high}" for low, high in pairwise(cuts))
        labels = [f"Under {cuts[0]}", *between, f"{cuts[-1]} or more"]
    return labels, lambda value: labels[bisect_right(starts, float(value))]


def _written(numbers: Iterable[float]) -> list[str]:
    return [f"{number:.12g}" for number in numbers]
