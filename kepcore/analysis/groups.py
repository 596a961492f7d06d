"""Groups of pairs: by a column of the pool, or by a condition such as ``cpra>=80``."""

import math
import operator
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from kepcore.clinical.blood import CPRA_BANDS, cpra_band
from kepcore.model import BLOOD_GROUPS, InputError, Patient, Pool
from kepcore.model.arguments import checked
from kepcore.model.words import listing, natural_order

Value: TypeAlias = str | float | None
UNKNOWN = "Unknown"
MOST_LEVELS = 8  # a column of numbers with more values than this is cut into quarters
_YEAR = 365.25

_CONDITION = re.compile(r"\s*([^<>=!]+?)\s*(>=|<=|!=|==|=|<|>)\s*(\S.*?)\s*", re.DOTALL)
# An ampersand joins conditions only if another follows: "Guy's & St Thomas'" is one value.
_AND = re.compile(r"&(?=[^&<>=!]+[<>=!])")
_ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


@dataclass(frozen=True)
class Trait:
    """Something that the pool records of its pairs, with a value for each that it is known of."""

    title: str
    values: Mapping[str, str | float]

    @property
    def numeric(self) -> bool:
        return not any(isinstance(value, str) for value in self.values.values())


def traits(pool: Pool) -> dict[str, Trait]:
    """What the pairs can be grouped by, under the names that conditions use."""

    def donors_group(patient: Patient) -> Value:
        known = {donor.blood_group for donor in pool.donors_of(patient.id)}
        return " and ".join(group for group in BLOOD_GROUPS if group in known) or None

    readers: dict[str, tuple[str, Callable[[Patient], Value]]] = {
        "blood_group": ("Patient's blood group", lambda patient: patient.blood_group),
        "cpra": ("cPRA", lambda patient: patient.cpra),
        "hospital": ("Hospital", lambda patient: patient.hospital),
        "waiting_days": ("Waiting time", lambda patient: patient.waiting_days),
        "age": ("Patient's age", lambda patient: patient.age),
        "donor_blood_group": ("Donor's blood group", donors_group),
    }
    found = {}
    for name, (title, read) in readers.items():
        values = {patient.id: read(patient) for patient in pool.patients}
        found[name] = Trait(title, {p: v for p, v in values.items() if v is not None and v != ""})
    for column in dict.fromkeys(name for patient in pool.patients for name in patient.extra):
        cells = {patient.id: patient.extra.get(column, "").strip() for patient in pool.patients}
        name = _key(column)
        while name == "id" or (name in found and found[name].values):
            name += "_2"
        found[name] = Trait(column, _typed({pair: cell for pair, cell in cells.items() if cell}))
    return {name: _one_spelling(trait) for name, trait in found.items() if trait.values}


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
    chosen = frozenset(pool.pairs).intersection(*(_meet(pool, c) for c in _AND.split(condition)))
    if not chosen:
        raise InputError(f"No pair in the pool meets {condition.strip()!r}. Widen the condition.")
    return chosen


def find_trait(pool: Pool, column: str) -> tuple[str, Trait]:
    """A column with its standard name, whatever its case and spacing."""
    known = traits(pool)
    for name, trait in known.items():
        if _key(column) in (name, _key(trait.title)):
            return name, trait
    has = f"Use {listing(list(known), 20, 'or')}" if known else "It holds ids and arcs alone"
    raise InputError(f"The pool records no {column.strip()!r} for its pairs. {has}.")


def _one_spelling(trait: Trait) -> Trait:
    """Texts that differ only in case are one value, as they are in a condition."""
    texts = Counter(value for value in trait.values.values() if isinstance(value, str))
    rarest_first = sorted(texts, key=lambda text: (texts[text], text.swapcase()))
    usual = {text.casefold(): text for text in rarest_first}
    values = {p: usual[v.casefold()] if isinstance(v, str) else v for p, v in trait.values.items()}
    return Trait(trait.title, values)


def _meet(pool: Pool, condition: str) -> set[str]:
    if not (parsed := _CONDITION.fullmatch(condition)):
        raise InputError(
            f"{condition.strip()!r} is not a condition. Write one such as cpra>=80 or "
            "blood_group=O, in quotes on a command line."
        )
    column, sign, wanted = parsed.groups()
    words = [word.strip() for word in wanted.split("|")]
    if _key(column) == "id" and sign not in _ORDERS:
        named = {pool.patient(pair).id for pair in words}
        return set(pool.pairs) - named if sign == "!=" else named
    name, trait = find_trait(pool, column)
    values = trait.values
    if trait.numeric:
        numbers = [n for word in words if (n := _number(word.removesuffix("%"))) is not None]
        if len(numbers) < len(words) or (sign in _ORDERS and len(numbers) > 1):
            raise InputError(f"{name} holds numbers, and {wanted!r} is not one. Write {name}>=80.")
        test = _ORDERS.get(sign, operator.eq)
        met = {p for p, v in values.items() if any(test(round(float(v), 6), n) for n in numbers)}
    elif sign in _ORDERS:
        raise InputError(f"{name} holds text, so it cannot be compared with {sign}. Use = or !=.")
    else:
        folded = {pair: str(value).casefold() for pair, value in values.items()}
        for word in words:
            if word.casefold() not in folded.values():
                known = listing(_levels(name, trait)[0], 12, "or")
                raise InputError(f"No pair has {word!r} as its {name}. Use {known}.")
        met = {pair for pair, text in folded.items() if text in map(str.casefold, words)}
    return set(values) - met if sign == "!=" else met


def _levels(name: str, trait: Trait) -> tuple[list[str], Callable[[str | float], str]]:
    """A column's group labels in order, and the label of a value."""
    distinct = set(trait.values.values())
    if not trait.numeric:
        texts = sorted(map(str, distinct), key=natural_order)
        return list(dict.fromkeys([*(g for g in BLOOD_GROUPS if g in texts), *texts])), str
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


def _typed(cells: Mapping[str, str]) -> Mapping[str, str | float]:
    numbers = {pair: n for pair, cell in cells.items() if (n := _number(cell)) is not None}
    return numbers if len(numbers) == len(cells) else cells


def _number(text: str) -> float | None:
    # Stricter than float(), which would take "nan" and "1_0"; and "007" is a code.
    return float(text) if re.fullmatch(r"[-+]?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)", text) else None


def _key(column: str) -> str:
    return "_".join(re.sub(r"[-_<>=!&]", " ", column).casefold().split())
