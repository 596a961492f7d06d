"""Groups of pairs, named by a condition on the pool's columns such as ``cpra>=80``."""

import operator
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from kepcore.model.errors import InputError
from kepcore.model.people import BLOOD_GROUPS, Donor, Patient
from kepcore.model.words import listing, natural_order

_CONDITION = re.compile(r"\s*([^<>=!]+?)\s*(>=|<=|!=|==|=|<|>)\s*(\S.*?)\s*", re.DOTALL)
# An ampersand joins conditions only if another follows: "Guy's & St Thomas'" is one value.
_AND = re.compile(r"(?<!\\)&(?=[^&<>=!]+[<>=!])")
_OR = re.compile(r"(?<!\\)\|")
_ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


class Clause(NamedTuple):
    """One comparison of a condition. Any of its values will do."""

    column: str
    sign: str
    values: tuple[str, ...]

    @property
    def names_pairs(self) -> bool:
        return column_key(self.column) == "id" and self.sign not in _ORDERS


def clauses(condition: str) -> list[Clause]:
    """The comparisons that a condition joins with ``&``."""
    parsed = []
    for text in _AND.split(condition):
        match = _CONDITION.fullmatch(text)
        if not match:
            raise InputError(
                f"{text.strip()!r} is not a condition. Write one such as cpra>=80 or "
                "blood_group=O, in quotes on a command line."
            )
        column, sign, values = match.groups()
        unescaped = (re.sub(r"\\([|&])", r"\1", value.strip()) for value in _OR.split(values))
        parsed.append(Clause(column, sign, tuple(unescaped)))
    return parsed


def one_of(column: str, values: Iterable[str]) -> str:
    """The condition that a column has one of these values, whatever characters they hold."""
    escaped = (re.sub(r"([|&])", r"\\\1", value) for value in sorted(values, key=natural_order))
    return f"{column}={' | '.join(escaped)}"


def among(condition: str, pairs: Collection[str]) -> str | None:
    """A condition without the ids of other pairs; ``None`` if it named only such pairs."""
    kept = []
    for text, clause in zip(_AND.split(condition), clauses(condition), strict=True):
        staying = [pair for pair in clause.values if pair in pairs]
        if not clause.names_pairs or len(staying) == len(clause.values):
            kept.append(text)
        elif staying:
            kept.append(one_of("id!" if clause.sign == "!=" else "id", staying))
        elif clause.sign != "!=":
            return None
    return "&".join(kept) or None


def nameless(condition: str) -> str:
    """A condition as it may be shown to those who must not see ids."""
    if any(clause.names_pairs for clause in clauses(condition)):
        return "a list of pairs"
    return condition


@dataclass(frozen=True)
class Trait:
    """Something that the pool records of its pairs, with a value for each that it is known of."""

    title: str
    values: Mapping[str, str | float]

    @property
    def numeric(self) -> bool:
        return not any(isinstance(value, str) for value in self.values.values())

    @property
    def texts(self) -> list[str]:
        """The distinct values in their natural order, in which O is the first blood group."""
        texts = sorted({str(value) for value in self.values.values()}, key=natural_order)
        blood_groups = [group for group in BLOOD_GROUPS if group in texts]
        return list(dict.fromkeys([*blood_groups, *texts]))


@dataclass(frozen=True, eq=False)
class Groups:
    """The columns of a pool's people, and the pairs who meet a condition on them."""

    patients: Sequence[Patient]
    donors: Sequence[Donor]

    @cached_property
    def traits(self) -> dict[str, Trait]:
        """What the pairs can be grouped by, under the names that conditions use."""
        donor_groups = defaultdict(set)
        for donor in self.donors:
            donor_groups[donor.patient].add(donor.blood_group)

        def donors_group(patient: Patient) -> str:
            return " and ".join(g for g in BLOOD_GROUPS if g in donor_groups[patient.id])

        readers: dict[str, tuple[str, Callable[[Patient], str | float | None]]] = {
            "blood_group": ("Patient's blood group", lambda patient: patient.blood_group),
            "cpra": ("cPRA", lambda patient: patient.cpra),
            "hospital": ("Hospital", lambda patient: patient.hospital),
            "waiting_days": ("Waiting time", lambda patient: patient.waiting_days),
            "age": ("Patient's age", lambda patient: patient.age),
            "donor_blood_group": ("Donor's blood group", donors_group),
        }
        traits = {}
        for name, (title, read) in readers.items():
            values = {patient.id: read(patient) for patient in self.patients}
            known = {pair: v for pair, v in values.items() if v is not None and v != ""}
            traits[name] = Trait(title, known)
        for column in dict.fromkeys(name for patient in self.patients for name in patient.extra):
            cells = {patient.id: patient.extra.get(column, "").strip() for patient in self.patients}
            name = column_key(column)
            while name == "id" or (name in traits and traits[name].values):
                name += "_2"
            traits[name] = Trait(column, _typed({pair: c for pair, c in cells.items() if c}))
        return {name: _one_spelling(trait) for name, trait in traits.items() if trait.values}

    @property
    def own_columns(self) -> tuple[str, ...]:
        """The headings of the user's own columns."""
        people: list[Patient | Donor] = [*self.patients, *self.donors]
        return tuple(sorted({heading for person in people for heading in person.extra}))

    def find(self, column: str) -> tuple[str, Trait]:
        """A column with its standard name, whatever its case and spacing."""
        name = self._name(column)
        if name is not None:
            return name, self.traits[name]
        advice = "It holds ids and arcs alone"
        if self.traits:
            advice = f"Use {listing(list(self.traits), 20, 'or')}"
        raise InputError(f"The pool records no {column.strip()!r} for its pairs. {advice}.")

    def members(self, condition: str) -> frozenset[str]:
        """The pairs that meet a condition, who may be none. An unknown value meets nothing."""
        return frozenset.intersection(*(self._meeting(clause) for clause in clauses(condition)))

    def undecided(self, condition: str) -> frozenset[str]:
        """The pairs that are outside a group only because a value of theirs is unknown."""
        possible = self._everyone
        for clause in clauses(condition):
            possible &= self._meeting(clause) | self._unknown(clause)
        return possible - self.members(condition)

    def check_columns(self, condition: str) -> None:
        """Raise ``InputError`` unless the pool has the columns, and they suit the comparisons."""
        for clause in clauses(condition):
            if clause.names_pairs:
                continue
            name, trait = self.find(clause.column)
            if trait.numeric:
                several = clause.sign in _ORDERS and len(clause.values) > 1
                if several or len(_numbers(clause)) < len(clause.values):
                    wanted = "|".join(clause.values)
                    raise InputError(
                        f"{name} holds numbers, and {wanted!r} is not one. Write {name}>=80."
                    )
            elif clause.sign in _ORDERS:
                raise InputError(
                    f"{name} holds text, so it cannot be compared with {clause.sign}. Use = or !=."
                )

    def select(self, condition: str) -> frozenset[str]:
        """As ``members``, but a value that nobody has, or an empty group, is an ``InputError``."""
        self.check_columns(condition)
        for clause in clauses(condition):
            self._check_values(clause)
        members = self.members(condition)
        if not members:
            raise InputError(
                f"No pair in the pool meets {condition.strip()!r}. Widen the condition."
            )
        return members

    def misspelt(self, condition: str) -> str | None:
        """What to say if a condition names a text that nobody has, such as a hospital."""
        try:
            for clause in clauses(condition):
                if not clause.names_pairs and self._name(clause.column):
                    self._check_values(clause)
        except InputError as error:
            return str(error)
        return None

    @cached_property
    def _everyone(self) -> frozenset[str]:
        return frozenset(patient.id for patient in self.patients)

    def _name(self, column: str) -> str | None:
        for name, trait in self.traits.items():
            if column_key(column) in (name, column_key(trait.title)):
                return name
        return None

    def _values(self, column: str) -> Mapping[str, str | float]:
        name = self._name(column)
        return {} if name is None else self.traits[name].values

    def _unknown(self, clause: Clause) -> frozenset[str]:
        if clause.names_pairs:
            return frozenset()
        return self._everyone.difference(self._values(clause.column))

    def _meeting(self, clause: Clause) -> frozenset[str]:
        if clause.names_pairs:
            known = self._everyone
            matching = known.intersection(clause.values)
        else:
            values = self._values(clause.column)
            known = frozenset(values)
            matching = frozenset(pair for pair in values if _matches(values[pair], clause))
        return known - matching if clause.sign == "!=" else matching

    def _check_values(self, clause: Clause) -> None:
        if clause.names_pairs:
            for pair in clause.values:
                if pair not in self._everyone:
                    pairs = listing(sorted(self._everyone, key=natural_order), 3) or "none"
                    raise InputError(f"The pool has no pair {pair!r}. Its pairs are {pairs}.")
            return
        name, trait = self.find(clause.column)
        if trait.numeric:
            return
        known = {text.casefold() for text in trait.texts}
        for value in clause.values:
            if value.casefold() not in known:
                choices = listing(trait.texts, 12, "or")
                raise InputError(f"No pair has {value!r} as its {name}. Use {choices}.")


def column_key(column: str) -> str:
    """A column's name as conditions use it."""
    return "_".join(re.sub(r"[-_<>=!&]", " ", column).casefold().split())


def _matches(value: str | float, clause: Clause) -> bool:
    if isinstance(value, str):
        return clause.sign not in _ORDERS and value.casefold() in map(str.casefold, clause.values)
    test = _ORDERS.get(clause.sign, operator.eq)
    return any(test(round(value, 6), number) for number in _numbers(clause))


def _numbers(clause: Clause) -> list[float]:
    numbers = (_number(value.removesuffix("%")) for value in clause.values)
    return [number for number in numbers if number is not None]


def _one_spelling(trait: Trait) -> Trait:
    """Texts that differ only in case are one value, as they are in a condition."""
    texts = Counter(value for value in trait.values.values() if isinstance(value, str))
    rarest_first = sorted(texts, key=lambda text: (texts[text], text.swapcase()))
    usual = {text.casefold(): text for text in rarest_first}
    values = {p: usual[v.casefold()] if isinstance(v, str) else v for p, v in trait.values.items()}
    return Trait(trait.title, values)


def _typed(cells: Mapping[str, str]) -> Mapping[str, str | float]:
    numbers = {pair: n for pair, cell in cells.items() if (n := _number(cell)) is not None}
    return numbers if len(numbers) == len(cells) else cells


def _number(text: str) -> float | None:
    # Stricter than float(), which would take "nan" and "1_0"; and "007" is a code.
    return float(text) if re.fullmatch(r"[-+]?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)", text) else None
