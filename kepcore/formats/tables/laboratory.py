"""A laboratory's export beside the table of pairs, and antigens that cannot be read."""

import re
from collections import defaultdict
from dataclasses import replace
from difflib import get_close_matches

from kepcore.clinical import split_antigens
from kepcore.clinical.antibodies import PLAUSIBLE_CUTOFFS
from kepcore.clinical.hla import antigens_of
from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import HARMLESS, ImportLog, Question
from kepcore.formats.tables import values
from kepcore.formats.tables.headings import cut_off_in, is_blank
from kepcore.formats.tables.ids import Ids
from kepcore.formats.tables.mapping import UNUSED, Cell, Entry, Half, Standing, Table, distinct
from kepcore.formats.tables.people import UNLISTED
from kepcore.model.errors import PlacedError, quoted
from kepcore.model.people import Bead
from kepcore.model.words import count, listing

_CONTROL = re.compile(r"(?i)[np]c\d?|con\d|.*\b(control|ctrl)\b.*")
_TWO_CHAINS = re.compile(r"D([PQ])A1\*\S+ D\1B1\*\S+")
_OF_A_BEAD = ("unacceptable", "mfi", "cut-off")
_RESULTS = {"unacceptable", "beads", "cpra"}
_WEAKEST = PLAUSIBLE_CUTOFFS[0]  # no laboratory counts a bead below this


def split_off_beads(table: Table) -> Table | None:
    """Take the beads out of a table of pairs that repeats its pairs, with one bead to a row."""
    columns = table.columns("unacceptable")
    is_laid_out = table.has("mfi") and table.has("patient", "pair") and table.has("donor")
    if not is_laid_out or len(columns) != 1:
        return None
    if any(len(entries) > 1 for entries in values.antigen_lists(table, columns[0])):
        return None
    owner = "patient" if table.has("patient") else "pair"
    kept = {owner: "patient", **{role: role for role in _OF_A_BEAD}}
    rows = [row for row, name in enumerate(table.ids(owner)) if name]
    beads = replace(
        table,
        kind="antibodies",
        roles=[kept.get(role, "skip") for role in table.roles],
        rows=[table.rows[row] for row in rows],
        numbers=[table.numbers[row] for row in rows],
    )
    table.roles = ["skip" if role in _OF_A_BEAD else role for role in table.roles]
    return beads


class Laboratory:
    """
    Gives the patients their results.

    Attributes
    ----------
    cut_offs
        Those that the exports state, or that their verdicts show.
    """

    def __init__(self, entries: list[Entry], pair_ids: dict[str, str], log: ImportLog) -> None:
        self.cut_offs: list[float] = []
        self._log = log
        self._pair_ids = pair_ids
        self._rows: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            if not entry.is_altruist:
                self._rows[entry.patient].append(entry)
        self._tested: set[str] = set()
        self._lists_negatives = False
        self._has_strengths = False

    def add_export(self, table: Table) -> dict[int, Entry]:
        """Take one table of results. Returns the patient of each row that is about one."""
        owners = self._owners(table)
        specificities = _specificities(table)
        strengths = _intensities(table, "mfi", self._log)
        positives = self._positives(table, strengths)
        cpras = [values.cpras(table, column, self._log) for column in table.columns("cpra")]
        column = table.columns("unacceptable")[0]
        people = {row: self._rows[own][0] for row, own in enumerate(owners) if own in self._rows}
        beads: dict[Entry, dict[str, float]] = defaultdict(dict)
        for row, entry in people.items():
            mfi = strengths[row]
            cell = Cell(table, row, column)
            for cpra in filter(None, (own[row] for own in cpras)):
                for each in self._rows[entry.patient]:
                    each.of_patient.add("cpra", cpra, cell)
            if mfi is not None:
                for name in specificities[row]:  # of several sera, the strongest result holds
                    beads[entry][name] = max(mfi, beads[entry].get(name, 0))
                    entry.of_patient.cells.setdefault("beads", []).append(cell)
            if specificities[row] and positives[row]:
                entry.of_patient.add("unacceptable", specificities[row], cell)
            is_weak = mfi is not None and mfi < min(self.cut_offs, default=_WEAKEST)
            self._lists_negatives |= is_weak and not positives[row]
        for entry, own in beads.items():
            entry.of_patient.add("beads", tuple(map(Bead, own, own.values())))
        self._has_strengths |= table.has("mfi")
        self._tested.update(owners)
        return people

    def _positives(self, table: Table, strengths: list[float | None]) -> list[bool]:
        """The rows that count whatever the cut-off is. Notes the table's own cut-off."""
        stated = cut_off_in(" ".join([*table.lines, *table.headings, table.sheet.name]))
        limits = [own or stated for own in _intensities(table, "cut-off", self._log)]
        verdicts = [
            None if mfi is None or limit is None else mfi >= limit
            for mfi, limit in zip(strengths, limits, strict=True)
        ]
        for column in table.columns("sensitised"):
            for row, text in enumerate(table.cells(column)):
                if not is_blank(text):
                    verdicts[row] = values.is_positive(text) or bool(verdicts[row])
        self._lists_negatives |= False in verdicts
        results = list(zip(strengths, verdicts, strict=True))
        cut_off = max(filter(None, limits), default=None)
        if cut_off is None and None not in verdicts and table.has("mfi"):
            floor = max((mfi or 0 for mfi, positive in results if not positive), default=0)
            above = [mfi for mfi, positive in results if mfi and positive and mfi > floor]
            cut_off = min(above, default=floor + 1)  # just above every negative bead
        if cut_off is None:
            _ask_about_scores(table, max(filter(None, strengths), default=0), self._log)
        else:
            self.cut_offs.append(cut_off)
        options = self._log.options
        is_overruled = options.mfi is not None and not options.is_saved("mfi")
        lowest = 0 if is_overruled else cut_off or float("inf")
        return [
            positive is not False if mfi is None else bool(positive) and mfi < lowest
            for mfi, positive in results
        ]

    def _owners(self, table: Table) -> list[str]:
        """Each row's patient. A laboratory may know them by a record number, not by their id."""
        names = table.ids("patient")
        for row, name in enumerate(names):
            if not name and not row:
                raise PlacedError("This row names no patient. Add their id.", table.place(row))
            if not name:
                names[row] = names[row - 1]
                self._log.assumed(f"a row of {table.place()} with no id is for the patient above.")
        ids = {name: name for name in self._rows} | self._pair_ids
        known = Ids((self._by_other_column(set(names) - ids.keys()) | ids).items(), self._log)
        owners = {name: known.find(name) for name in distinct(names)}
        missing = sorted(self._rows.keys() - set(owners.values()))
        shapes = {re.sub(r"\d+", "0", name) for name in owners if name in known}
        strangers = [name for name in owners if name not in known and not _CONTROL.fullmatch(name)]
        first_rows = {name: row for row, name in reversed(list(enumerate(names)))}
        for name in strangers:
            # When nobody lacks results, an id like the others is just another of the hospital's.
            if missing or re.sub(r"\d+", "0", name) not in shapes:
                owners[name] = self._whose(name, missing, table, first_rows[name])
        if outside := [name for name in strangers if owners[name] not in self._rows]:
            self._log.left_out(f"the results of {count(len(outside), 'patient')} not in the pool.")
        return [owners[name] for name in names]

    def _whose(self, name: str, missing: list[str], table: Table, row: int) -> str:
        text = f"{quoted(name)} has results but is not in the pool"
        if missing:
            text += f", and there are none for {listing(missing)}"
        likely = get_close_matches(name, (missing or [*self._rows])[:500], 5, 0)
        choices = {"out": f"{HARMLESS}: they are not in this pool"}
        choices |= {patient: f"They are {patient}" for patient in likely}
        answer = table.ask(
            Question("rows", f"{text}. Who are they?", choices, about=name), self._log, row
        )
        return answer if answer and answer != "out" else name

    def _by_other_column(self, names: set[str]) -> dict[str, str]:
        patients: dict[str, set[str]] = defaultdict(set)
        for entry in (entry for own in self._rows.values() for entry in own) if names else ():
            for text, role in zip(entry.cells, entry.table.roles, strict=False):
                if role in UNUSED and text in names and len(text) > 3:
                    patients[text].add(entry.patient)
        return {name: own.pop() for name, own in patients.items() if len(own) == 1}

    def ask_about_the_untested(self) -> None:
        """An export says nothing of a patient whom it lacks, unless it lists only positives."""
        present = [
            own for own in self._rows.values() if all(e.standing < Standing.PAIR_OUT for e in own)
        ]
        missing = [own[0] for own in present if own[0].patient not in self._tested]
        if not self._tested or not missing:
            return
        has_most = self._has_strengths and 2 * len(missing) < len(present)
        if not (self._lists_negatives or has_most):
            names = listing([entry.patient for entry in missing], 20)
            self._log.assumed(
                f"the laboratory lists only positive results, and has none for {names}."
            )
            return
        choices = {
            "untested": "They are untested, so nobody can give to them yet",
            "in": "They have no antibodies beyond any that are listed",
        }
        for entry in missing:
            text = (
                f"The laboratory's export has no results for {quoted(entry.patient)}. What holds?"
            )
            if (
                entry.ask(text, choices, self._log, about=entry.patient, suggested="untested")
                != "in"
            ):
                entry.of_patient.add("unacceptable", (UNLISTED,))


def _ask_about_scores(table: Table, highest: float, log: ImportLog) -> None:
    """Ticks, scores from 1 to 8 and ratios would all fall below a cut-off for MFI."""
    for column in table.columns("mfi"):
        if 0 < highest < (10 if words.says(table.headings[column], "mfi") else 100):
            text = "These results are too small to be MFI. From which value does an antibody count?"
            suggested = "1" if highest >= 1 else None
            question = Question("mfi", text, {}, suggested=suggested, evidence=("scores",))
            table.ask(question, log, column=column)


def _intensities(table: Table, role: str, log: ImportLog) -> list[float | None]:
    for column in table.columns(role):
        return values.intensities(table, column, log)
    return [None] * len(table.rows)


def _specificities(table: Table) -> list[tuple[str, ...]]:
    """Each row's antigens. A bead named both ways counts by its alleles, and two chains as one."""
    columns = table.columns("unacceptable")
    is_measured = table.has("mfi")
    texts = zip(*map(table.cells, columns), strict=True)
    lists = zip(*(values.antigen_lists(table, column) for column in columns), strict=True)
    specificities = []
    for cells, own in zip(texts, lists, strict=True):
        entries = [entry for entries in own for entry in entries]
        alleles = [entry for entry in entries if "*" in entry]
        if is_measured and len(columns) > 1 and alleles:
            entries = alleles
        if is_measured and _TWO_CHAINS.fullmatch(" ".join(sorted(entries))):
            entries = ["/".join(sorted(entries))]
        specificities.append(() if any(map(_CONTROL.fullmatch, cells)) else tuple(entries))
    return specificities


def ask_about_antigens(entries: list[Entry], log: ImportLog) -> None:
    """Ask about each antibody that cannot be read and, if anyone has antibodies, each typing."""
    paired = [entry for entry in entries if not entry.is_altruist]
    _doubt_not_available(paired)
    patients = [entry.of_patient for entry in paired]
    for half in patients:
        _correct(half, "unacceptable", log)
        _correct(half, "beads", log)
    if any(half.fields.keys() & {"unacceptable", "beads"} for half in patients):
        for entry in entries:
            if entry.standing <= Standing.IN:
                _correct(entry.of_donor, "hla", log)


def _doubt_not_available(entries: list[Entry]) -> None:
    """Keep "n/a" as an unread antibody, unless a result shows that it means "not applicable"."""
    tested = {e.patient for e in entries if e.of_patient.fields.keys() & _RESULTS}
    for entry in entries:
        if entry.patient in tested:
            continue
        for column in entry.table.columns("unacceptable"):
            cell = Cell(entry.table, entry.rows[0], column)
            if cell.text.lower() == "n/a":
                entry.of_patient.add("unacceptable", (cell.text,), cell)


def _correct(half: Half, name: str, log: ImportLog) -> None:
    corrected: list[str | Bead] = []
    for item in half.fields.get(name, ()):
        text = item.specificity if isinstance(item, Bead) else item
        cells = half.cells[name]
        is_known = antigens_of(text) or values.UNTESTED.fullmatch(text) or text == UNLISTED
        if is_known or cells[0].table.ours or (isinstance(item, Bead) and item.mfi < _WEAKEST):
            corrected.append(item)
            continue
        holding = (cell for cell in cells if text[:3] in cell.text)
        table, row, column = next(holding, cells[0])
        answer = log.ask_about_antigen(text, table.place(row, column), table.spot(row, column))
        meant = (text,) if answer == text else split_antigens(answer)
        corrected += [Bead(each, item.mfi) if isinstance(item, Bead) else each for each in meant]
    if name in half.fields:
        half.fields[name] = tuple(corrected)
