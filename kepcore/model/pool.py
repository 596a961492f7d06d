"""A pool: who is in it, and who can give to whom."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from secrets import token_hex
from typing import Self, TypeVar

import numpy as np

from kepcore.model.arcs import Arc, Arcs
from kepcore.model.decisions import Decisions
from kepcore.model.display import Displayed
from kepcore.model.errors import InputError
from kepcore.model.frozen import assign, several
from kepcore.model.graph import Graph
from kepcore.model.groups import Groups, nameless
from kepcore.model.notes import Note, NoteKind, as_note
from kepcore.model.packing import Packing
from kepcore.model.people import Donor, Patient
from kepcore.model.rules import Rules
from kepcore.model.words import count, listing

ArcRows = Iterable[tuple[str, str, float] | tuple[str, str]]
Person = TypeVar("Person", Patient, Donor)

# People and details about them. Each takes at least one yes-or-no guess, and most take several.
_TOO_MANY_TO_GUESS = 128


@dataclass(frozen=True, init=False, repr=False)
class Pool(Displayed):
    """
    Patients, donors and the possible transplants between them.

    Parameters
    ----------
    patients
        Each with one donor or several, of whom at most one gives. A patient with no donor can
        only end a chain.
    donors
        Paired donors and altruists.
    arcs
        ``(donor id, patient id, weight)`` rows; the weight defaults to 1.
    synthetic
        The people were generated.
    simulated
        The people may be real, but their crossmatches were drawn at random.
    notes
        What was read, assumed and left out when the pool was made.
    decisions
        What the arcs and weights were derived from, so that an edit can derive them again.

    Raises
    ------
    InputError
        If an id is used twice, a donor or an arc names someone who is not in the pool, or a weight
        is not a finite number.

    Examples
    --------
    >>> patients = [Patient("P1", blood_group="A"), Patient("P2", blood_group="B")]
    >>> donors = [Donor("D1", "P1", blood_group="B"), Donor("D2", "P2", blood_group="A")]
    >>> pool = Pool(patients, donors, [("D1", "P2"), ("D2", "P1", 2.5)], name="Swap")
    >>> pool
    <Pool 'Swap': 2 pairs, 0 altruists, 2 arcs>
    >>> pool.arcs[1]
    Arc(donor='D2', patient='P1', weight=2.5)
    """

    patients: tuple[Patient, ...]
    donors: tuple[Donor, ...]
    arcs: Arcs
    name: str
    synthetic: bool
    simulated: bool
    notes: tuple[Note, ...]
    decisions: Decisions

    def __init__(
        self,
        patients: Iterable[Patient],
        donors: Iterable[Donor],
        arcs: ArcRows,
        *,
        name: str = "",
        synthetic: bool = False,
        simulated: bool = False,
        notes: Iterable[str] = (),
        decisions: Decisions | None = None,
    ) -> None:
        assign(self, patients=_people(patients, Patient), donors=_people(donors, Donor))
        assign(self, notes=tuple(map(as_note, several(notes))))
        assign(self, decisions=(decisions or Decisions()).among(self._donors, self._patients))
        assign(self, name=name, synthetic=synthetic, simulated=simulated)
        donor_ids = [donor.id for donor in self.donors]
        for role, ids in (("patient", self.pairs), ("donor", donor_ids)):
            for repeated, uses in Counter(ids).most_common(1):
                if uses > 1:
                    raise InputError(
                        f"{uses} {role}s have the id {repeated!r}. Give each their own."
                    )
        for donor in self.donors:
            if donor.patient is not None and donor.patient not in self._patients:
                raise InputError(
                    f"Donor {donor.id!r} is paired with patient {donor.patient!r}, who is not in "
                    "the pool. Add the patient, or make the donor an altruist."
                )
        if not isinstance(arcs, Iterable):
            raise InputError(f"The arcs must be rows such as ('D1', 'P2'), not {arcs!r}.")
        rows = arcs if isinstance(arcs, Arcs) else Arcs.collect(arcs)
        assign(self, arcs=rows.among(donor_ids, self.pairs))

    @classmethod
    def from_arcs(
        cls, pairs: Iterable[str], arcs: ArcRows, altruists: Iterable[str] = (), *, name: str = ""
    ) -> Self:
        """A pool from a bare graph, in which each pair has one donor with the pair's id."""
        for what, ids in (("pairs", pairs), ("altruists", altruists)):
            if not isinstance(ids, Iterable):
                raise InputError(f"The {what} must be a list of ids, not {ids!r}.")
        patients = [Patient(pair) for pair in pairs]
        donors = [*(Donor(p.id, p.id) for p in patients), *map(Donor, altruists)]
        return cls(patients, donors, arcs, name=name)

    @cached_property
    def pairs(self) -> tuple[str, ...]:
        """The ids of the pairs, in the pool's order."""
        return tuple(patient.id for patient in self.patients)

    @cached_property
    def altruists(self) -> tuple[str, ...]:
        """The ids of the altruists, in the pool's order."""
        return tuple(donor.id for donor in self.donors if donor.patient is None)

    def patient(self, pair: str) -> Patient:
        """The patient of a pair."""
        if pair not in self._patients:
            hint = f"Its pairs are {listing(self.pairs, 3) or 'none'}."
            if donor := self._donors.get(pair):
                own = f"a donor of pair {donor.patient!r}"
                hint = f"That is {'an altruist' if donor.patient is None else own}. {hint}"
            raise InputError(f"The pool has no pair {pair!r}. {hint}")
        return self._patients[pair]

    def donor(self, donor: str) -> Donor:
        """The donor with this id."""
        if donor not in self._donors:
            raise InputError(f"The pool has no donor {donor!r}.")
        return self._donors[donor]

    def donors_of(self, pair: str) -> tuple[Donor, ...]:
        """The donors who came with a patient."""
        return tuple(self._paired_donors.get(self.patient(pair).id, ()))

    def packing(
        self, cycles: Iterable[Iterable[str]] = (), chains: Iterable[Iterable[str]] = ()
    ) -> Packing:
        """These exchanges as a packing with its donors named, checked against the pool's arcs."""
        return self.graph.packing(self.graph.column(cycles, chains))

    def subset(self, pairs: Iterable[str], altruists: Iterable[str] = ()) -> "Pool":
        """The pool of these pairs and altruists alone."""
        kept, givers = set(several(pairs)), set(several(altruists))
        patients = np.array([pair in kept for pair in self.pairs], dtype=bool)
        donors = np.array(
            [d.id in givers if d.patient is None else d.patient in kept for d in self.donors], bool
        )
        return replace(
            self,
            patients=tuple(self.patients[row] for row in np.flatnonzero(patients)),
            donors=tuple(self.donors[row] for row in np.flatnonzero(donors)),
            arcs=self.arcs.where(donors[self.arcs.donor] & patients[self.arcs.patient]),
        )

    def with_notes(self, *notes: str) -> "Pool":
        """The same pool with these notes after its own."""
        noted = copy(self)  # replace() would check millions of arcs again
        assign(noted, notes=(*self.notes, *map(as_note, notes)))
        return noted

    @cached_property
    def own_matches(self) -> tuple[Arc, ...]:
        """Arcs from a donor to their own patient. Only ``Rules.own_donors`` uses them."""
        row = {pair: index for index, pair in enumerate(self.pairs)}
        own = np.array([-1 if d.patient is None else row[d.patient] for d in self.donors], int)
        return tuple(self.arcs.where(own[self.arcs.donor] == self.arcs.patient))

    @property
    def caveats(self) -> tuple[Note, ...]:
        """What must be said beside any result on this pool."""
        caveats = [note for note in self.notes if note.kind is NoteKind.UNCONFIRMED]
        if self.synthetic:
            caveats.append(Note("Synthetic pool: it describes no real person.", NoteKind.SYNTHETIC))
        if self.simulated:
            drawn = "Simulated crossmatches: who can give to whom was drawn at random."
            caveats.append(Note(drawn, NoteKind.SIMULATED))
        if self.own_matches:
            matches = [f"donor {arc.donor} to {arc.patient}" for arc in self.own_matches]
            text = (
                f"{count(len(matches), 'donor')} can give to their own patient "
                f"({listing(matches)}). That is not an exchange, so a plan uses it only if the "
                "rules allow own donors."
            )
            ids = [name for arc in self.own_matches for name in arc[:2]]
            caveats.append(Note(text, NoteKind.OWN_MATCH, map(str, ids)))
        return tuple(caveats)

    def caveats_under(self, rules: Rules) -> tuple[Note, ...]:
        """The caveats that hold under these rules, and whom the rules single out."""
        moot = NoteKind.OWN_MATCH if rules.own_donors else None
        caveats = [note for note in self.caveats if note.kind is not moot]
        if rules.include:
            text = f"Only plans that select {listing(rules.include)} count."
            caveats.append(Note(text, NoteKind.REMARK, rules.include))
        for group in rules.at_most:
            if undecided := len(self.groups.undecided(group)):
                pairs = count(undecided, "pair")
                text = f"The cap on {nameless(group)} leaves out {pairs} whose value is missing."
                caveats.append(Note(text))
            elif not self.groups.members(group):
                caveats.append(Note(f"No pair meets {nameless(group)}, so its cap limits nobody."))
        if self.decisions.failure_rates and "expected-transplants" in rules.criteria:
            text = "Plans are chosen by the failure rates for cPRA, not those of each transplant."
            caveats.append(Note(text))
        return tuple(caveats)

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of all that a lottery depends on, whatever the order of the rows."""
        patients = sorted(
            (p.id, p.weight + 0.0, None if p.cpra is None else round(p.cpra + 0.0, 6))
            for p in self.patients
        )
        donors = sorted((donor.id, donor.patient) for donor in self.donors)
        arcs = self.arcs.among([donor[0] for donor in donors], [pair[0] for pair in patients])
        order = np.lexsort((arcs.patient, arcs.donor))
        digest = hashlib.sha256(json.dumps([patients, donors]).encode())
        for values, layout in ((arcs.donor, "<i4"), (arcs.patient, "<i4"), (arcs.weight, "<f8")):
            digest.update((values[order] + 0).astype(layout).tobytes())  # + 0 turns -0.0 into 0.0
        return digest.hexdigest()

    @cached_property
    def secret(self) -> str:
        """
        What the codes of this pool's lotteries are keyed by.

        It is a hash of all that is known of the people, so solving again gives the same tickets.
        A real pool with so little in it that someone could guess it whole gets a random one.
        """
        people = [(p.id, p.blood_group, p.age, p.cpra, *p.hla) for p in self.patients]
        people += [(d.id, d.blood_group, d.age, None, *d.hla) for d in self.donors]
        facts = sum(fact is not None for person in people for fact in person)
        if facts < _TOO_MANY_TO_GUESS and not self.synthetic:
            return token_hex(32)
        known = json.dumps([sorted(map(json.dumps, people)), self.fingerprint])
        arcs = np.stack([self.graph.tail, self.graph.head]).astype("<i4").tobytes()
        return hashlib.sha256(known.encode() + arcs).hexdigest()

    @cached_property
    def graph(self) -> Graph:
        """The pool as arrays. Internal: its layout may change between releases."""
        return Graph.build(self.patients, self.donors, self.arcs)

    @cached_property
    def groups(self) -> Groups:
        """The pairs' columns, and who meets a condition on them. Internal, as ``graph`` is."""
        return Groups(self.patients, self.donors)

    @cached_property
    def _patients(self) -> dict[str, Patient]:
        return {patient.id: patient for patient in self.patients}

    @cached_property
    def _donors(self) -> dict[str, Donor]:
        return {donor.id: donor for donor in self.donors}

    @cached_property
    def _paired_donors(self) -> dict[str | None, list[Donor]]:
        grouped: dict[str | None, list[Donor]] = {}
        for donor in self.donors:
            grouped.setdefault(donor.patient, []).append(donor)
        return grouped

    def __getstate__(self) -> dict[str, object]:
        # Cached views are large and cheap to rebuild, and would make equal pools pickle unequally.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __repr__(self) -> str:
        sizes = (
            (len(self.pairs), "pair"),
            (len(self.altruists), "altruist"),
            (len(self.arcs), "arc"),
        )
        return f"<Pool {self.name!r}: {', '.join(count(*size) for size in sizes)}>"


def _people(given: Iterable[Person], kind: type[Person]) -> tuple[Person, ...]:
    people = tuple(given) if isinstance(given, Iterable) else None
    if people is None or not all(isinstance(person, kind) for person in people):
        name = kind.__name__
        raise InputError(
            f"The {name.lower()}s must be a list of {name} objects. For bare ids, use "
            "Pool.from_arcs."
        )
    return people
