"""However a table is disguised, the result is the right pool or a question."""

import random

import pytest

from kepcore.formats import ReadOptions, Source
from kepcore.formats.reading import attempt
from kepcore.model.notes import NoteKind
from tests.formats import hospital
from tests.formats.files import between_pairs, load, xlsx
from tests.formats.test_fail_closed import text_of

LISTS = ("Unacceptable antigens", "Donor HLA", "Donor DRB1", "Refused donors")


def split(headings, row, rng):
    """One row as two that name the same people, with the details shared out between them."""
    halves = [row[:2], row[:2]]
    for heading, cell in zip(headings[2:], row[2:], strict=True):
        parts = cell.split() if heading in LISTS else [cell]
        cut = rng.randint(0, len(parts))
        for half, own in zip(halves, (parts[:cut], parts[cut:]), strict=True):
            half.append(" ".join(own))
    return halves


def disguised(rows, rng, unknown):
    headings, *body = rows
    body = [
        part
        for row in body
        for part in (split(headings, row, rng) if rng.random() < 0.3 else [row])
    ]
    rng.shuffle(body)
    headings = list(headings)
    for column in rng.sample(range(len(headings)), unknown):
        headings[column] = "".join(rng.choices("qwxzjkvy", k=6))
    order = rng.sample(range(len(headings)), len(headings))
    return text_of([row[column] for column in order] for row in [headings, *body])


@pytest.mark.parametrize("unknown", [0, 1, 2, 5, 11])
def test_unknown_headings_shuffles_and_split_rows(unknown):
    for seed in range(60):
        rng = random.Random(seed)
        patients = hospital.people(rng.randint(3, 12), seed)
        text = disguised(hospital.tidy_rows(patients), rng, unknown)
        tried = attempt((Source("pool.csv", text.encode()),), ReadOptions())
        if tried.found is None:
            assert unknown, text
            assert tried.log.open_questions or "--column" in tried.error, (tried.error, text)
        else:
            assert between_pairs(tried.found) == hospital.plain_crossmatch(patients), text


@pytest.mark.parametrize("cut_off", [1000, 3000])
def test_an_untidy_workbook_with_a_laboratorys_export(cut_off):
    patients = hospital.people(60, seed=1)
    book = "spring.xlsx", xlsx({"Pool": hospital.untidy_rows(patients)})
    pool = load(
        book,
        ("beads.csv", hospital.export(patients)),
        mfi=cut_off,
        values={"prefers mornings": "in"},
    )
    assert between_pairs(pool) == hospital.plain_crossmatch(patients, cut_off)
    assert "Name1" not in repr(pool.patients)
    assert [caveat.kind for caveat in pool.caveats] == [NoteKind.OWN_MATCH]
