"""
Failing closed: whatever could rule a transplant or a person out is used, or asked about.

A column or a sheet is set aside only when its cells and its heading show that it is harmless.
"""

import re
from collections import Counter

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables.content import (
    ANSWERS,
    Content,
    antigens_in,
    content_of,
    filled,
    is_unmistakably_hla,
    lists_antigens,
    may_be_bare_alleles,
    most,
    numbers_in,
)
from kepcore.formats.tables.headings import EXTRA_HEADING, MARKS_HEADING, locus, meaning
from kepcore.formats.tables.remarks import ask_about_remarks
from kepcore.formats.tables.roles import IDS, ROLES, UNUSED
from kepcore.formats.tables.settling import chosen_kind, chosen_role
from kepcore.formats.tables.table import InputTable
from kepcore.formats.tables.unread import ask_about_sheet
from kepcore.formats.vocabulary import says

_LARGEST_MFI = 40_000
_ALARMING = (
    rf"{words.ANTIBODY}|{words.ANTIBODY_TEST}|hla|antigen|[cv]? ?pra\b|sensiti|refus|limit"
    r"|(max|min)(imum)?\b|contraind|oldest|up to"
)
_ENDED = rf"{words.LEFT}|transplant|tx\b|death|removal|exit|left\b"
_OF_THE_PAST = r"previous|prior|former|first|past|last|history|re ?tra|number"
_OF_YES_OR_NO = ("include", "exclude", "sensitised", "altruist", "compatible-pair", "accepts-a2")

Doubt = tuple[str, tuple[str, ...]]  # what a column seems to be, and roles with the likeliest first


class Doubts:
    """Poses the questions that some tables leave open."""

    def __init__(self, tables: list[InputTable], log: ImportLog) -> None:
        self._tables, self._log = tables, log
        self._used = [table for table in tables if table.kind != "skip"]
        self._roles = {role for table in self._used for role in table.roles}
        self._ids = {
            text
            for table in self._used
            if table.kind == "pairs"
            for column in table.columns(*IDS)
            for text in table.cells(column)
        } - {""}
        kinds = {table.kind for table in self._used}
        stated = kinds & {"compatibilities", "matrix"} or self._roles & {"gives-to", "takes-from"}
        self._derived = not stated or log.options.crossmatch is not None

    def pose(self) -> None:
        """Put every question in the log."""
        for table in self._tables:
            if table.exact_ids:
                continue
            if chosen_kind(table.sheet, self._log) is None:
                ask_about_sheet(table, self._ids, self._roles, self._log)
            if table.kind == "skip":
                continue
            free = [c for c in range(len(table.roles)) if not chosen_role(table, c, self._log)]
            for column in list(free):
                if doubt := self._doubt(table, column):
                    self._ask_about_column(table, column, *doubt)
                    free.remove(column)
            if table.kind == "pairs":
                prose = [c for c in free if table.roles[c] in UNUSED and _is_prose(table, c)]
                ask_about_remarks(table, prose, self._ids, self._log)

    def key(self, table: InputTable, column: int) -> str:
        """The name of a column that is likeliest to hold in next month's file too."""
        heading = table.headings[column]
        places = sum(other.headings.count(heading) for other in self._used)
        if heading and table.headings.count(heading) == 1:
            return heading if places <= 1 else f"{table.sheet.name}:{heading}"
        return table.names(column)[0]

    def _ask_about_column(
        self, table: InputTable, column: int, why: str, roles: tuple[str, ...]
    ) -> None:
        harmless = "extra" if table.kind == "pairs" else "skip"
        choices = {role: ROLES[role].title for role in (*roles, harmless)}
        self._log.pose(
            Question(
                "columns",
                f"{why} What is it?",
                choices,
                about=self.key(table, column),
                suggested=next(iter(choices)),
                place=table.place(column=column),
                sample=table.sample(column),
            )
        )

    def _doubt(self, table: InputTable, column: int) -> Doubt | None:
        role, heading = table.roles[column], table.headings[column]
        if role == "patient-hla" and any(table.cells(column)):
            own = table.columns(role)
            lone = "unacceptable" not in self._roles
            if not _is_typing(table, own) or (lone and _is_sparse(table, own)):
                return "This column may list antibodies, not a tissue type.", ("unacceptable", role)
        if role == "unacceptable" and table.kind == "pairs" and _has_a_rival(table, column):
            return "Another column gives these antibodies at another cut-off.", (role,)
        if role not in UNUSED or EXTRA_HEADING.fullmatch(heading) or heading == MARKS_HEADING:
            return None
        cells = table.cells(column)
        content = content_of(cells)
        if content is Content.EMPTY:
            return None
        if table.kind == "antibodies":
            return _in_an_export(table, heading, content, cells)
        if content is Content.ANTIGENS:
            return self._of_antigens(table, column)
        if "gives-to" in table.roles and (doubt := _in_a_list(heading, content, cells)):
            return doubt
        return self._about_people(table, column, content) if table.kind == "pairs" else None

    def _of_antigens(self, table: InputTable, column: int) -> Doubt | None:
        heading, cells = table.headings[column], table.cells(column)
        if says(heading, words.LABELS) and not any(map(is_unmistakably_hla, filled(cells))):
            return None
        if says(heading, words.ALLOWED) and not says(heading, words.NEGATION):
            why = "This column seems to list acceptable antigens, which kepcore cannot match on."
            return why, ("extra", "unacceptable")
        if table.kind != "pairs":
            return "This column seems to list antigens.", ("incompatible",)
        roles = ["unacceptable", "donor-hla", "patient-hla"]
        if _is_typing(table, [column]) and not _is_sparse(table, [column]):
            own = meaning(heading).side or ("patient" if table.columns("donor-hla") else "donor")
            roles.insert(0, f"{own}-hla")
        return "This column seems to list antigens.", (*roles,)

    def _about_people(self, table: InputTable, column: int, content: Content) -> Doubt | None:
        heading, cells = table.headings[column], table.cells(column)
        texts, (topic, side) = filled(cells), meaning(heading)
        if (content is Content.TEXT or topic == "takes-from") and self._names_others(table, cells):
            likeliest = topic if topic == "takes-from" else "refused-donors"
            first = likeliest if table.columns("pair", "patient") else "patient"
            return "This column seems to name other people.", (
                first,
                "refused-donors",
                "takes-from",
                "gives-to",
            )
        if says(heading, words.INFECTION) and not says(heading, "hla"):
            return None
        ended = says(heading, _ENDED) and not says(heading, _OF_THE_PAST)
        if ended and content in (*ANSWERS, Content.DATES) and _varies(cells):
            return "This column seems to show who has left.", ("exclude",)
        compares = says(heading, "mismatch|mm\\b") and not says(heading, "max|limit|accept")
        alarming = says(heading, _ALARMING) and content is not Content.DATES and not compares
        if content is Content.BLOOD_GROUPS and ({*texts} - {"A", "B"} or not _is_harmless(heading)):
            roles = [r for r in ("patient-blood", "donor-blood") if r not in table.roles]
            roles.sort(key=lambda role: not role.startswith(side))
            return "This column seems to hold blood groups.", (*roles, "acceptable-blood")
        left = content is Content.STATUSES and any(map(words.says_left, texts))
        harmless = _is_harmless(heading, measures=content not in ANSWERS and not left)
        if not alarming and (harmless or topic in ("weight", "compatible", "takes-from")):
            return None
        staged = says(heading, words.STATUS) and _varies(cells) and content is not Content.DATES
        staged &= topic != "status"  # its cells have shown it to be, say, a marital status
        if (staged or content is Content.STATUSES) and not says(heading, words.REMARKS):
            status = "donor-include" if side == "donor" else "include"
            return "This column seems to show who takes part.", (status, "include", "donor-include")
        if content in ANSWERS and lists_antigens(heading):
            return "This column seems to mark who has this antibody.", (
                "unacceptable",
                "accepts-a2",
            )
        if content in ANSWERS and (_varies(cells) or alarming):
            rare = 2 * sum(text.lower() in words.YES for text in cells) < len(cells)
            first = "exclude" if rare else "include"
            first = "sensitised" if content is Content.VERDICTS or alarming else first
            return "This column's answers could rule someone out.", (first, *_OF_YES_OR_NO)
        if content is Content.DATES and not all(cells) and not says(heading, words.REMARKS):
            return "This column's dates could show who has left.", ("exclude", "waiting")
        if not says(heading, words.REMARKS) and (missing := _missing_id(table, cells, content)):
            return "This column seems to hold ids.", missing
        if self._derived and (content is Content.NUMBERS or may_be_bare_alleles(cells)):
            return self._of_numbers(table, column)
        if alarming and self._derived:
            return "This column's heading suggests that it rules transplants out.", (
                "unacceptable",
            )
        return None

    def _of_numbers(self, table: InputTable, column: int) -> Doubt | None:
        cells, heading = table.cells(column), table.headings[column]
        numbers = numbers_in(cells)
        counts_rows = cells == [str(number) for number in range(1, len(cells) + 1)]
        if counts_rows or (numbers and min(numbers) > _LARGEST_MFI):
            return None
        beside = table.roles[column - 1] if column and locus(table.headings[column - 1]) else ""
        if meaning(heading).side == "donor" and says(heading, rf"{words.ALLOWED}|old|max|hochst"):
            first = "max-donor-age"
        elif not numbers or locus(heading):
            first = "unacceptable" if _is_sparse(table, [column]) else "donor-hla"
        elif beside in ("donor-hla", "unacceptable"):
            first = beside
        else:  # a cPRA has zeros
            first = (
                "extra" if "cpra" in self._roles or max(numbers) > 100 or min(numbers) else "cpra"
            )
        roles = (first, "cpra", "max-donor-age", "donor-hla", "unacceptable", "mfi")
        return "This column's numbers could be a cPRA, antigens, an MFI or a limit.", roles

    def _names_others(self, table: InputTable, cells: list[str]) -> bool:
        own = zip(*map(table.ids, IDS), strict=True)
        named = [
            {word for word in re.split(r"[\s,;|/]+", text) if word} - {*ids}
            for text, ids in zip(cells, own, strict=True)
        ]
        return most([names for names in named if names], self._ids.issuperset, 0.5)


def _is_harmless(heading: str, *, measures: bool = True) -> bool:
    harmless = f"{words.HARMLESS}|{words.LABELS}|{words.INFECTION}|{words.PERSONAL}"
    known = meaning(heading).topic in ("name", "record", "id", "age", "waiting", "hospital")
    return known or says(heading, harmless) or (measures and says(heading, words.MEASURES))


def _is_prose(table: InputTable, column: int) -> bool:
    heading = table.headings[column]
    return says(heading, words.REMARKS) or not _is_harmless(heading)


def _varies(cells: list[str]) -> bool:
    return len({text.lower() for text in cells}) > 1


def _is_typing(table: InputTable, columns: list[int]) -> bool:
    """Whether most rows that have anything here have antigens at two loci, as a tissue type has."""
    if any(locus(table.headings[column]) for column in columns):
        return True
    texts = [" ".join(row) for row in zip(*map(table.cells, columns), strict=True)][:500]
    loci = [Counter(re.sub(r"[\d*].*", "", e.upper()) for e in antigens_in(t)) for t in texts]
    found = [counts for counts in loci if counts]
    return not found or most(found, lambda counts: len(counts) > 1 and counts["A"] <= 2, 0.8)


def _is_sparse(table: InputTable, columns: list[int]) -> bool:
    """Whether many patients have nothing here. Everyone has a tissue type, but not antibodies."""
    patients = zip(table.ids("patient-blood"), *map(table.cells, columns), strict=True)
    typed = [bool(filled(cells)) for blood, *cells in patients if blood]
    return bool(typed) and not most(typed, bool, 0.8)


def _has_a_rival(table: InputTable, column: int) -> bool:
    """Whether one test's results stand in two columns, so that only one may be meant to count."""
    tests = [
        c for c in table.columns("unacceptable") if says(table.headings[c], words.ANTIBODY_TEST)
    ]
    if column not in tests or len(tests) < 2:
        return False
    found = {
        c: {(row, name) for row, text in enumerate(table.cells(c)) for name in antigens_in(text)}
        for c in tests
    }
    own = found.pop(column)
    return any(
        own != other and 2 * len(own & other) > min(len(own), len(other))
        for other in found.values()
    )


def _missing_id(table: InputTable, cells: list[str], content: Content) -> tuple[str, ...]:
    """The ids that a column of codes could be, where rows cannot be told apart without them."""
    patients = [ids for role in ("pair", "patient", "id") if any(ids := table.ids(role))]
    shared = bool(patients) and len(set(patients[0])) < len(patients[0])
    codes = content in (Content.TEXT, Content.NUMBERS) and 3 * len(set(cells)) > len(cells)
    if not codes or not most(filled(cells), lambda text: len(text.split()) < 3):
        return ()
    donors = ("donor",) if "donor" not in table.roles and (shared or not patients) else ()
    return (*(() if patients else ("patient",)), *donors)


def _in_a_list(heading: str, content: Content, cells: list[str]) -> Doubt | None:
    if _is_harmless(heading) and not says(heading, _ALARMING):
        return None
    numbers, texts = numbers_in(cells), filled(cells)
    if content is Content.NUMBERS:
        if min(numbers, default=1) <= 0 or max(numbers, default=1) >= 500:
            return "This column's numbers could rule a transplant out.", (
                "weight",
                "mfi",
                "incompatible",
            )
        return None
    refusing = any(text.lower() in words.NO or says(text, words.NEGATION) for text in texts)
    if content in (Content.DATES, Content.PERSONAL) or not (_varies(cells) or refusing):
        return None
    roles = ("compatible", "incompatible")
    if content is Content.TEXT and not all(cells):
        return "This column's remarks could rule a transplant out.", roles[::-1]
    return "This column could say which of these transplants are possible.", roles


def _in_an_export(
    table: InputTable, heading: str, content: Content, cells: list[str]
) -> Doubt | None:
    if content is Content.ANTIGENS:
        return "This column seems to list antigens.", ("unacceptable",)
    unread = content is Content.NUMBERS and "mfi" not in table.roles and not _is_harmless(heading)
    if unread and max(numbers_in(cells), default=0) > 500:
        return "This column could be each bead's MFI.", ("mfi",)
    return None
