"""The transplants that a list, a grid or a "Can give to" column states, or rules out."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from kepcore.clinical.antibodies import DEFAULT_CUTOFF
from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import HARMLESS, ImportLog, Question
from kepcore.formats.pool_builder import PoolBuilder
from kepcore.formats.tables import values
from kepcore.formats.tables.headings import THRESHOLD, allows, cut_off_in, is_blank
from kepcore.formats.tables.ids import Ids
from kepcore.formats.tables.mapping import VERDICTS, Cell, Table, distinct
from kepcore.formats.tables.remarks import Remark, mark_of, remarks_in
from kepcore.formats.tables.sheets import CROSSMATCH
from kepcore.formats.vocabulary import NO, YES, says, spaced
from kepcore.model.errors import InputError, PlacedError, at, placed, quoted
from kepcore.model.words import count
from kepcore.storage.limits import MAX_ARCS, at_most

Link = tuple[int, str, str, float]  # row, donor, patient, weight

_POSSIBLE = {"in": f"{HARMLESS}: the transplant is possible", "out": "The transplant is ruled out"}
_NUMERIC = re.compile(r"(?i)[^a-df-z]*\d[^a-df-z]*|[-+]?inf(inity)?")
_ACROSS = r"across|col(umn)?s?|top|horizontal\w*|spalten?|colonnes?|columnas?"
_DOWN = r"down|rows?|side|left|vertical\w*|zeilen?|lignes?|filas?"


@dataclass
class Links:
    """
    What one table says of transplants, in its own ids.

    Parameters
    ----------
    possible, refused
        They are made when asked for, since there may be millions.
    donors, patients, altruists
        The ids that it names as givers, as takers and as altruists.
    failure_rates
        By row.
    """

    table: Table
    possible: Callable[[], Iterable[Link]]
    refused: Callable[[], Iterable[Link]]
    donors: list[str]
    patients: list[str]
    altruists: frozenset[str] = frozenset()
    failure_rates: Sequence[float | None] = ()


def ask_for_cut_off(place: str, sample: tuple[str, ...], log: ImportLog) -> float:
    """The MFI at or above which an antibody counts. No guess is safe, so none is suggested."""
    text = "From which MFI does an antibody count? The file does not say. 1,000 to 3,000 is usual."
    return float(log.pose(Question("mfi", text, {}, place=place, sample=sample)) or DEFAULT_CUTOFF)


def _is_possible(
    about: str, text: str, cell: Cell, log: ImportLog, known: str | None = None
) -> bool:
    table, row, column = cell
    sample = (table.rows[row][column],)
    evidence = (table.headings[column] if table.roles else table.kind,)
    question = Question(
        "values", text, _POSSIBLE, known, about, "out", sample=sample, evidence=evidence
    )
    return table.ask(question, log, row, column) == "in"


def _verdict(text: str, cell: Callable[[], Cell], of_results: bool, log: ImportLog) -> bool:
    """Whether a word allows its transplant. Of a crossmatch, a yes may be the bad result."""
    two_ways = text == "+" or (of_results and text.lower() in YES | NO | {"-"})
    if not two_ways:
        if (verdict := allows(text)) is not None:
            return verdict
        if words.says_active(text) or words.says_left(text):
            return words.says_active(text)
    doubt = "could mean a positive crossmatch or a good match" if two_ways else "is not understood"
    asked = f"{quoted(text)} {doubt}. Is a transplant that is marked so possible?"
    return _is_possible(text, asked, cell(), log)


def _ruled_out_by_remarks(remarks: list[Remark], log: ImportLog) -> Iterator[Cell]:
    for remark in (remark for remark in remarks if remark.cells):
        suggested = "out" if not remark.is_look and says(remark.text, words.LEFT) else None
        if log.answer_to(remark.question(_POSSIBLE, suggested)) == "out":
            yield from remark.cells


def from_list(table: Table, log: ImportLog, donors: list[str] | None = None) -> Links:
    """The links of a table with a "Can give to" column. ``donors`` names each row's giver."""
    givers = donors or table.ids("donor")
    takers = table.ids("gives-to")
    altruists: set[str] = set()
    if donors is None:
        for row, (giver, taker) in enumerate(zip(givers, takers, strict=True)):
            if taker and not giver:
                fault = "This row names no donor. Add one, or delete it."
                raise PlacedError(fault, table.place(row))
        for column in table.columns("altruist"):
            kinds = table.parse(column, values.person_kind)
            altruists = {g for g, kind in zip(givers, kinds, strict=True) if kind == "altruist"}
    weights: list[float | None] = [1.0] * len(takers)
    for column in table.columns("weight"):
        weights = _weights(table, column, log)
    refusals = set(range(len(takers))) if table.kind == "exclusions" else _by_verdicts(table, log)
    if not table.ours:
        is_complete = 5 < len(takers) >= (len(set(givers)) - 1) * len(set(takers))
        refusals |= _by_scores(table, weights, is_complete, refusals, log)
    if donors is None and (table.sheet.is_marked or table.remarks):
        refusals |= _by_marks(table, set(range(len(takers))) - refusals, log)

    def links(*, refused: bool) -> Iterator[Link]:
        for row, (giver, taker, weight) in enumerate(zip(givers, takers, weights, strict=True)):
            if giver and taker and (row in refusals) == refused:
                yield row, giver, taker, 1.0 if weight is None else weight

    rates = [values.failure_rates(table, column, log) for column in table.columns("failure-rate")]
    return Links(
        table,
        lambda: links(refused=False),
        lambda: links(refused=True),
        distinct(givers),
        distinct(takers),
        frozenset(altruists),
        rates[0] if rates else (),
    )


def _weights(table: Table, column: int, log: ImportLog) -> list[float | None]:
    read = values.number_reader(table, dict.fromkeys(table.cells(column)), log)
    weights = table.parse(column, lambda text: read(text) if text else None)
    if None in weights and not table.ours:
        log.assumed("a possible transplant with no points has 1.")
    return weights


def _by_verdicts(table: Table, log: ImportLog) -> set[int]:
    """The rows that a column of verdicts or of MFI rules out."""
    rows: set[int] = set()
    for column in table.columns(*VERDICTS):
        heading = table.headings[column]
        cells = table.cells(column)
        if table.roles[column] == "mfi":
            place = table.place(column=column)
            cut_off = None if log.options.is_saved("mfi") else log.options.mfi
            cut_off = (
                cut_off or cut_off_in(heading) or ask_for_cut_off(place, table.sample(column), log)
            )
            strengths = values.intensities(table, column, log)
            refused = {row for row, mfi in enumerate(strengths) if mfi and mfi >= cut_off}
        else:
            allowed = {text: _allows(table, column, text, log) for text in dict.fromkeys(cells)}
            if "" in allowed and len(allowed) > 1 and not any(allowed.values()):
                allowed[""] = True
                log.assumed(f"{table.title(column)} marks only the transplants that are ruled out.")
            refused = {row for row, text in enumerate(cells) if not allowed[text]}
        if refused:
            log.left_out(f"{count(len(refused), 'row')} that {table.title(column)} rules out.")
        rows |= refused
    return rows


def _allows(table: Table, column: int, text: str, log: ImportLog) -> bool:
    heading = table.headings[column]
    if table.roles[column] == "incompatible":
        return text in ("", "-") or not values.is_positive(text)
    if says(heading, "stat") and not text:
        return True

    def cell() -> Cell:
        return Cell(table, table.cells(column).index(text), column)

    return _verdict(text, cell, says(heading, CROSSMATCH), log)


def _by_scores(
    table: Table,
    weights: Sequence[float | None],
    is_complete: bool,
    known: set[int],
    log: ImportLog,
) -> set[int]:
    """The rows whose score may mean "impossible": a negative one, or 0 in a complete list."""
    low = {row: w for row, w in enumerate(weights) if w is not None and w <= 0 and row not in known}
    zeros = [row for row, weight in low.items() if weight == 0]
    if zeros and not is_complete:
        log.assumed("a row with 0 points is still a possible transplant.")
    doubts = {"negative": [row for row in low if low[row]], "0": zeros if is_complete else []}
    refused = set()
    for about, rows in doubts.items():
        if rows:
            cell = Cell(table, rows[0], table.columns("weight")[0])
            text = f"Is a transplant possible whose score is {about}?"
            if not _is_possible(about, text, cell, log):
                log.left_out(f"{count(len(rows), 'row')} whose score is {about}.")
                refused.update(rows)
    return refused


def _by_marks(table: Table, rows: set[int], log: ImportLog) -> set[int]:
    """Those of some rows that are struck through, hidden, or ruled out by a remark or a colour."""
    refused = {cell.row for cell in _ruled_out_by_remarks(remarks_in(table, rows), log)}
    for row in sorted(rows):
        if mark := mark_of(table, row):
            text, is_certain = mark
            asked = f"{text} Is its transplant possible?"
            default = "out" if is_certain else None
            question = Question("rows", asked, _POSSIBLE, default, suggested="out")
            if table.ask_about_row(question, log, row) != "in":
                log.left_out(f"rows of {table.place()} that are struck through or hidden.")
                refused.add(row)
    return refused


def from_donor_lists(table: Table, builder: PoolBuilder) -> Links:
    """The links of a table of pairs in which each patient lists the donors who suit them."""
    known = Ids(((n, n) for n in (*builder.donor_rows, *builder.patient_rows)), builder.log)
    rows: dict[tuple[str, str], int] = {}
    cells = zip(table.ids("patient"), table.ids("pair"), table.ids("takes-from"), strict=True)
    for row, (patient, pair, text) in enumerate(cells):
        givers = known.split(text)
        if givers and not (patient or pair):
            raise PlacedError("This row lists donors but no patient. Name one.", table.place(row))
        rows |= {(giver, patient or pair): row for giver in givers}
    links = [(row, giver, taker, 1.0) for (giver, taker), row in rows.items()]
    return Links(
        table, links.copy, list, distinct(g for g, _ in rows), distinct(t for _, t in rows)
    )


class _Grid:
    """A table with donors along one side and patients along the other."""

    def __init__(self, table: Table, log: ImportLog) -> None:
        self._table = table
        self._log = log
        self._left = min(
            next(c for c, text in enumerate(row) if text) for row in table.rows or [["-"]]
        )
        self.down = table.cells(self._left)
        self.across = table.headings[self._left + 1 :]
        for side, ids in (("row", self.down), ("column", self.across)):
            seen = set()
            for index, name in enumerate(ids):
                if not name or name in seen:
                    fault = f"Two {side}s have the id {quoted(name)}." if name else "It has no id."
                    cell = (index, None) if side == "row" else (None, self._left + 1 + index)
                    raise PlacedError(f"{fault} Give each {side} its own.", table.place(*cell))
                seen.add(name)

    def cells(self) -> Iterator[tuple[int, int, str]]:
        """Each cell's row, column and text."""
        width = len(self._table.headings)
        for row, texts in enumerate(self._table.rows):
            for column in range(self._left + 1, width):
                yield row, column, texts[column] if column < len(texts) else ""

    def _first(self, text: str) -> Cell:
        return next(Cell(self._table, r, c) for r, c, own in self.cells() if own == text)

    def is_turned(self, builder: PoolBuilder) -> bool:
        """Whether the patients are down the side, by the ids or else by the labels."""
        table = self._table

        patients = builder.patient_rows.keys()
        givers = builder.donor_rows.keys() | patients
        lead = len(givers & {*self.across}) + len(patients & {*self.down})
        lead -= len(givers & {*self.down}) + len(patients & {*self.across})
        corner = "".join(table.headings[self._left : self._left + 1])
        titles = " ".join(table.lines)
        default = _side_down(corner, is_corner=True) or _side_down(titles, is_corner=False)
        is_unlabelled = re.fullmatch(r"(?i)|id|pairs?|nodes?|name|index|from.*|\W*", corner)
        is_evident = not builder.patients or set(self.down).isdisjoint(self.across)
        if lead:
            default = "patient-first" if lead > 0 else "donor-first"
        elif default is None and is_unlabelled and (is_evident or table.kind != "crossmatches"):
            default = "donor-first"
        choices = {"donor-first": "Donors", "patient-first": "Patients"}
        question = Question("direction", "Who is down the side?", choices, default)
        # One answer serves every grid, so it cannot be about one whose ids leave no doubt.
        is_turned = (default if lead else table.ask(question, self._log)) == "patient-first"
        down, across = ("patients", "donors") if is_turned else ("donors", "patients")
        self._log.assumed(f"{table.place()} has {down} down and {across} across.")
        return is_turned

    def weights(self) -> dict[str, float]:
        """The weight that each text stands for, or 0 for no transplant."""
        counts = Counter(text for row in self._table.rows for text in row[self._left + 1 :])
        texts = sorted({"", *counts})
        numeric = set(filter(_NUMERIC.fullmatch, texts))
        read = values.number_reader(self._table, sorted(numeric), self._log)
        weights = {}
        for text in texts:
            try:
                weights[text] = read(text) if text in numeric else float(self._allows(text, texts))
            except InputError as error:
                raise placed(error, self._table.place(*self._first(text)[1:])) from None
        if self._table.kind == "crossmatches" and numeric:
            limit = self._threshold(sorted(numeric))
            weights |= {text: float(weights[text] < limit) for text in numeric}
        elif negatives := [text for text in texts if weights[text] < 0]:
            weights |= dict.fromkeys(negatives if self._rule_out(negatives) else (), 0.0)
        with at(self._table.place()):
            at_most(
                MAX_ARCS, sum(n for t, n in counts.items() if weights[t]), "possible transplants"
            )
        return weights

    def _allows(self, text: str, texts: list[str]) -> bool:
        word = text.lower()
        of_results = self._table.kind == "crossmatches"
        if word == "nan" and "0" in texts and self._is_off_diagonal(text):
            raise InputError("NaN is no weight. Use a finite number, or 0 for incompatible.")
        if self._table.kind == "exclusions":
            return not is_blank(text) and values.is_positive(text)
        if is_blank(text) and not (of_results and text == "-" and "+" in texts):
            if word.strip("-–—.") and not of_results:
                self._log.assumed(f"{quoted(text)} in the matrix means incompatible.")
            return False
        if word == "x":  # it marks a match only where nothing else does
            is_match = all(allows(other) is False for other in texts if other.lower() != "x")
            self._log.assumed(f"X in the matrix means {'' if is_match else 'in'}compatible.")
            return is_match and not of_results
        return _verdict(text, lambda: self._first(text), of_results, self._log)

    def _threshold(self, texts: list[str]) -> float:
        """The number from which a result is positive."""
        table = self._table
        lines = " ".join([table.headings[self._left], *table.lines])
        stated = THRESHOLD.findall(lines) if says(lines, "positiv") else []
        question = Question(
            "values",
            "From which number is a crossmatch in this table positive?",
            {},
            about=f"positive in {table.sheet.name}",
            suggested=min(stated, key=float, default=None),
            sample=tuple(texts[:4]),
            evidence=(lines,),
        )
        with at(table.place()):
            return values.read_number(table.ask(question, self._log) or "0")

    def _rule_out(self, negatives: list[str]) -> bool:
        """One negative number, which also stands where each pair meets itself, surely rules out."""
        headings = self._table.headings
        own = {text for row, column, text in self.cells() if headings[column] == self.down[row]}
        default = "out" if own == set(negatives) and len(own) == 1 else None
        asked = "Is a transplant possible whose score is negative?"
        if _is_possible("negative", asked, self._first(negatives[0]), self._log, default):
            return False
        self._log.assumed("a negative number in the matrix means incompatible.")
        return True

    def _is_off_diagonal(self, text: str) -> bool:
        headings = self._table.headings
        return any(
            own == text and headings[column] != self.down[row] and column - self._left - 1 != row
            for row, column, own in self.cells()
        )

    def marked_out(self, weights: dict[str, float]) -> set[tuple[int, int]]:
        """The cells that are struck through or hidden, or that a comment or a colour rules out."""
        table = self._table
        sheet = table.sheet
        if table.kind == "exclusions" or not sheet.is_marked:
            return set()
        cells = {(row, column) for row, column, text in self.cells() if weights[text]}
        labels = {(row, self._left) for row in range(len(self.down))}
        struck = {(number, c) for number in sheet.looks for c in sheet.struck(number)}
        struck |= {(number, self._left) for number in sheet.hidden_rows}
        heads = {column for number, column in struck if number < min(table.numbers, default=0)}
        gone = {(r, c) for r, c in cells | labels if c in heads or (table.numbers[r], c) in struck}
        if gone:
            self._log.left_out(f"the cells of {sheet.place} that are struck through or hidden.")
        remarks = remarks_in(table, range(len(self.down)))
        for remark in remarks:
            remark.cells = [
                cell for cell in remark.cells if cell[1:] in cells or cell[1:] in labels
            ]
        gone |= {cell[1:] for cell in _ruled_out_by_remarks(remarks, self._log)}
        return {(row, column) for row, column in cells if {(row, column), (row, self._left)} & gone}


def _side_down(text: str, *, is_corner: bool) -> str | None:
    """Who is down the side, by a label such as "Donors across" or "Donor / Patient"."""
    sides = {"donor": words.DONOR, "patient": words.PATIENT, "across": _ACROSS, "down": _DOWN}
    text = text.replace("→", " across ").replace("↓", " down ")
    tokens = [k for word in spaced(text).split() for k in sides if re.fullmatch(sides[k], word)]
    people = [token for token in tokens if token in ("donor", "patient")]
    ways = [token for token in tokens if token in ("across", "down")]
    if not people or not (ways or is_corner):
        return None
    if ways and len(people) != len(ways):
        return None
    is_donor_down = (people[0] == "donor") == (not ways or ways[0] == "down")
    return "donor-first" if is_donor_down else "patient-first"


def from_grid(table: Table, builder: PoolBuilder) -> Links:
    """The links of a grid. An empty cell is no transplant, but among results it is no result."""
    grid = _Grid(table, builder.log)
    is_turned = grid.is_turned(builder)
    weights = grid.weights()
    gone = grid.marked_out(weights)
    if table.kind == "matrix":
        builder.log.assumed("0 or an empty cell in the matrix means incompatible.")

    def links(*, refused: bool) -> Iterator[Link]:
        for row, column, text in grid.cells():
            is_marked = bool(weights[text]) and (row, column) not in gone
            if table.kind == "exclusions":
                applies = refused and is_marked
            elif table.kind == "crossmatches" and is_blank(text) and not weights[text]:
                applies = False
            else:
                applies = is_marked != refused
            if applies:
                ends = (grid.down[row], table.headings[column])
                donor, patient = ends[::-1] if is_turned else ends
                yield row, donor, patient, weights[text]

    donors, patients = (grid.across, grid.down) if is_turned else (grid.down, grid.across)
    return Links(table, lambda: links(refused=False), lambda: links(refused=True), donors, patients)
