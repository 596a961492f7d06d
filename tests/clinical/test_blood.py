import pytest

from kepcore.clinical import (
    can_give,
    cpra_band,
    parse_acceptable_groups,
    parse_blood_group,
    parse_blood_subtype,
)
from kepcore.model import BLOOD_GROUPS, InputError


@pytest.mark.parametrize(
    ("group", "spellings"),
    [
        ("O", ["O", "o", "0", " 0+ ", "O-", "O neg", "O Rh(D) positive", "0 Rh−", "Group O"]),
        ("A", ["A", "A+", "a pos", "A1", "A2", "A +ve", "type A"]),
        ("B", ["B", "b-", "B RhD neg."]),
        ("AB", ["AB", "ab+", "A B", "A2B", "AB negative"]),
        (None, ["", "  ", "NA", "n/a", "?", "unknown"]),
    ],
)
def test_blood_groups_as_people_write_them(group, spellings):
    assert {parse_blood_group(text) for text in spellings} == {group}


@pytest.mark.parametrize("text", ["C", "A/B", "AO", "1", "+", "BA", "A3"])
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="not a blood group"):
        parse_blood_group(text)


def test_who_can_give_to_whom():
    found = {d: [p for p in BLOOD_GROUPS if can_give(d, p)] for d in BLOOD_GROUPS}
    assert found == {"O": ["O", "A", "B", "AB"], "A": ["A", "AB"], "B": ["B", "AB"], "AB": ["AB"]}


@pytest.mark.parametrize(
    ("cpra", "band"),
    [
        (0.9, "0%"),
        (1, "1–19%"),
        (79.9, "20–79%"),
        (80 - 1e-12, "80–97%"),
        (100, "98–100%"),
        (None, "Unknown"),
    ],
)
def test_cpra_bands(cpra, band):
    assert cpra_band(cpra) == band


def test_subtypes_and_acceptable_groups():
    written = ["A2 pos", "a1b", "A, non-A1", "AB non-A1B", "A+", ""]
    assert list(map(parse_blood_subtype, written)) == ["A2", "A1B", "A2", "A2B", None, None]
    assert parse_acceptable_groups("0, b / A2 and non-A1B") == ("O", "B", "A2", "A2B")
    assert parse_acceptable_groups("Any") == ("O", "A", "B", "AB")
    with pytest.raises(InputError, match="not a blood group"):
        parse_acceptable_groups("not A")
